//! Lots' outlines, kept for as long as the store shows that they still hold.

use super::{Result, Store};
use crate::record::Summary;
use crate::record::lot::Lot;
use crate::record::outline::Outline;

pub(super) struct Kept {
    outline: Outline,
    sizes: (i64, i64),
    /// The only attempts that can still change, each with its count of defects.
    unended: Vec<(String, usize)>,
}

fn progress(attempt: &Summary) -> Option<(String, usize)> {
    attempt.ended.is_none().then(|| (attempt.id.clone(), attempt.defects.len()))
}

impl Store {
    pub fn outlines<'a>(&self, lots: impl IntoIterator<Item = &'a Lot>) -> Result<Vec<Outline>> {
        lots.into_iter().map(|lot| self.outline(lot)).collect()
    }

    fn outline(&self, lot: &Lot) -> Result<Outline> {
        let sizes = self.sizes(lot)?;
        if self.is_away() {
            return Ok(Outline::from(&self.standing(lot)?));
        }
        if let Some(kept) = self.outlines.borrow().get(&lot.id).filter(|kept| kept.sizes == sizes) {
            let now = kept.unended.iter().map(|(id, _)| Ok(progress(&self.attempt(id)?.summary)));
            if now.collect::<Result<Option<Vec<_>>>>()?.as_ref() == Some(&kept.unended) {
                return Ok(kept.outline.clone());
            }
        }
        let standing = self.standing(lot)?;
        let (outline, unended) =
            (Outline::from(&standing), standing.attempts.iter().filter_map(progress).collect());
        let kept = Kept { outline: outline.clone(), sizes, unended };
        self.outlines.borrow_mut().extend((!self.is_away()).then(|| (lot.id.clone(), kept)));
        Ok(outline)
    }
}
