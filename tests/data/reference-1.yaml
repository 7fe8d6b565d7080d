# A known-good unit, as `lcdrig learn` found it. `--reference` holds other units against it.
version: 1
module: gh240128-5101
simulated: true
verdict: pass
source: lcdrig 0.1.0 on rig virtual, 2026-12-21

# Edit these. To hold units to nothing in one respect, delete that figure or table below.
tolerances:
  current: 50 %   # more or less
  margins: 50 %   # more time needed
  contrast: 50 %  # less of the ratio's excess over 1
  same: [ram-size, peek, narrow-columns, peek-cursor, peek-attributes]  # a unit that differs in another switch gets a note

# With the bus idle.
current: 25.2 mA

# As this rig's camera saw it.
contrast: 4.58

# The shortest times with which it worked.
margins:
  access: 88 ns
  cd_setup: 88 ns
  data_hold: 32 ns
  data_setup: 56 ns
  pulse: 48 ns

# How it behaves where the datasheets are silent.
switches:
  auto-prefetch: no
  b3: exits
  beyond-ram: mirror
  blink-phase: 250ms
  current: 25.2mA
  few-arguments: stale
  idle-status: low
  narrow-columns: same
  narrow-peek: zeros
  oscillator: 3.93MHz
  peek: bare-read
  peek-attributes: applied
  peek-cursor: shown
  peek-graphics-off: refused
  peek-latency: 10us
  peek-pointer: stays
  peek-wrong-width: garbage
  power-up-ram: random
  ram-size: 32KB
  released-bus: keeps
  reset-auto-mode: ends
  reset-clears: least
  rom: stand-in
  speed: 60%
  sta6: until-command
  stray-command: dropped
  wire-delay: 16ns

# The switches that its pins do not show, and why.
unseen:
  columns: the fixture states the 32 that the unit has

# What fits none of lcdrig's models. If there is any, please send this file to lcdrig's maintainers.
unexplained: []

# What else the suite said of it.
notes:
- 'supply_current: 25.15 mA +/- 401.65 uA with the bus idle; the contrast pot''s current is counted, and the backlight''s is not'
- 'supply_current: no maximum is promised, so a unit fails only over 50 mA, twice the typical 25 mA'
- 'supply_current: the sheet''s only maximum, 190 mA, includes the backlight'
- 'timing: the rig''s round trip is 32 ns, measured through its delay loop'
- 'ram_size: 32 KB of RAM'
- 'auto_access: B3 ends auto mode, as B2 does'
- 'screen_peek: 32 columns in the 8x8 font; a peek takes 34 us, so frames come by screen peek'
- 'blink: STA7 changes about every 250 ms'
- 'font_6x8: 32 columns in the 6x8 font; a peek takes 34 us, so frames come by screen peek'
- 'glass: contrast ratio 4.58, at 4.1 pixels per dot'

