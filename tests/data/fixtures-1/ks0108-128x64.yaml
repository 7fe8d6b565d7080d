version: 1
id: ks0108-128x64
description: Generic 128x64 with two active-high selects
controller: ks0108
glass: { width: 128, height: 64 }

connector:
  source: a common 20-pin layout; compare it with your module's sheet
  pins:
    1: VSS
    2: VDD
    3: V0
    4: DI
    5: RW
    6: E
    7: DB0
    8: DB1
    9: DB2
    10: DB3
    11: DB4
    12: DB5
    13: DB6
    14: DB7
    15: CS1
    16: CS2
    17: RST
    18: VEE
    19: LED+
    20: LED-

chip:
  selects:
    - { CS1: 1 }
    - { CS2: 1 }
  write_together: true

timing:
  e_cycle: { min: 1000ns, source: Samsung KS0108B page 8 }
  e_high: { min: 450ns, source: Samsung KS0108B page 8 }
  e_low: { min: 450ns, source: Samsung KS0108B page 8 }
  e_rise: { max: 25ns, source: Samsung KS0108B page 8 }
  e_fall: { max: 25ns, source: Samsung KS0108B page 8 }
  address_setup: { min: 140ns, source: Samsung KS0108B page 8 }
  address_hold: { min: 10ns, source: Samsung KS0108B page 8 }
  data_setup: { min: 200ns, source: Samsung KS0108B page 8 }
  data_hold: { min: 10ns, source: Samsung KS0108B page 8 }
  access: { max: 320ns, source: Samsung KS0108B page 8 }
  output_hold: { min: 20ns, source: Samsung KS0108B page 8 }
  busy:
    max: 75us
    source: Samsung KS0108B pages 6 and 12 (three clocks of at most 20 us)
    conflict: that makes 60 us; a quarter is added, as the figure is derived and not printed
  reset_pulse: { min: 1us, drive: 2ms, source: Samsung KS0108B page 11 }
  reset_rise: { max: 200ns, source: Samsung KS0108B page 11 }

supply:
  voltage: { min: 4.5V, typical: 5V, max: 5.5V, source: the usual 5 V within 10% }
