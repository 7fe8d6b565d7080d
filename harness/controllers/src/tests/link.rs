//! Stepping the link's rate down, with the module on.

use std::cell::Cell;
use std::rc::Rc;

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_protocol::frame::Receiver;
use lcdrig_protocol::{DEFAULT_BAUD, Request};
use lcdrig_rig::dut::{Dut, DutError};
use lcdrig_rig::hardware::Link;
use lcdrig_sim::rigs::virtual_rig;
use lcdrig_sim::unit::Scenario;

/// It loses the answers to some requests for a rate, and damages as many others as it is told to.
struct Flaky {
    link: Box<dyn Link>,
    to_damage: Rc<Cell<u32>>,
    loses: fn(asked: u32, at: u32) -> bool,
    baud: u32,
    is_losing: bool,
}

impl Link for Flaky {
    fn send(&mut self, bytes: &[u8]) -> Result<(), RigError> {
        let mut receiver = Receiver::default();
        self.is_losing = bytes.iter().any(|&byte| {
            let frame = receiver.push(byte).and_then(Result::ok);
            matches!(frame.and_then(|frame| frame.message()), Some(Request::SetBaud(asked)) if (self.loses)(asked, self.baud))
        });
        self.link.send(bytes)
    }

    fn receive(&mut self, wait: Time) -> Result<Vec<u8>, RigError> {
        let mut bytes = self.link.receive(wait)?;
        if self.is_losing {
            bytes.clear();
        } else if !bytes.is_empty() && self.to_damage.get() > 0 {
            self.to_damage.set(self.to_damage.get() - 1);
            bytes.insert(3, 0x55);
        }
        Ok(bytes)
    }

    fn set_baud(&mut self, baud: u32) -> Result<(), RigError> {
        self.baud = baud;
        self.link.set_baud(baud)
    }
}

fn powered(faults: &[&str], loses: fn(u32, u32) -> bool) -> (Dut, Rc<Cell<u32>>) {
    let fixture = crate::load("ks0108-128x64").unwrap();
    let faults = faults.iter().map(|fault| fault.parse().unwrap()).collect();
    let mut rig =
        virtual_rig(&crate::replica(&fixture), &Scenario { faults, ..Scenario::default() });
    let to_damage = Rc::new(Cell::new(0));
    let (link, baud) = (rig.link, DEFAULT_BAUD);
    rig.link =
        Box::new(Flaky { link, to_damage: to_damage.clone(), loses, baud, is_losing: false });
    let mut dut = crate::subject(&fixture).dut_on(rig);
    dut.power_up().unwrap();
    (dut, to_damage)
}

#[test]
fn a_lost_answer_to_the_last_step_down_is_no_restart() {
    let (mut dut, to_damage) = powered(&[], |asked, at| asked == DEFAULT_BAUD && at != asked);
    for lower in [460_800, DEFAULT_BAUD] {
        to_damage.set(4);
        (0..2).for_each(|_| dut.keep_alive().unwrap());
        assert_eq!(dut.baud, lower);
    }
}

#[test]
fn an_over_current_is_cut_off_in_the_middle_of_a_step_down() {
    for after_ms in [50, 150, 400] {
        let fault = format!("over-current:1A@{}ms", 1000 + after_ms);
        let (mut dut, to_damage) = powered(&[&fault], |asked, _| asked == 460_800);
        to_damage.set(4);
        dut.keep_alive().unwrap();
        dut.wait(Time::ms(1000) - dut.now()).unwrap();
        assert!(matches!(dut.keep_alive(), Err(DutError::OverCurrent { .. })));
        assert!(dut.now() < Time::ms(1000 + after_ms + 20), "{after_ms}: {}", dut.now());
    }
}
