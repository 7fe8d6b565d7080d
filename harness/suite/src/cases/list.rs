//! The order of a module's cases.

use std::sync::Arc;

use lcdrig_base::error::InputError;

use super::user::UserCase;
use super::{current, glass, margin, reference};
use crate::bench::{Case, Entry, Subject};
use crate::reference::Loaded;

impl Entry {
    /// All cases of these modules. Needs no hardware.
    pub fn all(
        subjects: &[Arc<Subject>],
        user_cases: &[UserCase],
    ) -> Result<Vec<Self>, InputError> {
        let mut entries = Vec::new();
        for (subject, own_cases) in subjects.iter().zip(UserCase::distribute(user_cases, subjects)?)
        {
            let mut cases = vec![current::case()];
            cases.extend(subject.cases.all());
            cases.extend(own_cases);
            cases.push(glass::case());
            entries.extend(cases.into_iter().map(|case| Self::new(subject, case)));
        }
        Ok(entries)
    }

    /// With a margin sweep before each module's glass check.
    pub fn with_margins(entries: Vec<Self>) -> Vec<Self> {
        Self::before_glass(entries, &margin::case())
    }

    /// With the case that compares the switches, if there is a reference to compare them with.
    pub fn with_reference(entries: Vec<Self>, reference: Option<&Loaded>) -> Vec<Self> {
        if reference.is_some() { Self::before_glass(entries, &reference::case()) } else { entries }
    }

    fn before_glass(entries: Vec<Self>, case: &Case) -> Vec<Self> {
        let added_before = |entry: &Self| {
            (entry.case.name == glass::NAME).then(|| Self::new(&entry.subject, case.clone()))
        };
        entries
            .into_iter()
            .flat_map(|entry| added_before(&entry).into_iter().chain([entry]))
            .collect()
    }
}
