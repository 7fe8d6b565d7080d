// KS0108 with active-high selects. They are never busy, and answer at once.
const [RST, E, RW, DI, CS1] = [0x100, 0x200, 0x400, 0x800, 0x1000];

exports.Chip = class {
  static idle = RST;
  static looped = E;
  static count = 2;

  chips = Array.from({ length: this.constructor.count }, () => ({ ram: new Uint8Array(512), page: 0, column: 0, latch: 0, isOn: false }));
  before = 0;

  // Returns the byte that it drives, if any.
  sees(lines) {
    const before = this.before;
    this.before = lines;
    const selected = (levels) => this.chips.filter((_, index) => levels & (CS1 << index));
    if (!(lines & RST)) {
      this.chips.forEach((chip) => (chip.isOn = false));
    } else if (before & E && !(lines & E)) {
      selected(before).forEach((chip) => finish(chip, before));
    }
    const [chip] = selected(lines);
    if (!chip || !(lines & E) || !(lines & RW)) return undefined;
    return lines & DI ? chip.latch : (chip.isOn ? 0 : 0x20) | (lines & RST ? 0 : 0x10);
  }
};

function finish(chip, lines) {
  const [byte, address] = [lines & 0xff, chip.page * 64 + chip.column];
  if (lines & DI) {
    if (lines & RW) chip.latch = chip.ram[address];
    else chip.ram[address] = byte;
    chip.column = (chip.column + 1) % 64;
  } else if (!(lines & RW)) {
    if (byte >> 1 === 0x1f) chip.isOn = (byte & 1) === 1;
    if (byte >> 6 === 1) chip.column = byte & 63;
    if (byte >> 3 === 0x17) chip.page = byte & 7;
  }
}
