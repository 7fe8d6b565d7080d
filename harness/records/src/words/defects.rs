//! A stored defect in the reader's language. It is put together from the kind and the places, as
//! the record's own message is English.

use serde::Serialize;

use super::Words;
use crate::record::Defect;

/// More would not be read.
const MOST_PLACES: usize = 6;

#[derive(Serialize)]
pub struct Described {
    pub name: String,
    /// Empty where the defect has none.
    pub places: String,
    pub advice: Option<String>,
}

impl Words {
    /// The fixture's own name, where there is no message for it.
    pub fn cosmetic(&self, name: &str) -> String {
        self.find(&format!("cosmetic-{name}"), &[]).unwrap_or_else(|| name.replace('-', " "))
    }

    /// A test by its name, which stays as it is if the user wrote the case.
    pub fn case(&self, name: &str) -> String {
        self.find(&format!("case-{name}"), &[]).unwrap_or_else(|| name.to_owned())
    }

    pub fn defect_name(&self, kind: &str, is_cosmetic: bool) -> String {
        match (kind.strip_prefix(Defect::FAILED), kind.strip_suffix(Defect::ALIKE)) {
            _ if is_cosmetic => self.cosmetic(kind),
            (Some(case), _) => self.say("failed-case", &[("case", &self.case(case))]),
            (_, Some(kind)) => self.say("or-the-like", &[("name", &self.defect_name(kind, false))]),
            _ => self.find(&format!("defect-{kind}"), &[]).unwrap_or_else(|| kind.to_owned()),
        }
    }

    pub fn describe(&self, defect: &Defect) -> Described {
        let kind = defect.kind.trim_end_matches(Defect::ALIKE);
        let part = |part: &str, place: &str| {
            let key = format!("defect-{kind}.{part}");
            self.find(&key, &[("place", place.into())]).filter(|_| !defect.cosmetic)
        };
        // The places of other causes are of other kinds.
        let place = |place: &String| {
            part("place", place).filter(|_| kind == defect.kind).unwrap_or_else(|| place.clone())
        };
        let mut places: Vec<_> = defect.places.iter().take(MOST_PLACES).map(place).collect();
        places.extend((defect.places.len() > MOST_PLACES).then(|| "…".to_owned()));
        Described {
            name: self.defect_name(&defect.kind, defect.cosmetic),
            places: places.join(&self.say("list-gap", &[])),
            advice: part("advice", ""),
        }
    }
}
