version: 1
id: sg19264a-2
description: 192x64, three column drivers
sheet: Specification for LCD module SG19264A-2
controller: ks0108
glass: { width: 192, height: 64, source: section 2 }

connector:
  source: section 4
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
    16: RST
    17: CS2
    18: CS3
    19: VEE
    20: LED+

chip:
  selects:
    - { CS1: 1 }
    - { CS2: 1 }
    - { CS3: 1 }
  source: section 5, the RAM address table

timing:
  e_cycle: { min: 1000ns, source: section 6 }
  e_high: { min: 450ns, source: section 6 }
  e_low: { min: 450ns, source: section 6 }
  e_rise: { max: 25ns, source: section 6 }
  e_fall: { max: 25ns, source: section 6 }
  address_setup: { min: 140ns, source: section 6 }
  address_hold: { min: 10ns, source: section 6 }
  data_setup: { min: 200ns, source: section 6 }
  data_hold: { min: 10ns, source: section 6 }
  access: { max: 320ns, source: section 6 }
  output_hold:
    min: 20ns
    source: section 6
    conflict: the sheet prints the write hold's symbol for this row too
  busy:
    max: 75us
    source: Samsung KS0108B pages 6 and 12 (three clocks of at most 20 us)
    conflict: that makes 60 us; a quarter is added, as the figure is derived and not printed
  reset_pulse: { min: 1us, drive: 2ms, source: Samsung KS0108B page 11 }
  reset_rise: { max: 200ns, source: Samsung KS0108B page 11 }

supply:
  voltage: { min: 4.75V, typical: 5V, max: 5.25V, source: section 7 }

notes:
  - The selects are active high on paper, but many such boards are active low. For those, set each select to 0.
  - The sheet has status bit 5 set for on; Samsung's set for off is used.
  - The sheet's status read (R/W low, D/I high) would write RAM; Samsung's is used.
  - The supply must be stable before any signal, and outlast them (section 7).
