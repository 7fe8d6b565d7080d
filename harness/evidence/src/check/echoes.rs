//! Reads that give back what the host last wrote, as they do while it still drives the bus.

use lcdrig_base::units::Time;

use super::ByteSet;

/// What a read gives when both sides drive: the host's byte, or each low or each high of the two.
/// With each, how many different answers and written bytes in a row rule out chance.
type Fight = (fn(u8, u8) -> bool, u32, u32);
const FIGHTS: [Fight; 3] = [
    (|written, read| read == written, 4, 4),
    (|written, read| read & !written == 0, 5, 8),
    (|written, read| written & !read == 0, 5, 8),
];

#[derive(Clone, Copy, Default)]
struct Run {
    since: Option<Time>,
    answers: ByteSet,
    written: ByteSet,
}

#[derive(Default)]
pub struct Echoes {
    last_written: Option<u8>,
    is_fresh: bool,
    runs: [Run; 3],
    /// Where the first run of status reads began that is too long for chance.
    pub(super) of_status: Option<Time>,
    /// Wrong data reads that gave the byte last written.
    pub(super) of_data: u64,
    /// Whether the bus ever changed within a read, so that the module is there.
    pub has_answer: bool,
}

impl Echoes {
    pub fn write(&mut self, byte: Option<u8>) {
        (self.last_written, self.is_fresh) = (byte, true);
    }

    pub fn status(&mut self, at: Time, read: Option<u8>) {
        let is_fresh = std::mem::take(&mut self.is_fresh);
        let (Some(written), Some(read), true) = (self.last_written, read, is_fresh) else { return };
        for (run, (fits, least_answers, least_written)) in self.runs.iter_mut().zip(FIGHTS) {
            if !fits(written, read) {
                *run = Run::default();
                continue;
            }
            let since = *run.since.get_or_insert(at);
            run.answers.insert(read);
            run.written.insert(written);
            if run.answers.count() >= least_answers && run.written.count() >= least_written {
                self.of_status.get_or_insert(since);
            }
        }
    }

    pub fn wrong_data(&mut self, read: Option<u8>) {
        self.of_data += u64::from(read.is_some() && read == self.last_written);
    }
}
