# The reference rig of docs/rig.md: a Raspberry Pi, a Debug Probe and a Pico.
version: 2
name: pi-pico

# The one module that the socket is wired for: an id, or a fixture's path.
module: gh240128-5101

# With several probes, add the serial number to both: 2e8a:000c:SERIAL.
probe:
  usb: 2e8a:000c
  speed: 4MHz
link:
  usb: 2e8a:000c
  baud: 115200

# One way, from the Pico's output register to the module's pin: pad, 74LVC8T245 and 15 cm of cable.
# These are estimates. With the delay loop wired, the rig measures its own delay.
shifter:
  delay: 15ns
  skew: 5ns
  loop: true

# GPIO numbers are the Pi's BCM numbers.
power:
  gpio: 17
  settle: 100ms

meter:
  ina226: { bus: 1, address: 0x40, shunt: 0.1ohm, tolerance: 1% }
  cut_off: 400mA

observer:
  pi:
    data: [4, 5, 6, 7, 8, 9, 10, 11]
    control: [20, 21, 22, 23, 24, 25, 26]

# Without a camera, only an operator can check the glass.
# camera:
#   command: [rpicam-still, --nopreview, --timeout, "500", --output, "{photo}"]

# For soaks at a set temperature.
# chamber:
#   temperature: { file: /sys/class/hwmon/hwmon1/temp1_input }
