// An HD44780 in either width. It is never busy, answers at once, and keeps nothing that only the glass shows.
const [E, RW, RS] = [0x200, 0x400, 0x800];

exports.Chip = class {
  static idle = 0;
  static looped = E;

  rams = { text: new Uint8Array(128).fill(0x20), glyphs: new Uint8Array(64) };
  ram = this.rams.text;
  address = 0;
  step = 1;
  hasTwoLines = false;
  isWide = true;
  // What a read gives. A write leaves it stale.
  fetched = 0xff;
  highNibble = null;
  before = 0;

  // Returns the byte that it drives, if any.
  sees(lines) {
    const before = this.before;
    this.before = lines;
    if (before & E && !(lines & E)) this.strobe(before);
    if (!(lines & E) || !(lines & RW)) return undefined;
    const byte = lines & RS ? this.fetched : this.address;
    return this.isWide ? byte : ((this.highNibble === null ? byte : byte << 4) & 0xf0) | 0x0f;
  }

  strobe(lines) {
    let byte = lines & 0xff;
    if (!this.isWide) {
      const first = this.highNibble;
      this.highNibble = first === null ? byte & 0xf0 : null;
      if (first === null) return;
      byte = first | (byte >> 4);
    }
    if (lines & RS) {
      if (!(lines & RW)) this.ram[this.address] = byte;
      this.move(this.step);
      if (lines & RW) this.fetched = this.ram[this.address];
    } else if (!(lines & RW)) {
      this.obey(byte);
    }
  }

  obey(byte) {
    if (byte >= 0x80) this.point(this.rams.text, byte & 0x7f);
    else if (byte >= 0x40) this.point(this.rams.glyphs, byte & 0x3f);
    else if (byte >= 0x20) [this.isWide, this.hasTwoLines] = [Boolean(byte & 0x10), Boolean(byte & 8)];
    else if (byte >> 3 === 2) {
      this.move(byte & 4 ? 1 : -1);
      this.fetched = this.ram[this.address];
    } else if (byte >> 2 === 1) this.step = byte & 2 ? 1 : -1;
    else if (byte >> 1 === 1) this.point(this.rams.text, 0);
    else if (byte === 1) {
      this.step = 1;
      this.point(this.rams.text.fill(0x20), 0);
    }
  }

  point(ram, address) {
    [this.ram, this.address, this.fetched] = [ram, address, ram[address]];
  }

  move(step) {
    const jumps = this.ram === this.rams.text && this.hasTwoLines ? { 0x28: 0x40, 0x3f: 0x27 } : {};
    const next = (this.address + step) & (this.ram.length - 1);
    this.address = jumps[next] ?? next;
  }
};
