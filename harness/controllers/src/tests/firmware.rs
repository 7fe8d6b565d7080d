//! The firmware image's own promises, which only its pins can show.

use std::sync::Arc;

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Pins, Recording};
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_protocol::{HOST_SILENCE_US, Op, Request};
use lcdrig_rig::dut::Flashing;
use lcdrig_rig::dut::channel::{Channel, DEADLINE};
use lcdrig_rig::hardware::observer::Mode;
use lcdrig_rig::hardware::{Image, Power, Rig};
use lcdrig_sim::rigs::emulated_rig;
use lcdrig_sim::unit::Scenario;
use lcdrig_suite::bench::Subject;

fn open(module: &str) -> (Rig, Arc<Subject>) {
    open_with(module, WiringVersion::Two)
}

fn open_with(module: &str, wiring: WiringVersion) -> (Rig, Arc<Subject>) {
    let (fixture, image) = (crate::load(module).unwrap(), Image::find_own(None).unwrap());
    // So that the socket shows the Pico's own pins.
    let switches = [crate::setting("wire-delay=0ns").unwrap()].into_iter().collect();
    let scenario = Scenario { switches, wiring, ..Scenario::default() };
    let mut rig = emulated_rig(&crate::replica(&fixture), &scenario, Some(image.clone()));
    let flasher = rig.flasher.as_mut().unwrap();
    flasher.program(&image).and_then(|_| flasher.start()).unwrap();
    (rig, crate::subject(&fixture))
}

fn configured() -> (Channel, Box<dyn Power>) {
    let (rig, subject) = open("ks0108-128x64");
    // Detaching takes time, which must not count as the host's silence.
    drop(rig.flasher);
    let (mut channel, mut power) = (Channel::new(rig.link, rig.clock), rig.power.unwrap());
    // The socket objects to any pin that is driven while the module has no power.
    channel.hello().unwrap();
    power.set(true).unwrap();
    let config = subject.driver.config(&|interval| subject.fixture.timing.drive(interval));
    channel.exchange(&Request::Configure(config), DEADLINE, |_| Ok(())).unwrap();
    (channel, power)
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_pins_are_driven_only_from_configuration_until_the_host_falls_silent() {
    for (silence_us, released) in
        [(HOST_SILENCE_US - 100_000, false), (HOST_SILENCE_US + 100_000, true)]
    {
        let (mut channel, mut power) = configured();
        channel.clock.sleep(Time::us(silence_us.into()));
        assert_eq!(power.set(false).is_ok(), released);
    }
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_higher_baud_rate_holds_until_the_host_falls_silent() {
    let (mut channel, _) = configured();
    channel.change_baud(921_600).unwrap();
    channel.link.set_baud(lcdrig_protocol::DEFAULT_BAUD).unwrap();
    assert!(channel.hello().is_err());
    channel.clock.sleep(Time::us(HOST_SILENCE_US.into()));
    assert!(channel.hello().is_ok());
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_dut_left_at_the_higher_rate_is_found_without_flashing() {
    let (mut rig, subject) = open("ks0108-128x64");
    let mut channel = Channel::new(rig.link, rig.clock);
    channel.change_baud(921_600).unwrap();
    channel.link.set_baud(lcdrig_protocol::DEFAULT_BAUD).unwrap();
    (rig.link, rig.clock, rig.profile.baud) = (channel.link, channel.clock, Some(921_600));
    assert!(subject.dut_on(rig).connect(Flashing::IfNeeded).unwrap().flash.is_none());
}

/// Each change of a control line, with the data lines just before it, timed from the first.
fn control_edges(recording: &Recording, lines: u16) -> Vec<(Time, u16, u8)> {
    let control = |pins: Pins| pins.levels & lines & 0xFF00;
    let edges =
        recording.changes.windows(2).filter(|pair| control(pair[0].1) != control(pair[1].1));
    let edges: Vec<_> = edges
        .map(|pair| (pair[1].0, control(pair[1].1), (pair[0].1.levels & lines) as u8))
        .collect();
    edges.iter().map(|&(at, levels, data)| (at - edges[0].0, levels, data)).collect()
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_on_chip_capture_agrees_with_the_pins_within_a_tick() {
    for module in ["gh240128-5101", "sg19264a-2", "ht1621-32x4"] {
        // A pull-up would move the socket's side of a line while the bus turns.
        let (rig, subject) = open_with(module, WiringVersion::One);
        let mut dut = subject.dut_on(rig);
        dut.power_up().unwrap();
        dut.send(Op::Reset).unwrap();
        dut.write(0, &[0x5A, 0xC3]).unwrap();
        dut.start_capture().unwrap();
        dut.observer.as_mut().unwrap().start(Mode::Changes).unwrap();
        dut.write(1, &[0x96]).unwrap();
        dut.read(0, 2).unwrap();
        let pins = dut.observer.as_mut().unwrap().stop().unwrap().changes().unwrap();
        let captured = dut.fetch_capture().unwrap();

        let [real, seen] = [&pins, &captured]
            .map(|recording| control_edges(recording, subject.fixture.connector.lines()));
        assert!(
            real.len() > 50 && seen.len() == real.len(),
            "{module}: {} and {} edges",
            real.len(),
            seen.len()
        );
        for (real, seen) in real.iter().zip(&seen) {
            assert!(
                (real.0 - seen.0).0.abs() <= Time::ns(8).0 && (real.1, real.2) == (seen.1, seen.2),
                "{module}: {real:?} and {seen:?}"
            );
        }
        let [real, seen] = [&pins, &captured].map(|recording| subject.check(recording).timing);
        // After a read, the Pico's side changes for the next write before the shifter passes that on.
        for (real, seen) in
            real.iter().zip(&seen).filter(|(real, _)| real.limit.kind.name != "output_hold")
        {
            let apart = real.value.zip(seen.value).map(|(real, seen)| (real - seen).0.abs());
            assert!(
                apart.is_none_or(|apart| apart <= Time::ns(8).0),
                "{module}: {real} and {seen}"
            );
        }
    }
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn an_image_that_did_not_verify_never_starts() {
    let (fixture, image) = (crate::load("ks0108-128x64").unwrap(), Image::find_own(None).unwrap());
    let scenario =
        Scenario { faults: vec!["flash-failure:1".parse().unwrap()], ..Scenario::default() };
    let rig = emulated_rig(&crate::replica(&fixture), &scenario, None);
    let mut flasher = rig.flasher.unwrap();
    assert!(flasher.program(&image).unwrap_err().0.contains("did not verify"));
    flasher.start().unwrap();
    assert!(Channel::new(rig.link, rig.clock).hello().is_err());
}
