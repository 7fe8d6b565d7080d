// An HT1621's RAM behind its serial port. Commands change nothing that a read could show.
const [DATA, CS, WR, RD] = [1, 0x100, 0x200, 0x400];
const [WRITE, READ, HEADER_BITS] = [0b101, 0b110, 9];

exports.Chip = class {
  static idle = CS | WR | RD;
  static looped = 0;
  ram = new Uint8Array(32);
  before = exports.Chip.idle;
  header = [];

  // Returns the byte that it drives, if any. The datasheet does not say when it lets go after a nibble.
  sees(lines, isHostDriving) {
    const [rose, fell] = [lines & ~this.before, this.before & ~lines];
    this.before = lines;
    if (lines & CS) {
      [this.header, this.written, this.read, this.output] = [[], [], 0, undefined];
    } else if (rose & WR) {
      this.take(lines & DATA);
    } else if (fell & RD && this.header.length === HEADER_BITS) {
      this.output = (this.ram[this.address] >> this.read) & 1;
      this.read = (this.read + 1) % 4;
      // In read-modify-write it is the write that moves on.
      if (this.read === 0 && this.mode === READ) this.address = (this.address + 1) % 32;
    }
    if (isHostDriving && lines & RD && this.read === 0) this.output = undefined;
    return this.output === undefined ? undefined : 0xfe | this.output;
  }

  take(bit) {
    const number = (bits) => bits.reduce((sum, next) => sum * 2 + next, 0);
    if (this.header.length < HEADER_BITS) {
      this.header.push(bit);
      [this.mode, this.address] = [number(this.header.slice(0, 3)), number(this.header.slice(3)) % 32];
    } else if (this.mode === WRITE && this.written.push(bit) === 4) {
      this.ram[this.address] = number(this.written.reverse());
      [this.written, this.address] = [[], (this.address + 1) % 32];
    }
  }
};
