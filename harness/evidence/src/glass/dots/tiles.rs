//! Figures that vary slowly across the glass.

use crate::glass::patterns::BLOCK;
use crate::glass::{median, quantile};

/// They are taken for each block, and blended between the blocks' centres.
pub struct Tiles {
    width: usize,
    columns: usize,
    rows: usize,
    /// For each, itself, or the nearest one that switches.
    stand_in: Vec<usize>,
}

impl Tiles {
    pub fn new((width, height): (usize, usize)) -> Self {
        let (columns, rows) = (width / BLOCK, height / BLOCK);
        Self { width, columns, rows, stand_in: (0..columns * rows).collect() }
    }

    pub fn dots(&self, tile: usize) -> impl Iterator<Item = usize> {
        let first = (tile / self.columns * self.width + tile % self.columns) * BLOCK;
        (0..BLOCK * BLOCK).map(move |index| first + index / BLOCK * self.width + index % BLOCK)
    }

    pub fn each(&self, figure: impl Fn(usize) -> f32) -> Vec<f32> {
        self.stand_in.iter().map(|&tile| figure(tile)).collect()
    }

    /// Each tile's median, over the dots that switch about as well as its better ones.
    pub fn of_sound_dots(
        &self,
        swing: impl Fn(usize) -> f32,
        figure: impl Fn(usize) -> f32,
    ) -> Vec<f32> {
        self.each(|tile| {
            let upper = quantile(self.dots(tile).map(&swing), 0.75);
            median(self.dots(tile).filter(|&dot| swing(dot) >= 0.6 * upper).map(&figure))
        })
    }

    pub fn keep_only(&mut self, is_live: impl Fn(usize) -> bool) {
        let (live, columns): (Vec<usize>, _) =
            ((0..self.stand_in.len()).filter(|&tile| is_live(tile)).collect(), self.columns);
        for (tile, stand_in) in
            self.stand_in.iter_mut().enumerate().filter(|&(tile, _)| !is_live(tile))
        {
            let distance = |&other: &usize| {
                (tile % columns).abs_diff(other % columns).pow(2)
                    + (tile / columns).abs_diff(other / columns).pow(2)
            };
            *stand_in = live.iter().copied().min_by_key(distance).unwrap_or(tile);
        }
    }

    pub fn blend(&self, figures: &[f32]) -> Vec<f32> {
        let between = |dot: usize, count: usize| {
            let place = ((dot as f32 + 0.5) / BLOCK as f32 - 0.5).clamp(0.0, (count - 1) as f32);
            let first = (place as usize).min(count - 2);
            (first, place - first as f32)
        };
        let at = |dot: usize| {
            let ((column, across), (row, down)) =
                (between(dot % self.width, self.columns), between(dot / self.width, self.rows));
            let along = |tile: usize| figures[tile] * (1.0 - across) + figures[tile + 1] * across;
            let tile = row * self.columns + column;
            along(tile) * (1.0 - down) + along(tile + self.columns) * down
        };
        (0..self.width * self.rows * BLOCK).map(at).collect()
    }
}
