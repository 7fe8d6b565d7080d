// The laptop kit on rp2040js: the boot ROM starts the UF2, and its USB serial port is stdin and stdout.
// Arguments: the folder that `cargo xtask usb` has installed the emulator in, and the UF2.
const fs = require('fs');
const [folder, uf2] = process.argv.slice(2);
const { Simulator, USBCDC, ConsoleLogger, LogLevel } = require(`${folder}/node_modules/rp2040js`);
const { Ks0108 } = require('./ks0108.cjs');

// Wiring 2, as docs/rig.md has it.
const [FIRST_LINE, CONTROL_OFF, LOOP, WRITE_OFF, READ_OFF] = [2, 19, 20, 21, 22];
const [USB_POWER, SUPPLY_ON, SUPPLY_SENSE] = [24, 26, 27];
const [DATA, CONTROL, RST, E] = [0xff, 0x7f00, 0x100, 0x200];
const CYCLE_NS = 8;

const { rp2040: pico, clock } = new Simulator();
pico.logger = new ConsoleLogger(LogLevel.Error, false);
const rom = fs.readFileSync(`${folder}/rp2040py/device/bootrom.py`, 'utf8');
pico.loadBootrom(Uint32Array.from(rom.match(/0x[0-9A-F]{8}/g), Number));
const blocks = fs.readFileSync(uf2);
for (let at = 0; at < blocks.length; at += 512) {
  const [address, length] = [blocks.readUInt32LE(at + 12), blocks.readUInt32LE(at + 16)];
  pico.flash.set(blocks.subarray(at + 32, at + 32 + length), address - 0x10000000);
}
pico.core.PC = 0x10000000;
pico.gpio[USB_POWER].setInputValue(true);

let chip = null;
const isDriven = (pin, level) => pico.gpio[pin].outputEnable && pico.gpio[pin].outputValue === level;

function settle() {
  const [isOn, writing, reading] = [isDriven(SUPPLY_ON, true), isDriven(WRITE_OFF, false), isDriven(READ_OFF, false)];
  const driven = (isDriven(CONTROL_OFF, false) ? CONTROL : 0) | (writing ? DATA : 0);
  chip = isOn ? (chip ?? new Ks0108()) : null;
  const lines = ((pico.pio[0].pinValues >> FIRST_LINE) & driven) | ((RST | DATA) & ~driven);
  const answer = chip?.sees(lines);
  if ((driven && !isOn) || (writing && (reading || answer !== undefined))) {
    throw new Error(`the firmware drove lines ${driven.toString(16)} without power, or against another driver`);
  }
  for (let bit = 0; reading && bit < 8; bit++) {
    pico.gpio[FIRST_LINE + bit].setInputValue((((answer ?? DATA) >> bit) & 1) === 1);
  }
  pico.gpio[LOOP].setInputValue((lines & E) !== 0);
  pico.gpio[SUPPLY_SENSE].setInputValue(isOn);
}

// An output reads back its own level, which the on-chip capture relies on.
let hasChanged = false;
for (const pin of pico.gpio.slice(FIRST_LINE, SUPPLY_SENSE)) {
  pin.addListener(() => {
    if (pin.outputEnable) pin.setInputValue(pin.outputValue);
    hasChanged = true;
  });
}

const port = new USBCDC(pico.usbCtrl);
port.onSerialData = (bytes) => process.stdout.write(Buffer.from(bytes));
// Its host forgets an endpoint that is made ready before the descriptors are read. A real one finds it ready.
const [readyEarly, onEndpointRead] = [new Map(), pico.usbCtrl.onEndpointRead];
pico.usbCtrl.onEndpointRead = (endpoint, size) => readyEarly.set(endpoint, size);
port.onDeviceConnected = () => {
  pico.usbCtrl.onEndpointRead = onEndpointRead;
  readyEarly.forEach((size, endpoint) => onEndpointRead(endpoint, size));
  process.stdin.on('data', (bytes) => bytes.forEach((byte) => port.sendSerialByte(byte)));
  process.stdin.on('end', () => process.exit(chip ? 1 : 0));
  process.stdout.write(Buffer.from([0]));
};

// The emulator runs PIO on a timer of its own, which keeps no time.
pico.pio.forEach((block) => (block.run = () => {}));
const isAtWork = (block) => !block.stopped && block.machines.some((machine) => machine.enabled && !machine.waiting);

function run() {
  for (let count = 0; count < 20000; count++) {
    for (let cycles = pico.core.executeInstruction(); cycles > 0; cycles--) {
      for (const block of pico.pio) if (isAtWork(block)) block.step();
      if (hasChanged) settle();
      hasChanged = false;
      clock.tick(CYCLE_NS);
    }
  }
  setImmediate(run);
}
run();
