//! The models that the diagnosis matches against: new ones on virtual rigs, never the unit in the socket.

use lcdrig_base::error::RigError;
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_rig::hardware::Rig;
use lcdrig_sim::rigs::virtual_rig;
use lcdrig_sim::unit::{Defect, Fault, Replica, Scenario, Switches};
use lcdrig_suite::bench::{Suspect, Twins};

pub struct VirtualTwins(pub Replica);

impl Twins for VirtualTwins {
    fn open(
        &self,
        suspect: Option<Suspect>,
        variant: usize,
        wiring: WiringVersion,
    ) -> Result<Rig, RigError> {
        let scenario = Scenario {
            switches: Switches::variant(self.0.switches, variant),
            faults: suspect.map(defect).map(Fault::from).into_iter().collect(),
            seed: variant as u64,
            wiring,
            ..Scenario::default()
        };
        Ok(virtual_rig(&self.0, &scenario))
    }

    fn switches(&self) -> Vec<(&'static str, &'static [&'static str])> {
        self.0.switches.iter().map(|switch| (switch.name, switch.listed())).collect()
    }
}

fn defect(suspect: Suspect) -> Defect {
    match suspect {
        Suspect::Absent => Defect::Absent,
        Suspect::ChipDead(chip) => Defect::ChipDead(chip),
        Suspect::BusyStuck => Defect::BusyStuck,
        Suspect::ResetStuck => Defect::ResetStuck,
        Suspect::LineStuck { line, level } => Defect::LineStuck { line, level },
        Suspect::LineOpen { line } => Defect::LineOpen { line },
        Suspect::LinesInverted { lines } => Defect::LinesInverted { lines },
        Suspect::LinesShorted { lines, winner } => Defect::LinesShorted { lines, winner },
        Suspect::LinesSwapped { lines } => Defect::LinesSwapped { lines },
        Suspect::AddressStuck { line } => Defect::AddressStuck { line, level: false },
        Suspect::OpcodeDead(opcode) => Defect::OpcodeDead(opcode),
    }
}
