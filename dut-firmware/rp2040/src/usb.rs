//! The Pico's own USB socket, as a serial port to the host.

use hal::Timer;
use hal::usb::UsbBus;
use lcdrig_protocol::pico::USB_ID;
use rp2040_hal as hal;
use usb_device::bus::UsbBusAllocator;
use usb_device::device::{StringDescriptors, UsbDevice, UsbDeviceBuilder, UsbVidPid};
use usbd_serial::{SerialPort, USB_CLASS_CDC};

const PACKET_BYTES: u8 = 64;
/// With the module and its backlight.
const MOST_MILLIAMPS: usize = 500;
/// For a host that takes nothing more. It asks again if it still wants the answer.
const SEND_PATIENCE_US: u32 = 100_000;

pub struct UsbLink<'a> {
    device: UsbDevice<'a, UsbBus>,
    port: SerialPort<'a, UsbBus>,
    timer: Timer,
}

impl<'a> UsbLink<'a> {
    pub fn new(bus: &'a UsbBusAllocator<UsbBus>, timer: Timer) -> Self {
        let port = SerialPort::new(bus);
        let device = UsbDeviceBuilder::new(bus, UsbVidPid(USB_ID.0, USB_ID.1))
            .device_class(USB_CLASS_CDC)
            .strings(&[StringDescriptors::default().product("lcdrig")])
            .and_then(|builder| builder.max_packet_size_0(PACKET_BYTES))
            .and_then(|builder| builder.max_power(MOST_MILLIAMPS))
            .expect("these are values that USB allows")
            .build();
        Self { device, port, timer }
    }

    /// Also answers the host's own USB requests, so it must be called whenever there is time.
    pub fn receive(&mut self) -> Option<u8> {
        let mut byte = [0];
        self.device.poll(&mut [&mut self.port]);
        self.port.read(&mut byte).ok().filter(|&len| len > 0).map(|_| byte[0])
    }

    pub fn send(&mut self, mut bytes: &[u8]) {
        let started = self.timer.get_counter_low();
        while !bytes.is_empty()
            && self.timer.get_counter_low().wrapping_sub(started) < SEND_PATIENCE_US
        {
            bytes = &bytes[self.port.write(bytes).unwrap_or(0)..];
            self.device.poll(&mut [&mut self.port]);
        }
    }
}
