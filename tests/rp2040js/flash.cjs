// The flash chip as the boot ROM and the second stage see it: over SPI, which the emulator's SSI only stubs.
const [SSI, IO_QSPI, INPUT_ENABLE] = [0x18000, 0x40018, 0x40];
const [RX_LEVEL, STATUS, DATA, CHIP_SELECT_CONTROL] = [0x24, 0x28, 0x60, 0x0c];
const [READ_DATA, READ_STATUS_2, QUAD_ENABLED] = [0x03, 0x35, 0x02];

exports.attachFlash = (pico) => {
  const ssi = pico.peripherals[SSI];
  const [readSsi, writeSsi] = [ssi.readUint32.bind(ssi), ssi.writeUint32.bind(ssi)];
  let [sent, received, isHeldSelected] = [[], [], false];

  function answer() {
    const [command, ...address] = sent;
    if (command === READ_STATUS_2) return QUAD_ENABLED;
    if (command !== READ_DATA || sent.length < 5) return 0;
    return pico.flash[(address[0] << 16) + (address[1] << 8) + address[2] + sent.length - 5];
  }

  ssi.writeUint32 = (offset, value) => {
    if (offset !== DATA) return writeSsi(offset, value);
    sent.push(value & 0xff);
    received.push(answer());
  };
  ssi.readUint32 = (offset) => {
    if (offset === RX_LEVEL) return received.length;
    if (offset === STATUS) return 0x06 | (received.length ? 0x08 : 0);
    if (offset !== DATA) return readSsi(offset);
    // Left to itself, the SSI ends a transfer when it runs dry.
    if (!isHeldSelected) sent = [];
    return received.shift() ?? 0;
  };

  const registers = new Map();
  const pads = pico.peripherals[IO_QSPI];
  pads.readUint32 = (offset) => registers.get(offset) ?? 0;
  pads.writeUint32 = (offset, value) => {
    registers.set(offset, value);
    if (offset === CHIP_SELECT_CONTROL) [sent, isHeldSelected] = [[], ((value >> 8) & 3) === 2];
  };
  // BOOTSEL is not pressed. On silicon that pad's input is on from reset.
  pico.qspi[1].padValue |= INPUT_ENABLE;
  pico.qspi[1].setInputValue(true);
};
