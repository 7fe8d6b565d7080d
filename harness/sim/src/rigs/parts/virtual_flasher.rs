//! The virtual board's core is part of this program, so its flasher only stops and starts it.

use lcdrig_base::error::RigError;
use lcdrig_rig::hardware::{Clock, Flasher, Image, Written};

use super::{Board, Shared, USB_FRAME};
use crate::rigs::virtual_board::VirtualBoard;
use crate::unit::Mishap;

impl Flasher for Shared<VirtualBoard> {
    fn admit(&self, _: &Image) -> Result<(), RigError> {
        Ok(())
    }

    fn program(&mut self, _: &Image) -> Result<Written, RigError> {
        let mut bench = self.bench();
        bench.board.reset(false);
        for (_, mishap) in &mut bench.mishaps {
            if let Mishap::FlashFailure(left @ 1..) = mishap {
                *left -= 1;
                return Err(RigError("the flash did not verify".to_owned()));
            }
        }
        Ok(Written { bytes: 0, verified: false })
    }

    fn identify(&mut self) -> Result<String, RigError> {
        Ok("a simulated RP2040".to_owned())
    }

    fn start(&mut self) -> Result<(), RigError> {
        self.bench().board.reset(true);
        Ok(())
    }

    fn hold(&mut self) -> Result<(), RigError> {
        self.bench().board.reset(false);
        // The probe's answer comes over USB too.
        self.sleep(USB_FRAME);
        Ok(())
    }
}
