//! What the diagnosis needs to know of an HT1621.

use lcdrig_module::fixture::Cell;
use lcdrig_protocol::Op;
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Diagnoser, Outcome};

use super::{CELLS, Spec};

impl Diagnoser for Spec {
    /// Single reads too, as a line that nothing drives keeps the address's last bit.
    fn signature(&self, dut: &mut Dut) -> Outcome<Vec<u8>> {
        dut.send(Op::Reset)?;
        dut.write(
            0,
            &(0..CELLS as u8).map(|address| (address * 7 + address / 16) % 16).collect::<Vec<_>>(),
        )?;
        let mut bytes = dut.read(0, CELLS)?;
        for address in [1, 2, 5, 10, 21] {
            bytes.extend(dut.read(address, 2)?);
        }
        Ok(bytes)
    }

    /// No command has an effect that a read shows.
    fn signature_opcodes(&self) -> Vec<u8> {
        Vec::new()
    }

    fn describe_cell(&self, Cell { address, bit }: Cell) -> String {
        let segment = self
            .glass
            .segments
            .iter()
            .find(|segment| (segment.address, segment.bit) == (address.into(), bit.into()));
        format!(
            "bit {bit} at address {address:#X}{}",
            segment.map(|segment| format!(", segment {}", segment.name)).unwrap_or_default()
        )
    }

    fn dots_on_line(&self, _bit: usize) -> String {
        "every segment".to_owned()
    }
}
