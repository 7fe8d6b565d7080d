// A Pico on rp2040js, from power-on: the real boot ROM checks and starts the UF2.
// Arguments: the folder that `cargo xtask rp2040js` has installed the emulator in, the UF2, the controller, and the link.
// The module has power while the Pico's switch is on, or the file `power` exists.
const fs = require('fs');
const [folder, uf2, controller, link] = process.argv.slice(2);
const emulator = require(`${folder}/node_modules/rp2040js`);
const { Chip } = require(`./${controller}.cjs`);
const { attachFlash } = require('./flash.cjs');
const links = require('./links.cjs');

// Wiring 2, as docs/rig.md has it.
const [FIRST_LINE, CONTROL_OFF, LOOP, WRITE_OFF, READ_OFF] = [2, 19, 20, 21, 22];
const [SUPPLY_ON, SUPPLY_SENSE] = [26, 27];
const [DATA, CONTROL, EIGHTH] = [0xff, 0xff00, 0x8000];
const [CYCLE_NS, ROM_END, LONGEST_BOOT_NS] = [8, 0x4000, 100e6];

const { rp2040: pico, clock } = new emulator.Simulator();
pico.logger = new emulator.ConsoleLogger(emulator.LogLevel.Error, false);
const rom = fs.readFileSync(`${folder}/rp2040py/device/bootrom.py`, 'utf8');
pico.loadBootrom(Uint32Array.from(rom.match(/0x[0-9A-F]{8}/g), Number));
const blocks = fs.readFileSync(uf2);
for (let at = 0; at < blocks.length; at += 512) {
  const [address, length] = [blocks.readUInt32LE(at + 12), blocks.readUInt32LE(at + 16)];
  pico.flash.set(blocks.subarray(at + 32, at + 32 + length), address - 0x10000000);
}
attachFlash(pico);
// What the emulator lacks reads as all ones, which here would tell the ROM of a rescue.
const CHIP_RESET = 0x40064;
pico.peripherals[CHIP_RESET].readUint32 = () => 0;

let [chip, isSwitchedOn, hasChanged] = [null, false, false];
const isDriven = (pin, level) => pico.gpio[pin].outputEnable && pico.gpio[pin].outputValue === level;

function settle() {
  const [writing, reading] = [isDriven(WRITE_OFF, false), isDriven(READ_OFF, false)];
  const isOn = link === 'usb' ? isDriven(SUPPLY_ON, true) : isSwitchedOn;
  const driven = (isDriven(CONTROL_OFF, false) ? CONTROL : 0) | (writing ? DATA : 0);
  chip = isOn ? (chip ?? new Chip()) : null;
  // The eighth control line's pin may be another peripheral's, so this goes by its pad.
  const played = ((pico.pio[0].pinValues >> FIRST_LINE) & ~EIGHTH) | (isDriven(FIRST_LINE + 15, true) ? EIGHTH : 0);
  const lines = (played & driven) | ((Chip.idle | DATA) & ~driven);
  const answer = chip?.sees(lines, writing);
  if ((driven && !isOn) || (writing && (reading || answer !== undefined))) {
    throw new Error(`the firmware drove lines ${driven.toString(16)} without power, or against another driver`);
  }
  for (let bit = 0; reading && bit < 8; bit++) {
    pico.gpio[FIRST_LINE + bit].setInputValue((((answer ?? DATA) >> bit) & 1) === 1);
  }
  pico.gpio[LOOP].setInputValue((lines & Chip.looped) !== 0);
  pico.gpio[SUPPLY_SENSE].setInputValue(isOn);
  hasChanged = false;
}

// An output reads back its own level, which the on-chip capture relies on.
for (const pin of pico.gpio.slice(FIRST_LINE, SUPPLY_SENSE)) {
  pin.addListener(() => {
    if (pin.outputEnable) pin.setInputValue(pin.outputValue);
    hasChanged = true;
  });
}

function lookAtSwitch() {
  isSwitchedOn = fs.existsSync('power');
  settle();
}

const serveLink = links[link](pico, emulator, (take) => {
  process.stdin.on('data', (bytes) => {
    lookAtSwitch();
    take(bytes);
  });
});
process.stdin.on('end', () => {
  lookAtSwitch();
  process.exit(chip ? 1 : 0);
});

// The emulator runs PIO on a timer of its own, which keeps no time.
pico.pio.forEach((block) => (block.run = () => {}));
const isAtWork = (block) => !block.stopped && block.machines.some((machine) => machine.enabled && !machine.waiting);

function run() {
  for (let count = 0; count < 5000; count++) {
    for (let cycles = pico.core.executeInstruction(); cycles > 0; cycles--) {
      for (const block of pico.pio) if (isAtWork(block)) block.step();
      if (hasChanged) settle();
      clock.tick(CYCLE_NS);
    }
  }
  if (pico.core.PC < ROM_END && clock.nanos > LONGEST_BOOT_NS) {
    console.error('the boot ROM did not start the image');
    process.exit(2);
  }
  lookAtSwitch();
  serveLink();
  setImmediate(run);
}
run();
