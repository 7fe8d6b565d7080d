//! A folder of photos that were taken earlier.

use std::path::Path;

use lcdrig_base::error::InputError;
use lcdrig_base::files;
use lcdrig_base::picture::Photo;

use super::Pattern;

const EXTENSIONS: [&str; 4] = ["png", "jpg", "jpeg", "bmp"];

/// One photo for each pattern, named like it in any letter case.
pub fn photos_in(folder: &Path, patterns: &[Pattern]) -> Result<Vec<Photo>, InputError> {
    if !folder.is_dir() {
        return Err(InputError::in_file(folder, "there is no such folder of photos"));
    }
    let entries = files::entries(folder)?;
    let (mut paths, mut missing) = (Vec::new(), Vec::new());
    for Pattern { name, .. } in patterns {
        let named: Vec<_> = (entries.iter())
            .filter(|path| files::stem(path).eq_ignore_ascii_case(name))
            .filter(|path| EXTENSIONS.iter().any(|end| files::has_extension(path, end)))
            .collect();
        match named[..] {
            [] => missing.push(name.as_str()),
            [path] => paths.push(path),
            [one, other, ..] => {
                let problem = format!("{} is a photo of `{name}` too; keep one", other.display());
                return Err(InputError::in_file(one, problem));
            }
        }
    }
    if !missing.is_empty() {
        let problem = format!(
            "it has no photo of {}; name each like its pattern, as in {}.jpg",
            missing.join(", "),
            missing[0]
        );
        return Err(InputError::in_file(folder, problem));
    }
    let photos = paths.iter().map(|path| Photo::load(path)).collect::<Result<Vec<_>, _>>()?;
    if let Some(odd) = photos.iter().position(|photo| photo.size() != photos[0].size()) {
        let ((width, height), first) = (photos[odd].size(), photos[0].size());
        let problem = format!(
            "it is {width} x {height} pixels, and {} is {} x {}; take all with one fixed camera",
            paths[0].display(),
            first.0,
            first.1
        );
        return Err(InputError::in_file(paths[odd], problem));
    }
    Ok(photos)
}
