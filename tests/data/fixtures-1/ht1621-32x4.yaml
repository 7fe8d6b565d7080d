version: 1
id: ht1621-32x4
description: Generic 32 segments by 4 commons, with RD wired
controller: ht1621
glass: { width: 32, height: 4 }

connector:
  source: an example layout; compare it with your module's sheet
  pins:
    1: CS
    2: RD
    3: WR
    4: DATA
    5: VSS
    6: VDD

chip:
  bias: 1/3

# The chip's limits at 5 V; the drive times also meet those at 3 V.
timing:
  wr_low: { min: 1.67us, drive: 4us, source: Holtek HT1621 revision 1.30 page 6 }
  wr_high: { min: 1.67us, drive: 4us, source: Holtek HT1621 revision 1.30 page 6 }
  wr_cycle: { min: 3.333us, source: Holtek HT1621 revision 1.30 page 6 (300 kHz) }
  rd_low: { min: 3.34us, drive: 7us, source: Holtek HT1621 revision 1.30 page 6 }
  rd_high: { min: 3.34us, drive: 7us, source: Holtek HT1621 revision 1.30 page 6 }
  rd_cycle: { min: 6.666us, source: Holtek HT1621 revision 1.30 page 6 (150 kHz) }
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
  voltage: { min: 2.4V, typical: 5V, max: 5.2V, source: Holtek HT1621 revision 1.30 page 5 }
  current:
    typical: 0.3mA
    source: Holtek HT1621 revision 1.30 page 5
    conflict: the chip's maximum of 0.6 mA is without a glass, so it is not enforced
