//! Requests and responses over a link that may lose, damage or delay bytes.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_protocol::frame::{Encoded, Frame, Receiver};
use lcdrig_protocol::{
    Answer, Mismatches, Refusal, Repeated, Request, Response, SCRIPT_BUDGET_US, VERSION, Watched,
};

use super::DutError;
use super::firmware::HOW_TO_FLASH;
use crate::hardware::{Clock, Link};

/// Longer than most scripts, so that a healthy link sees few repeats.
const RESEND_AFTER: Time = Time::ms(300);
/// For requests that the DUT answers at once.
const BRIEF: Time = Time::ms(1300);
const POLL: Time = Time::ms(5);
/// A script's budget, its last wait, and time for several repeats.
pub const DEADLINE: Time = Time::us(SCRIPT_BUDGET_US as i64 + 2_000_000);

pub const RESTARTED: &str = "the DUT restarted or released its pins in mid-test; check its power";

/// A response that no longer borrows from its frame.
#[derive(Debug)]
pub enum Reply {
    Identity { build: u64 },
    Nothing,
    Bytes(Vec<u8>),
    Checksum(u32),
    Mismatches(Mismatches),
    Watched(Watched),
    Repeated(Repeated),
}

pub struct Channel {
    pub link: Box<dyn Link>,
    pub clock: Box<dyn Clock>,
    receiver: Receiver,
    pub(super) sequence: u16,
    /// How long the last request kept the DUT at work.
    pub last_elapsed: Time,
    /// The same for all requests.
    pub total_elapsed: Time,
    /// Requests that had to be sent again.
    pub repeats: u64,
    /// Those among them that met a damaged frame.
    pub(super) damage: u32,
}

enum Heard {
    Nothing,
    Damage,
    Answer(Result<Reply, DutError>),
}

impl Channel {
    pub fn new(link: Box<dyn Link>, clock: Box<dyn Clock>) -> Self {
        Self {
            link,
            clock,
            receiver: Receiver::default(),
            sequence: 0,
            last_elapsed: Time::ZERO,
            total_elapsed: Time::ZERO,
            repeats: 0,
            damage: 0,
        }
    }

    /// Repeats the request until its response arrives. `meanwhile` runs every few milliseconds.
    pub fn exchange(
        &mut self,
        request: &Request,
        deadline: Time,
        mut meanwhile: impl FnMut(Time) -> Result<(), DutError>,
    ) -> Result<Reply, DutError> {
        (self.sequence, self.last_elapsed) = (self.sequence.wrapping_add(1), Time::ZERO);
        let frame = Encoded::new(self.sequence, request)
            .ok_or_else(|| RigError("a request does not fit in a frame".into()))?;
        let give_up_at = self.clock.now() + deadline;
        let mut damaged = false;
        loop {
            self.link.send(frame.bytes())?;
            let resend_at = give_up_at.min(self.clock.now() + RESEND_AFTER);
            loop {
                meanwhile(self.clock.now())?;
                match self.listen()? {
                    Heard::Answer(answer) => {
                        self.total_elapsed += self.last_elapsed;
                        return answer;
                    }
                    Heard::Damage => {
                        (damaged, self.damage) = (true, self.damage.saturating_add(1));
                        break;
                    }
                    Heard::Nothing if self.clock.now() >= resend_at => break,
                    Heard::Nothing => {}
                }
            }
            if self.clock.now() >= give_up_at {
                let cause = match damaged {
                    true => {
                        "frames keep arriving damaged; check the UART wires, their ground and the baud rate"
                    }
                    false => "check the DUT's power, and its UART wires or USB cable",
                };
                let cause = self.link.trouble().unwrap_or(cause.to_owned());
                return Err(
                    RigError(format!("the DUT did not answer within {deadline}: {cause}")).into()
                );
            }
            self.repeats += 1;
        }
    }

    /// Releases the pins, and returns the firmware's build.
    pub fn hello(&mut self) -> Result<u64, RigError> {
        match self.exchange(&Request::Hello, BRIEF, |_| Ok(())) {
            Ok(Reply::Identity { build }) => Ok(build),
            Err(DutError::Rig(error)) => Err(error),
            _ => Err(RigError("something other than lcdrig's firmware answered".to_owned())),
        }
    }

    /// The response to the change itself can be lost for good, so a greeting at the new rate decides.
    pub fn change_baud(&mut self, baud: u32) -> Result<u64, RigError> {
        self.exchange(&Request::SetBaud(baud), BRIEF, |_| Ok(())).ok();
        self.link.set_baud(baud)?;
        self.hello()
    }

    fn listen(&mut self) -> Result<Heard, RigError> {
        let mut heard = Heard::Nothing;
        for byte in self.link.receive(POLL)? {
            let next = match self.receiver.push(byte) {
                None => continue,
                Some(Ok(frame)) => interpret(&frame, self.sequence, &mut self.last_elapsed),
                Some(Err(_)) => Heard::Damage,
            };
            if !matches!((&heard, &next), (Heard::Answer(_), _) | (_, Heard::Nothing)) {
                heard = next;
            }
        }
        Ok(heard)
    }
}

fn interpret(frame: &Frame, sequence: u16, elapsed: &mut Time) -> Heard {
    let broken = |problem: String| Heard::Answer(Err(RigError(problem).into()));
    if frame.version != VERSION {
        return broken(format!(
            "the DUT runs an older or newer firmware, which speaks protocol {} and not {VERSION}; {HOW_TO_FLASH}",
            frame.version
        ));
    }
    Heard::Answer(match frame.message() {
        None | Some(Response::Garbled) => return Heard::Damage,
        Some(Response::Panicked(message)) => {
            return broken(format!("the firmware panicked: {message}"));
        }
        // The answer to a repeat of an earlier request.
        Some(_) if frame.sequence != sequence => return Heard::Nothing,
        Some(Response::Identity { build }) => Ok(Reply::Identity { build }),
        Some(Response::Fault(fault)) => Err(DutError::Module(fault)),
        Some(Response::Refused(Refusal::NotConfigured)) => {
            return broken(RESTARTED.to_owned());
        }
        Some(Response::Refused(refusal)) => {
            return broken(format!("the firmware refused a request ({refusal:?}); flash it"));
        }
        Some(Response::Done { elapsed_us, answer }) => {
            *elapsed = Time::us(elapsed_us.into());
            Ok(match answer {
                Answer::Nothing => Reply::Nothing,
                Answer::Bytes(bytes) => Reply::Bytes(bytes.to_vec()),
                Answer::Checksum(checksum) => Reply::Checksum(checksum),
                Answer::Mismatches(mismatches) => Reply::Mismatches(mismatches),
                Answer::Watched(watched) => Reply::Watched(watched),
                Answer::Repeated(repeated) => Reply::Repeated(repeated),
            })
        }
    })
}
