version: 1
id: 240128k
description: 240128K series, 240x128
sheet: 240128K series user manual, V2.0
controller: t6963c
glass: { width: 240, height: 128, source: section 3 }

connector:
  source: section 4.1
  pins:
    1: FG
    2: VSS
    3: VDD
    4: V0
    5: WR
    6: RD
    7: CE
    8: CD
    9: RST
    10: DB0
    11: DB1
    12: DB2
    13: DB3
    14: DB4
    15: DB5
    16: DB6
    17: DB7
    18: FS
    19: LED+
    20: LED-
    21: VEE

timing:
  cd_setup: { min: 100ns, source: section 5 }
  cd_hold: { min: 10ns, source: section 5 }
  pulse: { min: 80ns, source: section 5 }
  data_setup: { min: 80ns, source: section 5 }
  data_hold: { min: 40ns, source: section 5 }
  access: { max: 150ns, source: section 5 }
  output_hold: { min: 10ns, source: section 5 }
  output_release: { max: 50ns, source: section 5 }
  busy:
    max: 100us
    source: 240128K manual, section 6.1 (32 clocks, at the slowest oscillator of 0.4 MHz)
    conflict: that makes 80 us; a quarter is added, as it is given as a duration and not as a limit
  reset_pulse:
    min: 909ns
    drive: 1ms
    source: Toshiba T6963C page 5 (5 clocks, at the fastest oscillator)
    conflict: Densitron's notes ask for 1 ms after power-up

supply:
  voltage: { min: 4.5V, typical: 5V, max: 5.5V, source: section 4.3 }
  current:
    max: 76.1mA
    source: section 4.4, backlight off
    conflict: the sheet's minimum of 75.8 mA is not enforced, as so narrow a band can only be one unit's reading

notes:
  - Pins 19 to 21 differ from gh240128-5101. That module's cable shorts this one's LCD supply output (pin 21).
  - The sheet gives no hardware column count, so the suite finds it.
  - The sheet's table prints the cursor shape command as 11000nnn; Toshiba's 10100nnn is used.
  - Inputs need 3.7 V (section 4.4), more than the chip's own 2.8 V.
