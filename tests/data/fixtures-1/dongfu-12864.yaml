version: 1
id: dongfu-12864
description: Dalian Dongfu 128x64 STN with a light-controlled backlight
sheet: Dalian Dongfu 128x64 module specification
controller: ks0108
glass:
  width: 128
  height: 64
  polarity: positive
  response: 190ms
  min_contrast: 2
  # A dead dot is a spot of 0.48 mm. The sheet's table allows one such spot, and in its next row none over 0.3 mm.
  minor: [glass-dot]
  allowed_dots: 0
  source: sections 3, 5.3 (at 25 C; the response takes 2 s at 0 C) and 7.4

connector:
  source: section 6.2
  pins:
    1: CS2
    2: NC
    3: VSS
    4: CS1
    5: RST
    6: NC
    7: NC
    8: VDD
    9: VEE
    10: DI
    11: RW
    12: E
    13: DB0
    14: DB1
    15: DB2
    16: DB3
    17: DB4
    18: DB5
    19: DB6
    20: DB7

chip:
  selects:
    - { CS1: 1 }
    - { CS1: 0 }
  source: section 6.2

timing:
  e_cycle: { min: 1000ns, source: section 6.3 }
  e_high: { min: 450ns, source: section 6.3 }
  e_low: { min: 450ns, source: section 6.3 }
  e_rise: { max: 25ns, source: section 6.3 }
  e_fall: { max: 25ns, source: section 6.3 }
  address_setup: { min: 140ns, source: section 6.3 }
  address_hold: { min: 10ns, source: section 6.3 }
  data_setup: { min: 200ns, source: section 6.3 }
  data_hold:
    min: 10ns
    drive: 20ns
    source: Samsung KS0108B page 8
    conflict: section 6.3 swaps the two hold times and gives 20 ns
  access: { max: 320ns, source: section 6.3 }
  output_hold:
    min: 10ns
    source: section 6.3
    conflict: Samsung gives 20 ns; a module is held only to what its own sheet promises
  busy:
    max: 75us
    source: Samsung KS0108B pages 6 and 12 (three clocks of at most 20 us)
    conflict: that makes 60 us; a quarter is added, as the figure is derived and not printed
  reset_pulse: { min: 1us, drive: 2ms, source: Samsung KS0108B page 11 }
  reset_rise: { max: 200ns, source: Samsung KS0108B page 11 }

supply:
  voltage: { min: 4.5V, typical: 5V, max: 5.5V, source: section 5.2 }
  current:
    typical: 3.2mA
    max: 4.43mA
    source: sections 5.2 and 5.4.1 (logic, LCD drive and the idle backlight driver, summed)
    conflict: the LCD drive is counted because a note in section 5.2 says that the module makes its own

inspection:
  level: I
  source: sections 7.2 and 7.4; for the AQL the sheet names only a company standard, Q/ED-01-98(II)
  cosmetic:
    - { name: spot, class: minor, what: "black or white spots, over 0.3 mm and too many (item 2)" }
    - { name: line, class: minor, what: "black or white lines, over 0.03 mm wide and too many (item 3)" }
    - { name: pinhole, class: minor, what: "pinholes or misshapen dots (item 4)" }
    - { name: uneven, class: minor, what: "patches of uneven contrast, over 0.7 mm and too many (item 5)" }
    - { name: polariser-hole, class: minor, what: "holes in the polariser, over 0.4 mm and too many (item 6)" }
    - { name: scratch, class: minor, what: "dents or scratches in the polariser (item 7)" }
    - { name: stain, class: minor, what: "a stain that does not wipe off (item 8)" }
    - { name: rainbow, class: minor, what: "a rainbow in the viewing area (item 9)" }
    - { name: window, class: minor, what: "the seal or the polariser's edge shows in the window (item 10)" }
    - { name: bezel, class: minor, what: "rust or a deep scratch on the bezel (item 11)" }
    - { name: crack, class: minor, what: "a crack in the substrate (item 12)" }
    - { name: assembly, class: major, what: "a part missing, wrong, reversed or peeling (item 13)" }
    - { name: placement, class: minor, what: "an IC's pins over half off their pads (item 14)" }
    - { name: solder-ball, class: major, what: "a solder ball over 0.45 mm (item 15)" }
    - { name: solder, class: minor, what: "a solder ball over 0.3 mm, or a splash over 0.5 mm (item 15)" }
    - { name: track-broken, class: major, what: "a track nearly cut through (item 16)" }
    - { name: track, class: minor, what: "a track lightly damaged (item 16)" }
    - { name: repair, class: minor, what: "two or more jumper wires, or a short cut open (item 17)" }
    - { name: tab, class: minor, what: "a bezel tab missing or bent (item 18)" }
    - { name: marking, class: minor, what: "a marking wrong, unclear, or over a third missing (item 19)" }

reliability:
  - name: hot-operation
    powered: true
    stages: [{ temperature: 70C, tolerance: 2C, duration: 96h }]
    contrast_change: 10%
    current_ratio: 2
    source: section 8.2, test 1
  - name: cold-operation
    powered: true
    stages: [{ temperature: -23.5C, tolerance: 1.5C, duration: 96h }]
    contrast_change: 10%
    current_ratio: 2
    source: section 8.2, test 2
  - name: humid-operation
    powered: true
    stages: [{ temperature: 40C, humidity: 95%, duration: 120h }]
    contrast_change: 10%
    current_ratio: 2
    source: section 8.2, test 3
  - name: hot-storage
    stages: [{ temperature: 80C, tolerance: 2C, duration: 96h }]
    recovery: 24h
    contrast_change: 20%
    source: section 8.2, test 4
  - name: cold-storage
    stages: [{ temperature: -30C, tolerance: 3C, duration: 96h }]
    recovery: 24h
    contrast_change: 20%
    source: section 8.2, test 5
  - name: humid-storage
    stages: [{ temperature: 60C, humidity: 95%, duration: 120h }]
    recovery: 24h
    contrast_change: 20%
    source: section 8.2, test 6
  - name: thermal-shock
    stages:
      - { temperature: 25C, duration: 5min }
      - { temperature: -30C, duration: 30min }
      - { temperature: 25C, duration: 5min }
      - { temperature: 70C, duration: 30min }
    cycles: 5
    current_ratio: 2
    source: section 8.2, test 7
    conflict: the sheet prints 30 C for the cold stage, most likely for -30 C
  - name: vibration
    stages: [{ vibration: "10-55-10 Hz, 1.5 mm, one cycle per axis", duration: 2h }]
    cycles: 3
    current_ratio: 2
    source: section 8.2, test 8

notes:
  - CS2 is no chip select but the backlight enable. It is held low.
  - The pin table has CS1 high for the left half, the sample code low. If the halves show swapped, swap the two selects.
  - The sheet calls VEE (pin 9) both internal and a -10 V supply. Measure it before connecting anything.
