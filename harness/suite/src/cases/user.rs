//! Users' own cases: show this image or text, and read it back.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lcdrig_base::error::InputError;
use lcdrig_base::files;
use lcdrig_base::picture::Picture;
use lcdrig_base::yaml::{Document, Invalid};
use serde::Deserialize;

use crate::bench::{Case, Content, Subject};

const FORMAT_VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: u32,
    name: Option<String>,
    modules: Option<Vec<String>>,
    image: Option<PathBuf>,
    text: Option<String>,
    rom_text: Option<String>,
    segments: Option<Vec<String>>,
}

pub struct UserCase {
    name: String,
    /// `None` for every module of the run.
    modules: Option<Vec<String>>,
    content: Content,
    /// The key that holds the content.
    key: &'static str,
    document: Document,
}

impl UserCase {
    pub fn text(&self) -> &str {
        &self.document.text
    }

    /// Each path is a case file or a folder of them.
    pub fn load_all(paths: &[PathBuf]) -> Result<Vec<Self>, InputError> {
        let mut cases: Vec<Self> = Vec::new();
        for path in paths {
            let mut found = if path.is_dir() { files::entries(path)? } else { vec![path.clone()] };
            found.retain(|file| {
                file == path || ["yaml", "yml"].iter().any(|end| files::has_extension(file, end))
            });
            if found.is_empty() {
                return Err(InputError::in_file(path, "the folder holds no .yaml case file"));
            }
            for file in found {
                let case = Self::load(&file)?;
                if let Some(twin) = cases.iter().find(|other| other.name == case.name) {
                    let problem = format!(
                        "{} is called `{}` too; rename one",
                        twin.document.path.display(),
                        case.name
                    );
                    return Err(case.error("name", problem));
                }
                cases.push(case);
            }
        }
        Ok(cases)
    }

    fn load(path: &Path) -> Result<Self, InputError> {
        let document = Document::read(path)?;
        document.check_version(FORMAT_VERSION)?;
        let file: File = document.parse()?;
        let invalid = |key, problem: &str| document.error(&Invalid::at(key, problem));
        let name = file.name.unwrap_or_else(|| files::stem(path));
        files::check_plain_name(&name).map_err(|problem| invalid("name", &problem))?;
        let (key, content) = match (file.image, file.text, file.rom_text, file.segments) {
            (Some(image), None, None, None) => {
                let image = Picture::load(&path.parent().unwrap_or(path).join(image))
                    .map_err(|error| invalid("image", &error.0))?;
                if image.count(None) > 0 {
                    return Err(invalid(
                        "image",
                        "it has grey pixels; an image to show is black and white",
                    ));
                }
                ("image", Content::Image(image))
            }
            (None, Some(text), None, None) => ("text", Content::Text(text)),
            (None, None, Some(text), None) => ("rom_text", Content::RomText(text)),
            (None, None, None, Some(names)) => ("segments", Content::Segments(names)),
            _ => {
                return Err(invalid(
                    "version",
                    "a case has exactly one of `image`, `text`, `rom_text` and `segments`",
                ));
            }
        };
        if file.modules.as_ref().is_some_and(Vec::is_empty) {
            return Err(invalid("modules", "name a module, or leave the list out"));
        }
        Ok(Self { name, modules: file.modules, content, key, document })
    }

    fn error(&self, key: &str, problem: String) -> InputError {
        self.document.error(&Invalid::at(key, problem))
    }

    /// For each module, its share of the cases. A case that would be skipped silently is an error.
    pub fn distribute(
        cases: &[Self],
        subjects: &[Arc<Subject>],
    ) -> Result<Vec<Vec<Case>>, InputError> {
        let mut shares = vec![Vec::new(); subjects.len()];
        for case in cases {
            let is_for = |subject: &Arc<Subject>| {
                case.modules.as_ref().is_none_or(|ids| ids.contains(&subject.fixture.id))
            };
            for (subject, share) in
                subjects.iter().zip(&mut shares).filter(|(subject, _)| is_for(subject))
            {
                let made = subject.cases.user_case(&format!("user_{}", case.name), &case.content);
                share.push(made.map_err(|why| {
                    case.error(
                        case.key,
                        format!(
                            "{} cannot show this: {why}. Name the modules that can under `modules`",
                            subject.fixture.id
                        ),
                    )
                })?);
            }
            if !subjects.iter().any(is_for) {
                eprintln!("note: {} is for none of these modules", case.document.path.display());
            }
        }
        Ok(shares)
    }
}