# Each character's rows, from the top.
rom:
  0x00: 00 00 00 00 00 00 00 00
  0x01: 0C 0C 0C 08 08 00 08 00
  0x02: 1B 09 00 00 00 00 00 00
  0x03: 00 0A 1F 0A 0A 1F 0A 00
  0x04: 02 0F 14 0E 05 1E 08 00
  0x05: 19 1A 02 04 08 0B 13 00
  0x06: 0E 10 11 0F 11 11 0E 00
  0x07: 06 02 00 00 00 00 00 00
  0x08: 03 04 08 08 08 04 03 00
  0x09: 18 04 02 02 02 04 18 00
  0x0A: 04 1F 04 0A 00 00 00 00
  0x0B: 00 00 04 0E 04 00 00 00
  0x0C: 00 00 00 00 00 00 0C 04
  0x0D: 00 00 00 0E 00 00 00 00
  0x0E: 00 00 00 00 00 00 0C 00
  0x0F: 01 02 02 04 08 08 10 00
  0x10: 0E 11 15 15 15 11 0E 00
  0x11: 04 1C 04 04 04 04 1F 00
  0x12: 1E 01 01 0E 10 10 1F 00
  0x13: 1E 01 01 0E 01 01 1E 00
  0x14: 10 12 12 12 1F 02 02 00
  0x15: 1F 10 10 1E 01 01 1E 00
  0x16: 0E 10 10 1E 11 11 0E 00
  0x17: 1F 01 01 02 04 04 04 00
  0x18: 0E 11 11 0E 11 11 0E 00
  0x19: 0E 11 11 0F 01 01 0E 00
  0x1A: 00 00 0C 00 00 00 0C 00
  0x1B: 00 00 0C 00 00 00 0C 04
  0x1C: 00 03 0C 10 0C 03 00 00
  0x1D: 00 00 0F 00 0F 00 00 00
  0x1E: 00 18 06 01 06 18 00 00
  0x1F: 1E 01 01 06 04 00 04 00
  0x20: 0E 11 17 15 16 10 0F 00
  0x21: 0E 11 11 11 1F 11 11 00
  0x22: 1C 12 12 1E 11 11 1E 00
  0x23: 0F 10 10 10 10 10 0F 00
  0x24: 1E 11 11 11 11 12 1C 00
  0x25: 0F 10 10 1E 10 10 0F 00
  0x26: 0F 10 10 10 1E 10 10 00
  0x27: 0F 10 10 13 11 11 0F 00
  0x28: 11 11 11 11 1F 11 11 00
  0x29: 1F 04 04 04 04 04 1F 00
  0x2A: 0F 01 01 01 01 11 0E 00
  0x2B: 11 11 12 1C 12 11 11 00
  0x2C: 10 10 10 10 10 10 0F 00
  0x2D: 1B 15 15 11 11 11 11 00
  0x2E: 11 19 19 15 13 13 11 00
  0x2F: 0E 11 11 11 11 11 0E 00
  0x30: 1E 11 11 11 1E 10 10 00
  0x31: 0E 11 11 11 11 15 0E 03
  0x32: 1E 11 11 11 1E 12 11 00
  0x33: 0F 10 10 0E 01 01 1E 00
  0x34: 1F 04 04 04 04 04 04 00
  0x35: 11 11 11 11 11 11 0F 00
  0x36: 11 11 11 0A 0A 0A 04 00
  0x37: 11 11 11 11 15 15 1B 00
  0x38: 11 0A 0A 04 0A 0A 11 00
  0x39: 11 11 11 0E 04 04 04 00
  0x3A: 1F 02 02 04 08 08 1F 00
  0x3B: 0F 08 08 08 08 08 0F 00
  0x3C: 10 08 08 04 02 02 01 00
  0x3D: 1E 02 02 02 02 02 1E 00
  0x3E: 04 0E 1B 00 00 00 00 00
  0x3F: 00 00 00 00 00 00 00 1F
  0x40: 18 04 00 00 00 00 00 00
  0x41: 00 00 0F 11 11 13 0D 00
  0x42: 10 10 1E 11 11 11 0E 00
  0x43: 00 00 0F 10 10 10 0F 00
  0x44: 01 01 0F 11 11 11 0E 00
  0x45: 00 00 0E 11 1E 10 0F 00
  0x46: 07 08 08 1E 08 08 08 00
  0x47: 00 00 0F 11 11 0F 01 1E
  0x48: 10 10 1E 11 11 11 11 00
  0x49: 04 00 1C 04 04 04 1F 00
  0x4A: 02 00 0E 02 02 02 02 1C
  0x4B: 10 10 11 12 1C 12 11 00
  0x4C: 1C 04 04 04 04 04 03 00
  0x4D: 00 00 1E 15 15 15 15 00
  0x4E: 00 00 1E 11 11 11 11 00
  0x4F: 00 00 0E 11 11 11 0E 00
  0x50: 00 00 0E 11 11 11 1E 10
  0x51: 00 00 0E 11 11 11 0F 01
  0x52: 00 00 17 18 10 10 10 00
  0x53: 00 00 0F 10 0E 01 1E 00
  0x54: 08 08 1F 08 08 08 07 00
  0x55: 00 00 11 11 11 11 0F 00
  0x56: 00 00 11 11 0A 0A 04 00
  0x57: 00 00 15 15 15 15 0F 00
  0x58: 00 00 11 0A 04 0A 11 00
  0x59: 00 00 11 11 11 0F 01 0E
  0x5A: 00 00 1F 01 0E 10 1F 00
  0x5B: 07 04 04 18 04 04 07 00
  0x5C: 04 04 04 04 04 04 04 04
  0x5D: 1C 04 04 03 04 04 1C 00
  0x5E: 00 00 0D 16 00 00 00 00
  0x5F: 00 00 00 00 00 00 00 00
  0x60: 0F 10 10 10 10 10 0F 01
  0x61: 00 00 11 11 11 11 0F 02
  0x62: 00 00 0E 11 1E 10 0F 03
  0x63: 00 00 0F 11 11 13 0D 04
  0x64: 00 00 0F 11 11 13 0D 05
  0x65: 00 00 0F 11 11 13 0D 06
  0x66: 00 00 0F 11 11 13 0D 07
  0x67: 00 00 0F 10 10 10 0F 08
  0x68: 00 00 0E 11 1E 10 0F 09
  0x69: 00 00 0E 11 1E 10 0F 0A
  0x6A: 00 00 0E 11 1E 10 0F 0B
  0x6B: 04 00 1C 04 04 04 1F 0C
  0x6C: 04 00 1C 04 04 04 1F 0D
  0x6D: 04 00 1C 04 04 04 1F 0E
  0x6E: 0E 11 11 11 1F 11 11 0F
  0x6F: 0E 11 11 11 1F 11 11 10
  0x70: 0F 10 10 1E 10 10 0F 11
  0x71: 00 00 0F 11 11 13 0D 12
  0x72: 0E 11 11 11 1F 11 11 13
  0x73: 00 00 0E 11 11 11 0E 14
  0x74: 00 00 0E 11 11 11 0E 15
  0x75: 00 00 0E 11 11 11 0E 16
  0x76: 00 00 11 11 11 11 0F 17
  0x77: 00 00 11 11 11 11 0F 18
  0x78: 00 00 11 11 11 0F 01 19
  0x79: 0E 11 11 11 11 11 0E 1A
  0x7A: 11 11 11 11 11 11 0F 1B
  0x7B: 00 00 0F 10 10 10 0F 1C
  0x7C: 10 10 10 10 10 10 0F 1D
  0x7D: 11 11 11 0E 04 04 04 1E
  0x7E: 1E 11 11 11 1E 10 10 1F
  0x7F: 07 08 08 1E 08 08 08 01
