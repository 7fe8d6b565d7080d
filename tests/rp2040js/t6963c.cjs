// A T6963C with 8 KB of RAM. It is never busy, and its peek shows graphics ORed with glyphs from RAM, and no more.
const [RST, CE, RD, WR, CD] = [0x100, 0x200, 0x400, 0x800, 0x1000];
const [RAM_BYTES, READY, AUTO_READ, AUTO_WRITE, NOT_GRAPHICS, BLINK] = [0x2000, 0x23, 0x04, 0x08, 0x40, 0x80];

exports.Chip = class {
  static idle = RST | CE | RD | WR;
  static looped = RD;
  ram = new Uint8Array(RAM_BYTES);
  before = exports.Chip.idle;
  operands = [0, 0];
  address = 0;
  home = 0;
  area = 0;
  textHome = 0;
  glyphs = 0;
  display = 0;
  auto = 0;
  error = 0;
  latch = 0;

  // Returns the byte that it drives, if any.
  sees(lines) {
    const before = this.before;
    this.before = lines;
    const strobes = (levels, strobe) => !(levels & (CE | strobe));
    const ends = (strobe) => strobes(before, strobe) && !strobes(lines, strobe);
    if (!(lines & RST)) {
      [this.address, this.display, this.auto, this.error] = [0, 0, 0, 0];
    } else if (ends(WR)) {
      if (before & CD) this.command(before & 0xff);
      else if (this.auto === AUTO_WRITE) this.ram[this.next(1)] = before;
      else this.operands = [this.operands[1], before & 0xff];
    } else if (ends(RD) && !(before & CD) && this.auto === AUTO_READ) {
      this.next(1);
    }
    if (!strobes(lines, RD)) return undefined;
    if (lines & CD) return READY | this.auto | this.error | (Date.now() & 0x100 ? BLINK : 0);
    return this.auto === AUTO_READ ? this.ram[this.next(0)] : this.latch;
  }

  // The cell that the pointer is at, before it moves.
  next(step) {
    const cell = this.address % RAM_BYTES;
    this.address = (this.address + step) & 0xffff;
    return cell;
  }

  shownAt(offset) {
    const [line, column] = [Math.floor(offset / this.area), offset % this.area];
    const cell = (address) => this.ram[address % RAM_BYTES];
    const glyph = cell(this.glyphs + 8 * cell(this.textHome + (line >> 3) * this.area + column) + (line & 7));
    return (this.display & 8 ? cell(this.address) : 0) | (this.display & 4 ? glyph : 0);
  }

  command(code) {
    const [low, high] = this.operands;
    const word = low | (high << 8);
    if (code === 0x24) this.address = word;
    if (code === 0x22) this.glyphs = (low & 0x1f) << 11;
    if (code === 0x40) this.textHome = word;
    if (code === 0x42) this.home = word;
    if (code === 0x43) this.area = low;
    if (code >> 4 === 0x9) this.display = code;
    if (code >> 2 === 0x2c) this.auto = [AUTO_WRITE, AUTO_READ, 0, 0][code & 3];
    if (code >> 3 === 0x18) {
      const cell = this.next([1, -1, 0, 0][(code >> 1) & 3]);
      if (code & 1) this.latch = this.ram[cell];
      else this.ram[cell] = high;
    }
    if (code === 0xe0 || code === 0xe8) {
      const offset = this.address - this.home;
      this.error = offset < 0 || offset >= this.area * 128 ? NOT_GRAPHICS : 0;
      if (!this.error && code === 0xe0) this.latch = this.shownAt(offset);
    }
    if (code >> 4 === 0xf) {
      const [cell, bit] = [this.next(0), 1 << (code & 7)];
      this.ram[cell] = code & 8 ? this.ram[cell] | bit : this.ram[cell] & ~bit;
    }
  }
};
