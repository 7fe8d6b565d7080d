//! The lines of a CSV file up to its first row.

use std::io::{self, BufRead};

use super::level;

pub struct Preamble {
    pub comments: Vec<String>,
    /// The line above the headings, if any.
    pub title: Option<String>,
    /// The headings, or the first row of a file without any.
    pub first_line: String,
    /// What was read beyond it.
    pub ahead: String,
    pub lines_before: u64,
}

/// With its ending, which on an old Mac is a lone CR. Empty at the end of the file.
fn next_line(text: &mut impl BufRead) -> io::Result<String> {
    let mut line = Vec::new();
    while let Some(&byte) = text.fill_buf()?.first() {
        if line.last() == Some(&b'\n') || line.last() == Some(&b'\r') && byte != b'\n' {
            break;
        }
        line.push(byte);
        text.consume(1);
    }
    Ok(String::from_utf8_lossy(&line).into_owned())
}

impl Preamble {
    /// `None` if the file has nothing but comments.
    pub fn read(text: &mut impl BufRead) -> io::Result<Option<Self>> {
        // Mostly levels, whatever has become of its time; or a time and little else.
        let is_row = |line: &str| {
            let cells: Vec<_> = line
                .split([',', ';', '\t'])
                .map(|cell| cell.trim().trim_matches('"'))
                .filter(|cell| !cell.is_empty())
                .collect();
            let levels = cells.iter().filter(|cell| level(cell.as_bytes()).is_some()).count();
            levels * 2 > cells.len()
                || cells.first().is_some_and(|first| first.parse::<f64>().is_ok())
        };
        let (mut comments, mut found, mut index) = (Vec::new(), None::<Self>, 0);
        loop {
            let line = next_line(text)?;
            // A spreadsheet quotes comments, and pads them with empty cells.
            let bare = line.trim().trim_end_matches([',', ';', '\t']).replace('"', "");
            // WaveForms marks its comments with #, which is also what a spreadsheet calls a row's number.
            let comment = bare
                .strip_prefix(';')
                .or(bare.strip_prefix('#').filter(|rest| !rest.starts_with([',', ';', '\t'])));
            let is_content = !bare.is_empty() && comment.is_none();
            // The heading is the last line before the rows, and any above it are titles.
            if let Some(found) = found.take_if(|_| line.is_empty() || is_row(&line)) {
                return Ok(Some(Self { comments, ahead: found.ahead + &line, ..found }));
            }
            match (comment, &mut found) {
                _ if line.is_empty() => return Ok(None),
                _ if is_content => {
                    found = Some(Self {
                        comments: Vec::new(),
                        title: found.take().map(|above| above.first_line),
                        first_line: line,
                        ahead: String::new(),
                        lines_before: index,
                    })
                }
                (comment, found) => {
                    comments.extend(comment.map(|comment| comment.trim().to_owned()));
                    found.iter_mut().for_each(|found| found.ahead.push('\n'));
                }
            }
            index += 1;
        }
    }
}
