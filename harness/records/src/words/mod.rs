//! Words in the reader's language, from Fluent message files.

mod defects;

use std::sync::Arc;

use fluent_bundle::concurrent::FluentBundle;
use fluent_bundle::{FluentArgs, FluentResource, FluentValue};
use minijinja::value::{Kwargs, Value, ValueKind};
use minijinja::{Environment, Error, ErrorKind};

pub use self::defects::Described;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Language {
    #[default]
    #[value(name = "en")]
    English,
    /// Simplified, and machine-written
    #[value(name = "zh", alias = "zh-CN", alias = "zh-Hans")]
    Chinese,
}

impl Language {
    pub const ALL: [Self; 2] = [Self::English, Self::Chinese];

    pub fn tag(self) -> &'static str {
        ["en", "zh-CN"][self as usize]
    }

    /// The first one that a list such as `de, zh-TW;q=0.8` names.
    pub fn first_in(tags: &str) -> Option<Self> {
        tags.split(',').find_map(|tag| {
            let primary = tag.trim().split(['-', ';']).next()?.to_ascii_lowercase();
            Self::ALL.into_iter().find(|language| language.tag()[..2] == primary)
        })
    }

    /// The messages of the cover and the defects.
    pub fn messages(self) -> &'static str {
        [include_str!("en.ftl"), include_str!("zh-CN.ftl")][self as usize]
    }
}

#[derive(Clone)]
pub struct Words {
    pub language: Language,
    bundle: Arc<FluentBundle<FluentResource>>,
}

impl Words {
    /// With a front end's own messages in that language.
    pub fn new(language: Language, more: &str) -> Self {
        let mut bundle = FluentBundle::new_concurrent(Vec::from_iter(language.tag().parse().ok()));
        // The marks would end up in whatever a reader copies from a page.
        bundle.set_use_isolating(false);
        let resource = FluentResource::try_new([language.messages(), more].join("\n"));
        bundle.add_resource_overriding(resource.unwrap_or_else(|(readable, _)| readable));
        Self { language, bundle: Arc::new(bundle) }
    }

    /// `key` is a message's name, or `name.attribute`. `None` if there is none, or it lacks a value.
    pub fn find(&self, key: &str, values: &[(&str, FluentValue)]) -> Option<String> {
        let pattern = match key.split_once('.') {
            Some((name, part)) => self.bundle.get_message(name)?.get_attribute(part)?.value(),
            None => self.bundle.get_message(key)?.value()?,
        };
        let (values, mut errors) = (FluentArgs::from_iter(values.iter().cloned()), Vec::new());
        let text = self.bundle.format_pattern(pattern, Some(&values), &mut errors);
        errors.is_empty().then(|| text.into_owned())
    }

    pub fn say(&self, key: &str, values: &[(&str, &str)]) -> String {
        let values: Vec<_> = values.iter().map(|&(name, value)| (name, value.into())).collect();
        self.find(key, &values).unwrap_or_else(|| key.to_owned())
    }

    /// Gives templates `t("key", name=value)` and `language`. A missing message fails the page.
    pub fn lend_to(&self, environment: &mut Environment) {
        let words = self.clone();
        environment.add_global("language", self.language.tag());
        environment.add_function("t", move |key: &str, given: Kwargs| {
            let value = |name| {
                let value: Value = given.get(name)?;
                Ok(match value.as_i64().filter(|_| value.kind() == ValueKind::Number) {
                    Some(number) => (name, number.into()),
                    None => (name, value.to_string().into()),
                })
            };
            let values = given.args().map(value).collect::<Result<Vec<_>, Error>>()?;
            words.find(key, &values).ok_or_else(|| {
                Error::new(ErrorKind::InvalidOperation, format!("there is no message `{key}`"))
            })
        });
    }
}
