//! The request loop: frames in, frames out, and the pins safe whenever the host is away.

use lcdrig_protocol::frame::{Encoded, Frame, Garbled, Receiver};
use lcdrig_protocol::{
    Answer, BAUD_TRIAL_US, DEFAULT_BAUD, HOST_SILENCE_US, MAX_BAUD, MAX_BLOCK, Refusal, Request,
    Response, VERSION,
};

use crate::Port;
use crate::bus::Bus;
use crate::drivers::{Block, Stop};
use crate::script::Module;

pub struct Firmware<P> {
    receiver: Receiver,
    worker: Worker<P>,
    /// The last request's checksum, which covers its sequence number, and the response to it.
    last: Option<(u32, Encoded)>,
    heard_at: u32,
    /// The rate at which the last request came.
    proven_baud: u32,
}

struct Worker<P> {
    bus: Bus<P>,
    /// `None` while the pins are released.
    module: Option<Module>,
    build: u64,
    baud: u32,
    supply_is_on: bool,
}

impl<P: Port> Firmware<P> {
    pub fn new(port: P, build: u64) -> Self {
        Self {
            receiver: Receiver::default(),
            worker: Worker {
                bus: Bus::new(port),
                module: None,
                build,
                baud: DEFAULT_BAUD,
                supply_is_on: false,
            },
            last: None,
            heard_at: 0,
            proven_baud: DEFAULT_BAUD,
        }
    }

    pub fn port(&mut self) -> &mut P {
        &mut self.worker.bus.port
    }

    /// The speed that the link is to have once the last response has left.
    pub fn baud(&self) -> u32 {
        self.worker.baud
    }

    /// Takes one byte from the link, and returns the frame to send back when it ends a request.
    pub fn receive(&mut self, byte: u8) -> Option<Encoded> {
        let frame = match self.receiver.push(byte)? {
            Ok(frame) => frame,
            Err(Garbled) => return Encoded::new(0, &Response::Garbled),
        };
        if self.last.as_ref().is_none_or(|(checksum, _)| *checksum != frame.checksum) {
            self.proven_baud = self.worker.baud;
            let mut block = [0; MAX_BLOCK];
            let response = self.worker.respond(&frame, &mut block);
            self.last = Encoded::new(frame.sequence, &response).map(|sent| (frame.checksum, sent));
        }
        self.heard_at = self.worker.bus.port.micros();
        self.last.as_ref().map(|(_, response)| response.clone())
    }

    /// Forgets everything, as a reset of the board does.
    pub fn restart(&mut self) {
        (self.receiver, self.last) = (Receiver::default(), None);
        (self.worker.baud, self.proven_baud) = (DEFAULT_BAUD, DEFAULT_BAUD);
        self.worker.switch_supply(false);
    }

    /// To be called whenever the link is quiet.
    pub fn idle(&mut self) {
        let silence = self.worker.bus.port.micros().wrapping_sub(self.heard_at);
        // The default rate needs no proof.
        if silence > BAUD_TRIAL_US && ![self.proven_baud, DEFAULT_BAUD].contains(&self.baud()) {
            (self.worker.baud, self.last) = (self.proven_baud, None);
        }
        if silence > HOST_SILENCE_US
            && (self.worker.module.is_some()
                || self.worker.supply_is_on
                || self.baud() != DEFAULT_BAUD)
        {
            self.restart();
        }
    }
}

impl<P: Port> Worker<P> {
    fn release(&mut self) {
        self.bus.port.release();
        self.module = None;
    }

    fn switch_supply(&mut self, on: bool) -> bool {
        if !on {
            self.release();
        }
        self.supply_is_on = on;
        self.bus.port.switch_supply(on)
    }

    fn respond<'a>(&mut self, frame: &Frame, block: &'a mut Block) -> Response<'a> {
        if frame.version != VERSION {
            return Response::Refused(Refusal::Version);
        }
        let Some(request) = frame.message() else {
            return Response::Refused(Refusal::Invalid);
        };
        self.bus.start_script();
        let mut answer = Answer::Nothing;
        match (request, &mut self.module) {
            (Request::Hello, _) => {
                self.release();
                return Response::Identity { build: self.build };
            }
            (Request::Release, _) => self.release(),
            (Request::Supply(on), _) => {
                answer = Answer::Bytes(if self.switch_supply(on) { &[1] } else { &[0] })
            }
            (Request::SetBaud(baud @ DEFAULT_BAUD..=MAX_BAUD), _) => self.baud = baud,
            (Request::SetBaud(_), _) => return Response::Refused(Refusal::Invalid),
            (Request::Configure(config), Some(module)) => module.config = config,
            (Request::Configure(config), None) => {
                self.module = Some(Module::engage(&mut self.bus, config));
            }
            (Request::Run(_), None) => return Response::Refused(Refusal::NotConfigured),
            (Request::Run(script), Some(module)) => {
                let outcome = module.run(&mut self.bus, script, block);
                // The host takes a response to mean that the pins are at rest.
                self.bus.port.drain();
                match outcome {
                    Ok(last) => answer = last,
                    Err(Stop::Module(fault)) => return Response::Fault(fault),
                    Err(Stop::Invalid) => return Response::Refused(Refusal::Invalid),
                }
            }
        }
        Response::Done { elapsed_us: self.bus.script_micros(), answer }
    }
}
