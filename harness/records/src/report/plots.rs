//! The reports' charts, for a front end that lays out its own pages.

use lcdrig_base::error::Error;

use super::Report;
use super::chart::Chart;
use super::soak::SoakView;
use super::spreads::{COMPARED_LOTS, distributions};
use crate::record::lot::Lot;
use crate::store::Store;

/// The template whose macro `chart` draws one.
pub const CHART_TEMPLATE: &str = include_str!("chart.html");

/// Each figure's spread in the latest of these lots, which are of one module and oldest first.
pub fn spreads(store: &Store, lots: &[Lot]) -> Result<Vec<Chart>, Error> {
    let latest = store.standings(&lots[lots.len().saturating_sub(COMPARED_LOTS)..])?;
    let spreads = distributions(store, &Vec::from_iter(&latest))?;
    Ok(spreads.iter().map(|spread| Chart::boxes(spread, false)).collect())
}

impl Report<'_> {
    pub fn soak(&self) -> Option<&SoakView> {
        self.soak.as_ref()
    }
}
