//! The request loop's promises, on a port that only counts.

use lcdrig_core::{Firmware, Port, Waveform};
use lcdrig_protocol::frame::{Encoded, Receiver};
use lcdrig_protocol::{
    Config, HOST_SILENCE_US, Interface, ModuleFault, Op, ParallelTiming, Refusal, Request,
    Response, Script, t6963c,
};

#[derive(Default)]
struct CountingPort {
    status: u8,
    writes: usize,
    engaged: bool,
    supply_is_on: bool,
    micros: u32,
}

impl Port for CountingPort {
    fn queue(&mut self, waveform: &Waveform, flip: u16) -> u8 {
        self.engaged = true;
        self.writes +=
            waveform.steps().iter().filter(|step| (step.levels ^ flip) & t6963c::WR == 0).count();
        self.status
    }

    fn drain(&mut self) -> u8 {
        self.status
    }

    fn release(&mut self) {
        self.engaged = false;
    }

    fn switch_supply(&mut self, on: bool) -> bool {
        assert!(on || !self.engaged, "the supply went off under driven pins");
        std::mem::replace(&mut self.supply_is_on, on)
    }

    fn pause(&mut self, micros: u32) {
        self.micros = self.micros.wrapping_add(micros);
    }

    fn micros(&self) -> u32 {
        self.micros
    }

    fn start_capture(&mut self, _first_pin: u8) {}

    fn captured(&mut self) -> &[u16] {
        &[]
    }
}

const BUSY_TIMEOUT_US: u32 = 20_000;

fn exchange(
    firmware: &mut Firmware<CountingPort>,
    sequence: u16,
    request: Request,
    expect: fn(Response) -> bool,
) {
    let sent = Encoded::new(sequence, &request).unwrap();
    let reply = sent.bytes().iter().find_map(|&byte| firmware.receive(byte)).unwrap();
    let mut receiver = Receiver::default();
    let (last, body) = reply.bytes().split_last().unwrap();
    body.iter().for_each(|&byte| assert!(receiver.push(byte).is_none()));
    let frame = receiver.push(*last).unwrap().unwrap();
    let response = frame.message().unwrap();
    assert_eq!(frame.sequence, sequence);
    assert!(expect(response), "{response:?}");
}

fn done(response: Response) -> bool {
    matches!(response, Response::Done { .. })
}

fn configured(port: CountingPort) -> Firmware<CountingPort> {
    let mut firmware = Firmware::new(port, 0);
    let config = Config {
        interface: Interface::T6963c(ParallelTiming::default()),
        stress: None,
        busy_timeout_us: BUSY_TIMEOUT_US,
        reset_pulse_us: 1,
    };
    exchange(&mut firmware, 1, Request::Configure(config), done);
    firmware
}

fn write_one_byte(
    firmware: &mut Firmware<CountingPort>,
    sequence: u16,
    expect: fn(Response) -> bool,
) {
    let mut buffer = [0; 8];
    let script = Op::T6963c(t6963c::Op::SpareArgument(1)).encode(&mut buffer).unwrap();
    exchange(firmware, sequence, Request::Run(Script(script)), expect);
}

fn not_configured(response: Response) -> bool {
    response == Response::Refused(Refusal::NotConfigured)
}

#[test]
fn a_repeated_request_does_not_repeat_its_write() {
    let mut firmware = configured(CountingPort { status: 3, ..Default::default() });
    write_one_byte(&mut firmware, 2, done);
    assert!(
        firmware.receive(0x55).is_none() && firmware.receive(0).is_some(),
        "noise between the two"
    );
    write_one_byte(&mut firmware, 2, done);
    assert_eq!(firmware.port().writes, 1);
    write_one_byte(&mut firmware, 3, done);
    assert_eq!(firmware.port().writes, 2);
}

#[test]
fn no_pin_moves_before_the_host_says_that_the_module_has_power() {
    let mut firmware = Firmware::new(CountingPort::default(), 0);
    write_one_byte(&mut firmware, 1, not_configured);
    assert!(!firmware.port().engaged);
}

#[test]
fn the_pins_are_released_when_the_host_goes_silent() {
    let mut firmware = configured(CountingPort::default());
    firmware.port().pause(HOST_SILENCE_US);
    firmware.idle();
    assert!(firmware.port().engaged);
    firmware.port().pause(1);
    firmware.idle();
    assert!(!firmware.port().engaged);
    write_one_byte(&mut firmware, 2, not_configured);
}

#[test]
fn busy_polling_ends_at_its_deadline_even_when_the_clock_wraps() {
    let started = u32::MAX - 100;
    let mut firmware = configured(CountingPort { micros: started, ..Default::default() });
    write_one_byte(&mut firmware, 2, |response| {
        response == Response::Fault(ModuleFault::NeverReady { chip: 0, mask: 3, status: 0 })
    });
    let waited = firmware.port().micros.wrapping_sub(started);
    assert!((BUSY_TIMEOUT_US..BUSY_TIMEOUT_US * 5 / 4).contains(&waited), "{waited}");
    assert_eq!(firmware.port().writes, 0);
}
