### The cover, and the names of defects and tests.

## General

list-gap = {", "}
class-critical = critical
class-major = major
class-minor = minor

## The cover

cover-title = Delivery { $name }: { $outcome }
cover-heading = Inspection of delivery { $name }
cover-practice = PRACTICE ONLY.
cover-simulated = A computer stood in for each module. No real parts were tested.
cover-accepted = accepted
cover-rejected = rejected
cover-sorted = sorted
cover-undecided = not decided yet
cover-concession = accepted as an exception
cover-tested = We tested { $tested } of the { $size } display modules, and found a fault in { $defective ->
        [0] none
        *[other] { $defective }
        } of those.
cover-beyond = We also found a fault in { $count ->
        [one] 1 module
        *[other] { $count } modules
        } outside the sample.
cover-over-plan = That is more than the plan below allows.
cover-within-plan = The plan below allows that result.
cover-held = Our test benches gave different results, which a person has to weigh.
cover-unsent = Some of the records have not reached our server yet.
cover-more-to-test = More modules are still to be tested.
cover-all-tested = We tested all { $size } display modules: { $good } good, { $defective } faulty.
cover-testing-all = We are testing every module, and have done { $tested } of { $size }.
cover-ruled-concession = { $by } decided to accept it all the same: { $reason }
cover-ruled-rejection = { $by } decided to reject it: { $reason }
cover-unseen = On { $count ->
        [one] 1 module
        *[other] { $count } modules
        } nobody checked the picture on the screen.
cover-corrected = The record has { $count ->
        [one] 1 later change
        *[other] { $count } later changes
        }. The full report says what, who, when and why.
cover-supplier = Supplier
cover-product = Product
cover-part-number = Part number
cover-order-number = Order number
cover-date-code = Date code
cover-follows-rejected-lot = Follows rejected delivery
cover-inspected-again-as = Inspected again as
cover-when = Tested
cover-days = { $first } to { $last }
cover-by = , by { $names }
cover-plan = The plan
cover-by-hand = The sample size and the number of faults allowed were set for this delivery.
cover-standard = The plan follows the sampling standard ANSI/ASQ Z1.4, level { $level } ({ $meaning }).
cover-zero-acceptance = The plan is worked out from the sampling standard ANSI/ASQ Z1.4, level { $level } ({ $meaning }). It allows no faults, in the smallest sample that catches a bad delivery as surely as the standard's own.
cover-level-usual = the usual sample size
cover-level-smaller = a smaller sample than usual
cover-level-larger = a larger sample than usual
cover-level-special = a very small sample
cover-caught = It stops nine out of ten deliveries in which { $percent }% of the modules have a major fault.
cover-kind-of-fault = Kind of fault
cover-limit = Agreed limit
cover-strictness = Strictness
cover-sample = Sample
cover-allowed = Allowed
cover-found = Found
cover-critical = Critical (could do harm)
cover-major = Major (not fit for use)
cover-minor = Minor (still usable)
cover-aql = { $percent }% faulty
cover-normal = normal
cover-tightened = stricter
cover-reduced = lighter
cover-stopped-early = Testing stopped early, as the rest of the sample could not change the result.
cover-findings = What we found
cover-fault = Fault
cover-kind = Kind
cover-modules = Modules
cover-serials = Serial numbers
cover-and-more = and more
cover-more-faults = The full report has { $count } more.
cover-signed = Signed
cover-unsigned = Nobody has signed this result yet.

## Defects in plain words, for the cover

plain-cosmetic = Seen by the inspector: { $name }
plain-blank = The screen stays blank
plain-faint = The picture is too faint
plain-line = A line across the screen is missing or always on
plain-picture = Parts of the picture are wrong or missing
plain-current = It uses too much power
plain-dead = All or part of it does not respond
plain-connection = A connection is broken, or touches another
plain-memory = It does not keep what it is told to show
plain-slow = It is slower than its maker promises
plain-letters = Letters have the wrong shape
plain-other = It failed an electrical test

## Defects that a test finds

failed-case = Failed the test: { $case }
or-the-like = { $name }, or the like
defect-absent = No answer
    .advice = The module has no power, or does not sit in the socket.
defect-data-stuck = Data line stuck
    .advice = Look for a short to ground or to the supply.
defect-control-stuck = Control line stuck
    .advice = Look for a short to ground or to the supply.
defect-data-short = Lines shorted
    .advice = Look for a solder bridge between the marked pins.
defect-data-open = Line open
    .advice = Look for a dry joint or a cracked track.
defect-data-swap = Lines swapped
    .advice = The pins differ from the sheet's.
defect-select-inverted = Chip select inverted
    .advice = It may be another variant of the module.
