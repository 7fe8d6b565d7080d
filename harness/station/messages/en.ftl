### The station's pages.

## Every page

nav-start = Inspect
nav-lots = Lots
nav-suppliers = Suppliers
nav-soaks = Soaks
nav-setup = Set up
nav-label = Pages
other-language = 中文
simulated = SIMULATED
simulated-rig = A model stands in for each module. Nothing here says anything of real parts.
rig-and-operator = Rig { $rig } · { $operator }
no-operator = no inspector named
lost-station = The station does not answer. Do not scan until this line is gone.
store-away = The records' server is away. Units are kept on this computer and sent later; no lot is accepted or signed until then.
detail = Technical detail
cancel = Cancel
search = Search
newer = Newer
older = Older
none-yet = There are none yet.
problem-title = That did not work
back-to-start = Back to the start
token-title = Access token
token-advice = This station needs the token that it was started with.
token-enter = Enter

## Columns and fields

lot = Lot
supplier = Supplier
module = Module
opened = Opened
serial = Serial
when = When (UTC)
result = Result
tested = Tested
defective = Defective
defects = Defects
reason = Reason
your-name = Your name
of = { $part } of { $whole }

## Dispositions and verdicts

disposition-undecided = Open
disposition-accepted = Accepted
disposition-rejected = Rejected
disposition-sorted = Sorted
disposition-held = Held
disposition-concession = Accepted on concession
verdict-pass = Pass
verdict-fail = Fail
verdict-error = Rig error
verdict-inconclusive = Unsure
verdict-not-checked = Not checked
verdict-reseat = Reseat
verdict-unfinished = Not finished
verdict-voided = Voided
role-sample = in the sample
role-retest = retest
role-not-counted = not counted
role-extra = beyond the sample
role-logged = logged, with no test
role-voided = voided
severity-normal = normal
severity-tightened = tightened
severity-reduced = reduced
severity-stopped = stopped

## Opening a lot

resume-heading = Go on with a lot
new-heading = Open a lot
field-operator = Inspector
field-lot_size = Units in the lot
field-lot = Lot
field-supplier = Supplier
field-module = Module
field-method = Sampling
field-level = Inspection level
field-aql_major = AQL, major defects
field-aql_minor = AQL, minor defects
field-aql_critical = AQL, critical defects
field-sample_size = Sample size
field-accept = Accept with up to
field-severity = Strictness
field-part_number = Part number
field-order_number = Order number
field-date_code = Date code
field-serial_pattern = Serial pattern (a regular expression)
field-follows = Rejected lot that this one follows
field-reason = Reason
field-by = Your name
field-note = Note
field-serial = Serial
field-ruling = Decision
method-table = Standard tables
method-zero = Zero acceptance (c = 0)
method-hand = A plan of our own
method-all = Every unit
choose = Choose…
level-usual = The usual one
critical-none = None allowed
severity-by-history = By the supplier's history
more-terms = More: order, serial pattern, strictness
open-lot = Open the lot and scan
plan-heading = The plan
plan-waiting = The plan shows here once the lot's size and its AQLs are filled in.
plan-draw = Draw { $count } units at random.
plan-all = Inspect all { $count } units.
plan-resumes = This lot is on record already, and will be resumed.
plan-overrides = This strictness is against the switching rules, and the report will say so.
plan-new-supplier = This supplier has no earlier lot of this module here.
plan-class = Defects
plan-sample = Sample
plan-accept = Accept
plan-reject = Reject

## Scanning

