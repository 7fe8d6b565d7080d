version: 1
id: gh240128-5101
description: Huayuan 240x128 STN, white on blue, LED backlight
sheet: Shenzhen Huayuan GH240128-5101 specification, revision A/0, 2011-07-27
controller: t6963c
glass:
  width: 240
  height: 128
  polarity: negative
  response: 250ms
  min_contrast: 2
  source: sections 1 and 10 (the contrast is the one that bounds the viewing angle)

connector:
  source: section 5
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
    19: VEE
    20: LED+
    21: LED-

chip:
  columns: 32
  source: section 8

timing:
  cd_setup:
    min: 100ns
    source: Toshiba T6963C page 31
    conflict: section 7 gives 10 ns
  cd_hold: { min: 10ns, source: section 7 }
  pulse: { min: 80ns, source: section 7 }
  cycle:
    min: 200ns
    source: section 7
    conflict: Toshiba has no such figure; a byte takes 16 clocks, which the status poll covers
  data_setup: { min: 80ns, source: section 7 }
  data_hold: { min: 40ns, source: section 7 }
  access: { max: 150ns, source: section 7 }
  output_hold: { min: 10ns, source: section 7 }
  output_release: { max: 50ns, source: section 7 }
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
  voltage: { min: 4.8V, typical: 5V, max: 5.2V, source: section 2 }
  current:
    typical: 25mA
    max: 190mA
    source: section 2
    conflict: the typical figure is with the backlight off; the only maximum is with it on

reliability:
  - name: hot-operation
    powered: true
    stages: [{ temperature: 70C, tolerance: 2C, duration: 72h }]
    source: section 9, test 1
  - name: cold-operation
    powered: true
    stages: [{ temperature: -20C, tolerance: 2C, duration: 72h }]
    source: section 9, test 2
  - name: humid-operation
    powered: true
    stages: [{ temperature: 50C, tolerance: 5C, humidity: 90%, duration: 72h }]
    source: section 9, test 3
    conflict: the sheet does not say whether the module is powered
  - name: thermal-shock
    stages:
      - { temperature: -30C, tolerance: 2C, duration: 30min }
      - { temperature: 25C, duration: 5min }
      - { temperature: 80C, tolerance: 2C, duration: 30min }
    cycles: 10
    source: section 9, test 4
  - name: vibration
    stages: [{ vibration: "10-50-10 Hz, 1.5 mm, one cycle per axis", duration: 3h }]
    cycles: 3
    source: section 9, test 5

notes:
  - Pins 19 to 21 differ from 240128k. That module's cable shorts this one's LCD supply output (pin 19).
  - The sheet calls pin 1 GND; it is the frame, and logic ground is pin 2.
  - The sheet gives 001 as the reverse attribute; Toshiba's 101 is used.
  - 32 columns of the 6x8 font cover only 192 dots, unless FS also switches the column count.
