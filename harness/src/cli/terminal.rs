//! The person at the rig: single keys and lines from a terminal, or lines from a pipe in their place.

use std::fmt::Display;
use std::io::{self, BufRead, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
pub use crossterm::style::Color as Colour;
use crossterm::style::Stylize;
use crossterm::terminal;
use lcdrig_base::picture::{Picture, font, patterns};
use lcdrig_rig::interrupt;
use lcdrig_suite::bench::{Console, Question};

const GLANCE: Duration = Duration::from_millis(50);

enum Typed<T> {
    This(T),
    NothingYet,
    /// The input has ended, or Ctrl-C was pressed.
    Gone,
}

/// A pipe cannot be read with a deadline, so a thread does the waiting.
static PIPED: LazyLock<Mutex<Receiver<String>>> = LazyLock::new(|| {
    let (sender, lines) = mpsc::sync_channel(0);
    std::thread::spawn(move || {
        let lines = io::stdin().lock().split(b'\n').map_while(Result::ok);
        lines
            .map(|line| String::from_utf8_lossy(&line).into_owned())
            .try_for_each(|line| sender.send(line))
    });
    Mutex::new(lines)
});

/// One question. While it lives, a terminal hands over each key as it is pressed.
pub struct Prompt {
    is_terminal: bool,
    question: String,
    line: String,
}

impl Prompt {
    pub fn new(question: impl Display) -> Self {
        let is_terminal = io::stdin().is_terminal() && terminal::enable_raw_mode().is_ok();
        let prompt = Self { is_terminal, question: question.to_string(), line: String::new() };
        // What was typed or scanned before the question is no answer to it.
        while is_terminal && Self::pressed().is_some() {}
        show(format_args!("{} ", prompt.question));
        prompt
    }

    /// It always waits a glance, as crossterm reads nothing when given no time.
    fn pressed() -> Option<KeyEvent> {
        loop {
            let event = match event::poll(GLANCE) {
                Ok(false) => return None,
                Ok(true) => event::read(),
                Err(error) => Err(error),
            };
            match event {
                Ok(Event::Key(key)) if key.kind == KeyEventKind::Press => return Some(key),
                Ok(_) => {}
                Err(_) => {
                    interrupt::raise();
                    return None;
                }
            }
        }
    }

    fn next_key(&self) -> Typed<KeyCode> {
        match Self::pressed() {
            Some(key) if key.modifiers == KeyModifiers::CONTROL => match key.code {
                KeyCode::Char('c') => {
                    interrupt::raise();
                    Typed::Gone
                }
                KeyCode::Char('d') => Typed::Gone,
                // A scanner may end its line with a line feed.
                KeyCode::Char('j') => Typed::This(KeyCode::Enter),
                _ => Typed::NothingYet,
            },
            Some(key) => Typed::This(key.code),
            None if interrupt::happened() => Typed::Gone,
            None => Typed::NothingYet,
        }
    }

    fn piped_line(&mut self) -> Typed<String> {
        match PIPED.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(GLANCE) {
            Ok(line) => {
                let line = line.trim_start_matches('\u{FEFF}').trim().to_owned();
                show(&line);
                Typed::This(line)
            }
            Err(RecvTimeoutError::Timeout) if !interrupt::happened() => Typed::NothingYet,
            Err(_) => Typed::Gone,
        }
    }

    /// Waits briefly for one of `keys`, in either case. Enter is `'\n'`.
    fn key(&mut self, keys: &str) -> Typed<char> {
        let key = if self.is_terminal {
            match self.next_key() {
                // Keys in a burst are a barcode, and one of its letters must not pass a unit.
                Typed::This(_) if std::iter::from_fn(Self::pressed).count() > 0 => None,
                Typed::This(KeyCode::Enter) => Some('\n'),
                Typed::This(code) => code.as_char(),
                Typed::NothingYet => None,
                Typed::Gone => return Typed::Gone,
            }
        } else {
            match self.piped_line() {
                Typed::This(line) if line.is_empty() => Some('\n'),
                Typed::This(line) => line.parse().ok(),
                Typed::NothingYet => None,
                Typed::Gone => return Typed::Gone,
            }
        };
        match key.map(|key| key.to_ascii_lowercase()).filter(|&key| keys.contains(key)) {
            Some(key) if self.is_terminal && key != '\n' => {
                show(key);
                Typed::This(key)
            }
            key => key.map_or(Typed::NothingYet, Typed::This),
        }
    }

    /// Waits for a whole line, for as long as it takes. `None` once the input has ended.
    pub fn line(mut self) -> Option<String> {
        loop {
            if !self.is_terminal {
                match self.piped_line() {
                    Typed::This(line) => return Some(line),
                    Typed::NothingYet => continue,
                    Typed::Gone => return None,
                }
            }
            match self.next_key() {
                Typed::This(KeyCode::Enter | KeyCode::Tab) => {
                    return Some(self.line.trim().to_owned());
                }
                Typed::This(KeyCode::Char(character)) => {
                    self.line.push(character);
                    show(character);
                }
                Typed::This(KeyCode::Backspace) => {
                    self.line.pop();
                    show(format_args!("\r\x1B[K{} {}", self.question, self.line));
                }
                Typed::This(_) | Typed::NothingYet => {}
                Typed::Gone => return None,
            }
        }
    }
}

impl Drop for Prompt {
    fn drop(&mut self) {
        if self.is_terminal {
            terminal::disable_raw_mode().ok();
        }
        show('\n');
    }
}

struct Keyboard;

impl Console for Keyboard {
    fn ask(&self, question: &Question, keep_waiting: &mut dyn FnMut() -> bool) -> Option<char> {
        question.lead.inspect(|lead| show(format_args!("\n{lead}\n")));
        question.sketch.inspect(|picture| show(sketch(picture)));
        question.menu.inspect(|menu| show(format_args!("{menu}\n")));
        let mut prompt = Prompt::new(question.prompt);
        while keep_waiting() {
            match prompt.key(question.keys) {
                Typed::This(key) => return Some(key),
                Typed::NothingYet => {}
                Typed::Gone => break,
            }
        }
        None
    }
}

pub fn console() -> Arc<dyn Console> {
    Arc::new(Keyboard)
}

/// Asks until the check accepts the answer. `None` where nobody is at a terminal, or they give up.
pub fn ask(what: &str, check: &dyn Fn(&str) -> Result<(), String>) -> Option<String> {
    while io::stdin().is_terminal() {
        let answer = Prompt::new(format_args!("{what}:")).line()?;
        match check(&answer) {
            Ok(()) => return Some(answer),
            Err(problem) => show(format_args!("  {problem}\n")),
        }
    }
    None
}

/// A word in letters that can be read from across a bench.
pub fn banner(word: &str, colour: Colour) -> String {
    let letters = patterns::text_page(word.len() * font::PITCH, font::HEIGHT, font::PITCH, &[word]);
    let half_blocks = |x, y| {
        [' ', '▀', '▄', '█']
            [usize::from(letters.is_on(x, y)) + 2 * usize::from(letters.is_on(x, y + 1))]
    };
    let rows = (0..font::HEIGHT)
        .step_by(2)
        .map(|y| (0..letters.width()).map(|x| half_blocks(x, y)).collect::<String>());
    format!("\n {}", rows.collect::<Vec<_>>().join("\n ").with(colour))
}

/// Questions go to stderr, which leaves stdout to results.
fn show(text: impl Display) {
    drop(write!(io::stderr(), "{text}"));
}

/// A picture in a frame: in blocks where it fits, and else in the finer dots of Braille.
fn sketch(picture: &Picture) -> String {
    const BRAILLE: [(usize, usize); 8] =
        [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)];
    let (width, height) = (picture.width(), picture.height());
    let rows: Vec<String> = if width <= 38 {
        let dot = |x, y| if picture.is_on(x, y) { "██" } else { "  " };
        (0..height).map(|y| (0..width).map(|x| dot(x, y)).collect()).collect()
    } else {
        let cell = |x: usize, y: usize| {
            let dots = BRAILLE
                .iter()
                .enumerate()
                .map(|(bit, (across, down))| u32::from(picture.is_on(x + across, y + down)) << bit);
            char::from_u32(0x2800 + dots.sum::<u32>()).unwrap_or(' ')
        };
        (0..height)
            .step_by(4)
            .map(|y| (0..width).step_by(2).map(|x| cell(x, y)).collect())
            .collect()
    };
    let edge = "─".repeat(rows.first().map_or(0, |row| row.chars().count()));
    format!("┌{edge}┐\n│{}│\n└{edge}┘\n", rows.join("│\n│"))
}
