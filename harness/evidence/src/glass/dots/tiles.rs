//! Figures that vary slowly across the glass.

use crate::glass::patterns::Grain;
use crate::glass::{median, quantile};

/// They are taken for each block or character, and blended between the centres of those.
pub struct Tiles {
    width: usize,
    tile: (usize, usize),
    columns: usize,
    rows: usize,
    /// For each, itself, or the nearest one that switches.
    stand_in: Vec<usize>,
}

impl Tiles {
    pub fn new(grain: Grain) -> Self {
        let ((width, height), tile) =
            (grain.size, if grain.has_gaps() { grain.run } else { grain.block });
        let (columns, rows) = (width / tile.0, height / tile.1);
        Self { width, tile, columns, rows, stand_in: (0..columns * rows).collect() }
    }

    pub fn dots(&self, tile: usize) -> impl Iterator<Item = usize> {
        let (across, down) = self.tile;
        let first = tile / self.columns * down * self.width + tile % self.columns * across;
        (0..across * down).map(move |index| first + index / across * self.width + index % across)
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
        let between = |dot: usize, size: usize, count: usize| {
            let place = ((dot as f32 + 0.5) / size as f32 - 0.5).clamp(0.0, (count - 1) as f32);
            let first = (place as usize).min(count.saturating_sub(2));
            (first, place - first as f32)
        };
        let below = if self.rows > 1 { self.columns } else { 0 };
        let at = |dot: usize| {
            let (column, across) = between(dot % self.width, self.tile.0, self.columns);
            let (row, down) = between(dot / self.width, self.tile.1, self.rows);
            let along = |tile: usize| figures[tile] * (1.0 - across) + figures[tile + 1] * across;
            let tile = row * self.columns + column;
            along(tile) * (1.0 - down) + along(tile + below) * down
        };
        (0..self.width * self.rows * self.tile.1).map(at).collect()
    }
}
