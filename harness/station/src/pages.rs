//! The templates and their messages, in each language.

use include_dir::{Dir, include_dir};
use lcdrig_base::error::RigError;
use lcdrig_records::report::{figure, plots};
use lcdrig_records::words::{Language, Words};
use minijinja::{Environment, Value};

static FILES: Dir = include_dir!("$CARGO_MANIFEST_DIR/pages");
const MESSAGES: [&str; 2] =
    [include_str!("../messages/en.ftl"), include_str!("../messages/zh-CN.ftl")];

pub fn file(name: &str) -> Option<&'static str> {
    FILES.get_file(name)?.contents_utf8()
}

pub struct Pages {
    pub words: Words,
    environment: Environment<'static>,
}

fn broken(error: minijinja::Error) -> RigError {
    RigError(format!("the page could not be put together; please report this: {error}"))
}

impl Pages {
    pub fn new(language: Language) -> Result<Self, RigError> {
        let (words, mut environment) =
            (Words::new(language, MESSAGES[language as usize]), Environment::new());
        words.lend_to(&mut environment);
        environment.add_filter("figure", figure);
        environment
            .add_filter("minute", |time: &str| time.get(..16).unwrap_or(time).replace('T', " "));
        // A name's ending makes it escape all that it is given.
        let own =
            FILES.files().filter_map(|file| Some((file.path().to_str()?, file.contents_utf8()?)));
        for (name, text) in own
            .filter(|(name, _)| name.ends_with(".html"))
            .chain([("chart.html", plots::CHART_TEMPLATE)])
        {
            environment.add_template(name, text).map_err(broken)?;
        }
        Ok(Self { words, environment })
    }

    pub fn fill(&self, template: &str, values: Value) -> Result<String, RigError> {
        self.environment.get_template(template).and_then(|page| page.render(values)).map_err(broken)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// Each message and attribute, with the variables that it uses.
    fn outline(language: Language) -> BTreeSet<(String, BTreeSet<String>)> {
        let text =
            [language.messages(), MESSAGES[language as usize]].concat().replace("\n        ", " ");
        let (words, mut name) = (Words::new(language, MESSAGES[language as usize]), String::new());
        let message = |(key, value): (&str, &str)| {
            let key = match key.trim().strip_prefix('.') {
                Some(attribute) => format!("{name}.{attribute}"),
                None => {
                    key.clone_into(&mut name);
                    key.to_owned()
                }
            };
            let variable = |rest: &str| rest.split(' ').next().unwrap().to_owned();
            let variables: BTreeSet<_> = value.split('$').skip(1).map(variable).collect();
            let values: Vec<_> = variables.iter().map(|name| (name.as_str(), 2.into())).collect();
            assert!(words.find(&key, &values).is_some(), "{key} does not parse");
            (key, variables)
        };
        let messages = text.lines().filter_map(|line| line.split_once(" = ")).map(message);
        messages.filter(|(key, _)| !key.starts_with("what-")).collect()
    }

    #[test]
    fn both_languages_have_the_same_messages_with_the_same_values() {
        let [english, chinese] = Language::ALL.map(outline);
        assert!(english.len() > 400);
        assert_eq!(Vec::from_iter(english.symmetric_difference(&chinese)), Vec::<&_>::new());
    }
}
