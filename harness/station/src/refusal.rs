//! Why a request was not carried out, in a form that can be put into either language.

use axum::http::StatusCode;
use lcdrig_base::error::{Error, InputError, RigError};
use lcdrig_records::words::Words;
use serde_json::{Value, json};

pub type Result<T> = std::result::Result<T, Refusal>;

#[derive(Clone, Debug)]
pub struct Refusal {
    pub status: StatusCode,
    /// Its message is `refused-` and this.
    pub key: &'static str,
    text: String,
    /// The form's field that is to blame.
    field: Option<&'static str>,
    /// In a job's own English.
    detail: Option<String>,
}

impl Refusal {
    pub fn new(status: StatusCode, key: &'static str) -> Self {
        Self { status, key, text: String::new(), field: None, detail: None }
    }

    /// For a request that is sound, and that the station's state does not allow.
    pub fn not_now(key: &'static str) -> Self {
        Self::new(StatusCode::CONFLICT, key)
    }

    pub fn bad(key: &'static str) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, key)
    }

    pub fn unknown() -> Self {
        Self::new(StatusCode::NOT_FOUND, "unknown")
    }

    pub fn of_field(field: &'static str, problem: Option<String>) -> Self {
        let key = if problem.is_some() { "field" } else { "missing" };
        Self { field: Some(field), detail: problem, ..Self::bad(key) }
    }

    pub fn about(self, text: impl ToString) -> Self {
        Self { text: text.to_string(), ..self }
    }

    pub fn because(self, detail: impl ToString) -> Self {
        Self { detail: Some(detail.to_string()), ..self }
    }

    pub fn in_words(&self, words: &Words) -> Value {
        let label = self.field.map(|field| words.say(&format!("field-{field}"), &[]));
        let text = label.as_deref().unwrap_or(&self.text);
        let message = words.say(&format!("refused-{}", self.key), &[("text", text)]);
        json!({ "refused": self.key, "message": message, "field": self.field, "detail": self.detail })
    }
}

impl From<InputError> for Refusal {
    fn from(error: InputError) -> Self {
        Self::bad("input").because(error)
    }
}

impl From<RigError> for Refusal {
    fn from(error: RigError) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "rig").because(error)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(error) => error.into(),
            Error::Rig(error) => error.into(),
        }
    }
}