scan-label = Scan or type the serial
scan-go = Test
ready = Ready
testing = Testing
testing-case = Now: { $case }
rig-in-use = The rig is in use on another page.
next-first = Look the unit over, seat it, and then scan it. The scan switches it on.
next-wait = Leave the unit in the socket.
next-unit = Take it out. Seat the next unit, and scan it.
next-set-aside = Set it aside with the rejects. Seat the next unit, and scan it.
next-reseat = It may sit badly. Take it out, seat it again, and scan it again.
next-again = It is not counted. Mend the cause, and scan the same unit again.
next-decided = Stop: the lot is decided.
next-set-aside-decided = Set it aside with the rejects, and stop: the lot is decided.
reseated = I have seated it again
is-retest = This was a retest. The unit counts once, and a defect stays.
awaiting-reseat = Still to be seated again and tested: { $serials }
lot-is = Lot: { $disposition }
to-sign-off = Sign off and print
to-next-lot = Next lot
to-lot = Units, voiding and sign-off
count-tested = tested
count-found = { $class } defective
count-limits = accept up to { $accept }, reject at { $reject }
count-any = any one rejects the lot
places = Where: { $places }
pins = Connector pins: { $pins }
connector = The connector, with the suspect pins marked
picture-glass = The glass, with each defect marked
picture-diff = The dots that came back wrong
picture-photo = The inspector's photo
limits-changed = The limits have changed since this lot was begun. To go on with the new ones, say why.
limits-confirm = Go on with the new limits
demo-heading = Simulated unit
demo-sound = Good
demo-dead-dot = Dead dot or segment
demo-missing-line = Missing line
demo-bridge = Solder bridge
demo-bad-seat = Badly seated
demo-scan = Scan a made-up serial

## Cosmetic defects

cosmetic-heading = Seen a cosmetic defect?
cosmetic-note = Note, such as where it is
cosmetic-photo = Photo (JPEG, PNG or BMP)
cosmetic-for-next = It is on the unit that I scan next
cosmetic-for-last = It is on { $serial }
pending = For the unit that you scan next:
pending-photo = with a photo
pending-clear = Take back

## The limits in the built-in fixture of the Dongfu module, whose English is in that fixture


## The check by eye

eye-pattern = Pattern { $number } of { $count }: does the glass show this?
eye-blank = The camera sees nothing. Does the glass show this?
eye-picture = What the glass should show
eye-yes = Yes
eye-no = No
eye-more = Or say what is wrong:
eye-b = Blank
eye-r = Row wrong
eye-c = Column wrong
eye-d = Dot wrong
eye-s = Segment wrong
eye-j = Neighbours joined
eye-f = Too faint
eye-unsure = Cannot tell

## Refusals

refused-busy = The rig is still at work, so that was not taken. Wait for the verdict.
refused-double = That was the same scan twice, so it was taken once.
refused-stale = This page was out of date, so nothing was done. Check it, and do that again.
refused-decided = The lot is decided, so { $text } was not tested. Open the next lot.
refused-pattern = { $text } does not match this lot's serial pattern, so nothing was tested.
refused-doubt = “{ $text }” does not look like a unit's serial, so nothing was tested.
is-a-serial = It is a serial: test it
refused-missing = Fill in “{ $text }”.
refused-field = “{ $text }” cannot be used as it is.
refused-picture = That file is no picture that can be read. Use a JPEG, PNG or BMP.
refused-large = That file is too large. The limit is { $text } MB.
refused-module = This station is not set up for { $text }.
refused-unknown = There is no such page or record.
refused-foreign = This request came from another site, or by a name that the station does not have.
refused-token = This station needs its access token.
refused-input = Nothing was done.
refused-rig = The rig or the store did not work.

## A lot

lot-heading = Lot { $name }
lot-about = { $supplier } · { $module } · { $size } units
lot-signed = Signed by { $by } on { $day }
lot-lapsed = The records have changed since it was signed. Sign it again.
lot-held = The stations' results together need a person's decision.
lot-unseen = Nobody saw the glass of { $count } of its units.
lot-scan = Scan units
lot-cover = Print the cover
lot-report = Full report
lot-sheet = Spreadsheet
print = Print
sign-heading = Sign off
sign-as-inspected = As inspected
sign-concession = Accept on concession
sign-rejection = Reject
sign-reason = Reason (needed for a concession or a rejection)
sign = Sign
units-heading = Tests, latest first
only-failed = Only those that did not pass
all-tests = All tests
void = Void…
void-heading = Void the tests of
void-advice = They stay on the record with your reason, and no longer count.
void-confirm = Void
ledger-heading = Corrections and signatures
change-void = voided { $serial }
change-class = changed a defect's class on { $serial }
change-terms = corrected the terms
change-details = corrected the details
change-limits = went on with other limits
change-joined = merged the lot from several stations
change-left-out = could not merge a part with other terms
change-signed = signed
lots-search = Lot, supplier or serial

