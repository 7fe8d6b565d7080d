//! How each supplier's lots of a module have fared.

use std::collections::BTreeMap;

use lcdrig_base::verdict::Class;
use lcdrig_records::record::lot::Lot;
use lcdrig_records::record::outline::next_severity;
use lcdrig_records::report::plots;
use minijinja::context;
use minijinja::value::Serde;

use super::lots::LOTS_ON_A_PAGE;
use super::{paged, retitled};
use crate::app::App;
use crate::exchange::{Reply, Request};
use crate::refusal::Result;

const LOTS_IN_A_TREND: usize = 20;

pub fn list(app: &App, request: &Request) -> Result<Reply> {
    let store = app.store();
    let (lots, mut sources) = (store.lots()?, BTreeMap::<_, Vec<&Lot>>::new());
    lots.iter().for_each(|lot| sources.entry(lot.source()).or_default().push(lot));
    let sources = Vec::from_iter(sources.into_values());
    let (shown, pages) = paged(&sources, request, LOTS_ON_A_PAGE);
    let latest = store.outlines(shown.iter().filter_map(|lots| lots.last().copied()))?;
    let rows = Vec::from_iter(shown.iter().map(Vec::len).zip(latest));
    app.page(request, "suppliers.html", context! { sources => Serde(rows), pages })
}

/// For the supplier and the module of this lot.
pub fn page(app: &App, request: &Request, lot: &Lot) -> Result<Reply> {
    let (store, words) = (app.store(), app.words(request));
    let mut lots = store.lots()?;
    lots.retain(|other| other.source() == lot.source());
    let history = store.outlines(&lots)?;
    let next = [Class::Major, Class::Minor].map(|class| (class, next_severity(&history, class)));
    let trend = &history[history.len().saturating_sub(LOTS_IN_A_TREND)..];
    let mut defects = BTreeMap::<_, usize>::new();
    for ((kind, is_cosmetic), units) in trend.iter().flat_map(|lot| &lot.defects) {
        *defects.entry(words.defect_name(kind, *is_cosmetic)).or_default() += units;
    }
    let mut defects = Vec::from_iter(defects);
    defects.sort_by_key(|&(_, units)| std::cmp::Reverse(units));
    let shares = trend.iter().map(|lot| 100.0 * lot.defective as f64 / lot.tested.max(1) as f64);
    let values = context! {
        lot => Serde(lot),
        next => Serde(next),
        highest => shares.clone().fold(1.0, f64::max),
        trend => Serde(Vec::from_iter(trend.iter().zip(shares).rev())),
        defects => Serde(defects),
        charts => Serde(retitled(plots::spreads(&store, &lots)?, words)),
    };
    app.page(request, "supplier.html", values)
}
