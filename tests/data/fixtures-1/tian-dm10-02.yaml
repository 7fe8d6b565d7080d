version: 1
id: tian-dm10-02
description: Eight digits and eleven symbols; write-only
sheet: TIAN-DM10-02 manual
controller: ht1621
glass: { width: 17, height: 4, source: section 4 }

connector:
  source: section 3.1
  pins:
    1: VDD
    2: VSS
    3: CS
    4: WR
    5: DATA
    6: NC
    7: BL

chip:
  bias: 1/3
  source: section 4
  # RAM address: the segments on bits D0 to D3
  segments:
    0: [S6, S7, S8, S11]
    1: [6B, 6G, 6C, S4]
    2: [6A, 6F, 6E, 6D]
    3: [5B, 5G, 5C, S5]
    4: [5A, 5F, 5E, 5D]
    5: [4B, 4G, 4C, S3]
    6: [4A, 4F, 4E, 4D]
    7: [3B, 3G, 3C, S2]
    8: [3A, 3F, 3E, 3D]
    9: [2B, 2G, 2C, S1]
    10: [2A, 2F, 2E, 2D]
    11: [1B, 1G, 1C, S9]
    12: [1A, 1F, 1E, 1D]
    13: [7G, 7C, 7B, 7A]
    14: [8G, 8C, 8A, 8B]
    15: [~, 8D, 8E, 8F]
    16: [7D, 7E, 7F, S10]

# The module's sheet has no timing. These are the chip's limits at 5 V; the drive times also meet those at 3 V.
timing:
  wr_low: { min: 1.67us, drive: 4us, source: Holtek HT1621 revision 1.30 page 6 }
  wr_high: { min: 1.67us, drive: 4us, source: Holtek HT1621 revision 1.30 page 6 }
  wr_cycle: { min: 3.333us, source: Holtek HT1621 revision 1.30 page 6 (300 kHz) }
  data_setup: { typical: 120ns, drive: 2us, source: Holtek HT1621 revision 1.30 page 6 }
  data_hold: { typical: 120ns, source: Holtek HT1621 revision 1.30 page 6 }
  cs_setup: { typical: 100ns, drive: 1us, source: Holtek HT1621 revision 1.30 page 6 }
  cs_hold: { typical: 100ns, drive: 1us, source: Holtek HT1621 revision 1.30 page 6 }
  cs_high:
    typical: 250ns
    drive: 4us
    source: Holtek HT1621 revision 1.30 page 6
    conflict: a Chinese translation of the datasheet asks for 4 us
  clock_edge: { typical: 120ns, source: Holtek HT1621 revision 1.30 page 6 }

supply:
  voltage:
    min: 4.5V
    typical: 5V
    max: 5.2V
    source: section 3.3 and Holtek HT1621 revision 1.30 page 5
    conflict: the sheet allows 5.5 V, which is the chip's absolute maximum
  current: { typical: 1mA, source: "section 2, backlight off" }

notes:
  - There is no RD pin. Nothing can be read back, so a dead module looks the same on the bus as a good one.
  - The sheet maps segments to glass pins only. That glass pin p is RAM address p-1 and COM1 is bit D0 is assumed, as is the bias.
  - 8A and 8B are in the opposite order to 7A and 7B, as printed; it may be a slip.
  - The backlight (pin 7) takes 12 V.
