//! What happens to the rig during a soak: it is logged, waited out, and never held against the module.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_records::record::soak::{Event, RigEvent};
use lcdrig_rig::dut::Flashing;
use lcdrig_rig::interrupt;

use super::{Halt, PATIENCE_S, Soak};

/// A time server's usual corrections are far smaller.
const CLOCK_JUMP_S: f64 = 5.0;

impl Soak<'_, '_> {
    /// Does `action` again after each rig error, with the rig brought up anew. One outage is one event.
    pub(super) fn persist<T>(
        &mut self,
        mut action: impl FnMut(&mut Self) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        const LONGEST_PAUSE_S: f64 = 600.0;
        let (mut result, mut down_since_s) = (action(self), None);
        loop {
            let Err(Halt::Rig(error)) = result else {
                return result;
            };
            interrupt::check()?;
            if down_since_s.is_none() {
                self.rig_event(RigEvent::RigError, error.0.clone());
                self.save()?;
            }
            self.keep_pace()?;
            let down_s = self.now_s() - *down_since_s.get_or_insert(self.now_s());
            if down_s > PATIENCE_S {
                return Err(RigError(format!("the rig has been down for 24 h: {error}")).into());
            }
            self.standing = None;
            result = self.session.power_off().map_err(Halt::from).and_then(|()| {
                // An interrupt is all that can end this wait, and the next step meets it too.
                self.dut().wait(Time::ms(1000 + (down_s.min(LONGEST_PAUSE_S) * 1e3) as i64)).ok();
                self.dut().connect(Flashing::IfNeeded)?;
                action(self)
            });
        }
    }

    pub(super) fn watch_the_clock(&mut self) {
        let offset_s = self.dut().wall_offset_s();
        let jump_s = offset_s - std::mem::replace(&mut self.wall_offset_s, offset_s);
        if jump_s.abs() > CLOCK_JUMP_S {
            self.rig_event(RigEvent::ClockJump, format!("the wall clock jumped by {jump_s:+.0} s, or the host slept; exposure is not counted by it"));
        }
    }

    pub(super) fn rig_event(&mut self, kind: RigEvent, message: String) {
        self.log.position.at_s = self.now_s();
        self.log.add(Event::Rig { kind, message });
    }
}