## Suppliers

supplier-lots = Lots
supplier-latest = Latest lot
supplier-trend = Defective share of each lot's sample
supplier-defects = Defects in these lots
supplier-figures = Figures, lot by lot
supplier-figures-about = Range, quartiles and median of each sample. The dashed line is the limit.
supplier-next = Next lot, { $class } defects: { $severity }

## Soaks

soak-profile = Profile
soak-exposure = Exposure
soak-hours = { $done } of { $planned } h
soak-running = Running
soak-stopped = Stopped
soak-pass = Pass
soak-fail = Fail
soak-counts = Failures: { $failures } · upsets: { $upsets } · rig events: { $events }
soak-last = Last entry: { $when } UTC
soak-advice = Soaks are started with the command “lcdrig soak”, on the same store.
plot-module-errors-upsets-and-failures = module errors: upsets and failures
plot-rig-events = rig events
plot-temperature = temperature
plot-humidity = humidity
plot-supply-current = supply current
plot-contrast-ratio = contrast ratio
plot-needed = { $name } needed
plot-measured = { $name } measured

## Setting up

camera-heading = Camera
camera-advice = Seat a good unit. It is on, and shows a pattern, for as long as you watch.
camera-start = Start the live view
camera-stop = Stop
camera-none = This rig has no camera, so the inspector checks the glass by eye.
camera-picture = What the camera sees
camera-focus = Sharpness: { $now } (best so far: { $best }). Turn the lens until it is highest.
exposure-good = The exposure is good.
exposure-dark = Too dark: add light, or raise the exposure.
exposure-clipped = Too bright: lower the exposure.
camera-checking = Trying the glass check…
camera-good = The glass check passes with this set-up.
camera-failed = The glass check fails this unit. If the unit is good, the set-up is not.
camera-unsure = The glass check cannot decide with this set-up.
doubt-blurred = The picture is blurred: focus the camera.
doubt-glare = Glare hides part of the glass: move the lamp, or lower the exposure.
doubt-cut-off = Part of the glass is out of view: frame all of it, with a margin.
doubt-no-module = The camera does not see the module: aim it there.
doubt-moved = The camera or the module moved: fix both.
doubt-noisy = The picture is noisy: add light.
doubt-lagging = The glass had not settled: give it a longer wait.
doubt-small = The dots are too small in the picture: move closer.
doctor-heading = Doctor
doctor-advice = Checks each part of the rig. It switches the socket's power.
doctor-start = Check the rig
doctor-running = Checking…
doctor-part = Part
doctor-lock = Lock
    .advice = Another run holds the rig; end it.
doctor-probe = Debug probe
    .advice = Check the probe's USB cable and its three wires.
doctor-permissions = Permissions
    .advice = Install the udev rule, and plug the probe in again.
doctor-port = Serial port
    .advice = Check the USB cable, and the port in the rig file.
doctor-image = Firmware file
    .advice = Build or install the firmware.
doctor-firmware = Firmware
    .advice = The Pico does not answer as it should; flash it.
doctor-power = Power switch
    .advice = Check the module's supply and its switch.
doctor-meter = Current meter
    .advice = Check the meter's wires.
doctor-wiring = Wiring
    .advice = Check the wires between the Pico and the socket.
doctor-observer = Pin sampler
    .advice = Check the sampler's wires and its ground.
doctor-camera = Camera
    .advice = Check the camera's cable and its command.
doctor-socket = Socket
    .advice = Seat a good unit.