defect-font-stuck = Font pin has no effect
defect-chip-dead = Driver chip dead
    .place = chip { $place }
defect-busy-stuck = Controller stays busy
    .advice = Its oscillator may have stopped.
defect-reset-stuck = Controller stays in reset
    .advice = Check the module's reset circuit.
defect-opcode-dead = A command has no effect
    .place = command { $place }
defect-rom-glyph = Wrong character shape
    .place = code { $place }
defect-sta6-stuck = Error flag never set
defect-wrong-columns = Wrong column setting
defect-drop-writes = Writes get lost
defect-ram-stuck = Memory bit stuck
defect-ram-transition = Memory bit cannot change back
defect-ram-coupling = Memory bits disturb each other
defect-ram-leak = Memory bit fades
defect-ram-short = Too little memory
defect-addr-stuck = Address line stuck
    .advice = The picture repeats on the screen.
defect-slow-read = Reads too slow
defect-slow-busy = Busy for too long
defect-short-hold = Read data not held
defect-needs-setup = Needs too long a set-up time
defect-needs-hold = Needs too long a hold time
defect-needs-pulse = Needs too long a pulse
defect-over-current = Current too high
    .advice = Look for a short, or a backlight that is fed from VDD.
defect-unlike-reference = Unlike the known-good unit
defect-glass-blank = Screen blank
    .advice = If every unit fails so, check the contrast voltage.
defect-glass-row = Row missing or always on
    .place = row { $place }
defect-glass-col = Column missing or always on
    .place = column { $place }
defect-glass-dot = Dead dot
    .place = dot { $place }
defect-glass-segment = Segment missing or always on
    .place = segment { $place }
defect-glass-bridge = Neighbours joined
defect-glass-faint = Faint part
defect-glass-swap = Parts in each other's places
defect-glass-other = Wrong picture
defect-low-contrast = Too faint
    .advice = If every unit fails so, check the contrast voltage.
defect-rig-open = A wire of the rig is open
defect-rig-swap = Two wires of the rig are swapped
defect-rig-short = Two wires of the rig are shorted
defect-rig-wire = A wire of the rig is wrong

## Defects that an inspector logs

cosmetic-spot = spot
cosmetic-line = line
cosmetic-pinhole = pinhole
cosmetic-uneven = uneven
cosmetic-polariser-hole = polariser hole
cosmetic-scratch = scratch
cosmetic-stain = stain
cosmetic-rainbow = rainbow
cosmetic-window = window
cosmetic-bezel = bezel
cosmetic-crack = crack
cosmetic-assembly = assembly
cosmetic-placement = placement
cosmetic-solder-ball = solder ball
cosmetic-solder = solder
cosmetic-track-broken = track broken
cosmetic-track = track
cosmetic-repair = repair
cosmetic-tab = tab
cosmetic-marking = marking
cosmetic-other-major = other major
cosmetic-other-minor = other minor
cosmetic-other-critical = other critical

## Tests

case-supply_current = supply current
case-socket = contact
case-status = status
case-data_lines = data lines
case-address_lines = address lines
case-timing = timing
case-shortest_setup = shortest set-up time
case-fastest_clock = fastest clock
case-chip_enable = chip enable
case-chip_selects = chip selects
case-ram_size = memory size
case-ram = memory
case-retention = memory retention
case-pointer = address pointer
case-single_access = single access
case-auto_access = auto access
case-bit_set_reset = bit set and reset
case-dummy_read = dummy read
case-column_wrap = column wrap
case-pages = pages
case-reset = reset
case-picture = picture
case-start_line = start line
case-screen_peek = screen peek
case-screen_copy = screen copy
case-screen_error = error flag
case-graphics = graphics
case-homes_and_areas = homes and areas
case-mode_or = OR mode
case-mode_xor = XOR mode
case-mode_and = AND mode
case-display_modes = display modes
case-attributes = attributes
case-cursor = cursor
case-blink = blink
case-font_6x8 = narrow font
case-cg_ram = own characters
case-cg_external = external characters
case-cg_external_modes = modes with external characters
case-rom_structure = built-in characters
case-rom_golden = built-in characters against the golden
case-read = reading
case-read_modify_write = read and write back
case-commands = commands
case-single_write = single writes
case-successive_write = successive writes
case-walking_segment = each segment
case-digits = digits
case-address_counter = address counter
case-clear_and_home = clear and home
case-entry_modes = entry modes
case-cursor_move = cursor moves
case-four_bit = 4-bit bus
case-display_shift = display shift
case-entry_shift = shift with each write
case-display_off = display off
case-reference = known-good unit
case-margin = timing margins
case-glass = glass
