//! The glass: the simulated camera, photos taken earlier, a camera command, and an operator.

use image::imageops;

use crate::support::{MODULES, Ran, Sandbox, lcdrig};

pub fn findings(ran: &Ran) -> Vec<String> {
    let finding = |found: &serde_json::Value| {
        format!("{} {} {}", found["kind"], found["places"], found["class"]).replace('"', "")
    };
    ran.list("diagnosis").iter().map(finding).collect()
}

#[test]
fn each_glass_fault_is_found_at_its_place_and_by_no_read_back() {
    for (module, fault, finding, words) in [
        ("dongfu-12864", "glass-blank", "glass-blank [] major", "shows nothing"),
        ("dongfu-12864", "glass-row:0", "glass-row [0] major", "row 0 is missing"),
        ("dongfu-12864", "glass-col:127=1", "glass-col [127] major", "column 127 is stuck on"),
        ("dongfu-12864", "glass-dot:5,63", "glass-dot [5,63] minor", "column 5, row 63 is dead"),
        ("dongfu-12864", "glass-bridge:row=7/on", "glass-bridge [row=7] major", "rows 7 and 8"),
        ("dongfu-12864", "low-contrast", "low-contrast [] major", "the least allowed is 1.4"),
        ("dongfu-12864", "select-inverted", "glass-swap [] major", "halves are swapped"),
        ("tian-dm10-02", "glass-segment:3A", "glass-segment [3A] major", "never switches"),
        ("tian-dm10-02", "glass-bridge:2B+2C", "glass-bridge [2B+2C] major", "bridged"),
    ] {
        let (sandbox, run) = (Sandbox::new(), format!("run --module {module} --fault {fault}"));
        let ran = sandbox.lcdrig(&run).exits(1).says(words);
        assert_eq!(findings(&ran), [finding]);
        let failed: Vec<_> =
            ran.list("tests").iter().filter(|test| test["verdict"] == "fail").collect();
        assert!(failed.len() == 1 && failed[0]["basis"] == "glass", "{fault}");
        let annotated = image::open(sandbox.path(failed[0]["files"][0].as_str().unwrap())).unwrap();
        assert!(annotated.into_rgb8().pixels().any(|pixel| pixel[0] > 200 && pixel[1] < 50));
    }
}

#[test]
fn a_dead_write_only_module_never_passes_a_glass_check() {
    let sandbox = Sandbox::new();
    sandbox.lcdrig("glass --module tian-dm10-02 --learn").exits(0);
    for camera in ["tidy", "rough", "shaky", "blurred", "glare", "distant", "cut-off", "knocked"] {
        for dead in ["absent", "chip-dead:1", "opcode-dead:0x03 --goldens ."] {
            let ran = sandbox
                .lcdrig(&format!("glass --module tian-dm10-02 --camera {camera} --fault {dead}"));
            assert!(
                [1, 3, 4].contains(&ran.code) && (camera != "tidy" || ran.code == 1),
                "{}",
                ran.text
            );
        }
    }
    let unseen = lcdrig("run --module tian-dm10-02 --fault absent --camera none").exits(0);
    assert_eq!(unseen.each("not_checked", "what"), ["glass"]);
    assert!(
        lcdrig("run --module tian-dm10-02 --fault absent").exits(1).list("not_checked").is_empty()
    );
}

#[test]
fn photos_that_cannot_decide_are_inconclusive_and_say_why() {
    for (camera, advice) in [
        ("blurred", "focus the camera"),
        ("glare", "move the lamp"),
        ("cut-off", "frame the whole glass"),
    ] {
        for module in ["dongfu-12864", "ht1621-32x4"] {
            let ran =
                lcdrig(&format!("glass --module {module} --camera {camera}")).exits(4).says(advice);
            assert!(ran.list("diagnosis").is_empty());
        }
    }
    lcdrig("glass --module ht1621-32x4 --camera knocked").exits(0).says("taken again");
    // The knock takes a part of this one out of view.
    lcdrig("glass --module dongfu-12864 --camera knocked").exits(4).says("frame the whole glass");
    lcdrig("glass --module dongfu-12864 --camera distant").exits(4).says("move closer");
    let faded = "--fault low-contrast:25%";
    let ran = lcdrig(&format!("glass --module dongfu-12864 {faded}")).exits(0);
    assert!((1.5..2.0).contains(&ran.json["glass"]["contrast"].as_f64().unwrap()));
    Sandbox::new()
        .fixture("dongfu-12864", &[("  allowed_dots:", "  min_contrast: 2\n  allowed_dots:")])
        .lcdrig(&format!("glass --module module.yaml {faded}"))
        .exits(4)
        .says("stray light");
}

#[test]
fn a_shaking_camera_gives_a_still_one_s_findings() {
    for (module, fault, finding) in [
        ("dongfu-12864", "glass-dot:127,0", "glass-dot [127,0] minor"),
        ("dongfu-12864", "glass-row:35=1", "glass-row [35] major"),
        ("tian-dm10-02", "glass-segment:3A", "glass-segment [3A] major"),
    ] {
        for seed in 1..=3 {
            let glass = format!("glass --module {module} --camera shaky --seed {seed}");
            lcdrig(&glass).exits(0);
            assert_eq!(findings(&lcdrig(&format!("{glass} --fault {fault}")).exits(1)), [finding]);
        }
    }
}

#[test]
fn the_fixture_classes_findings_and_can_allow_dots() {
    let sandbox = Sandbox::new();
    sandbox.fixture(
        "dongfu-12864",
        &[("[glass-dot]", "[glass-row]"), ("allowed_dots: 0", "allowed_dots: 1")],
    );
    let glass = |faults: &str| {
        sandbox.lcdrig(&format!("glass --module module.yaml --fault glass-dot:1,2 {faults}"))
    };
    glass("").exits(0).says("allowed: the dot at column 1, row 2");
    assert_eq!(
        findings(&glass("--fault glass-dot:9,9 --fault glass-row:30").exits(1)),
        ["glass-row [30] minor", "glass-dot [1,2] major", "glass-dot [9,9] major"]
    );
}

#[test]
fn learning_confirms_the_segment_map_and_then_finds_misplaced_segments() {
    let sandbox = Sandbox::new();
    let glass = |more: &str| sandbox.lcdrig(&format!("glass --module tian-dm10-02 {more}"));
    glass("--learn --fault glass-swap:8A+8B")
        .exits(4)
        .says("8A and 8B are swapped")
        .says("chip.segments");
    glass("--learn --fault glass-segment:S4").exits(4).says("S4 never switches");
    glass("--learn --fault absent").exits(1);
    assert!(!sandbox.path("golden").exists());
    glass("--fault glass-swap:S1+S5").exits(0).says("places and sizes are not checked");

    glass("--learn --camera rough --seed 5").exits(0);
    glass("--keep-photos photos").exits(0);
    glass("--fault glass-swap:S1+S5").exits(1).says("S1 lights in the place of S5");

    // Most of 1A, the first segment that `on` darkens, is painted over.
    let (on, off) = (sandbox.picture("photos/on.png"), sandbox.picture("photos/off.png"));
    let (left, top, _) = on
        .enumerate_pixels()
        .find(|&(x, y, pixel)| x < 150 && off[(x, y)][0] > pixel[0].saturating_add(40))
        .unwrap();
    let patch = imageops::crop_imm(&off, left.saturating_sub(28), top - 3, 54, 11).to_image();
    rewrite(&sandbox, "photos", |_, photo| {
        imageops::replace(photo, &patch, left.saturating_sub(28).into(), (top - 3).into())
    });
    glass("--photos photos").exits(2).says("learned from a simulated module");
    let layout = sandbox.read("golden/tian-dm10-02/segments.yaml");
    sandbox.write("golden/tian-dm10-02/segments.yaml", layout.replace("simulated", "observed"));
    assert!(findings(&glass("--photos photos").exits(1))[0].starts_with("glass-segment [1A]"));
}

#[test]
fn the_far_segments_of_a_tilted_glass_are_not_taken_for_broken() {
    let sandbox = Sandbox::new();
    sandbox.lcdrig("glass --module tian-dm10-02 --learn").exits(0);
    // At this tilt they have little over half the area that the middle ones would suggest.
    sandbox.lcdrig("glass --module tian-dm10-02 --camera shaky --seed 3924352369").exits(0);
}

pub fn rewrite(sandbox: &Sandbox, folder: &str, edit: impl Fn(&str, &mut image::GrayImage)) {
    for file in
        std::fs::read_dir(sandbox.path(folder)).unwrap().map(Result::unwrap).collect::<Vec<_>>()
    {
        let mut photo = image::open(file.path()).unwrap().into_luma8();
        edit(&file.file_name().to_string_lossy(), &mut photo);
        photo.save(file.path()).unwrap();
    }
}

fn with_photos(faults: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.lcdrig(&format!("glass --module dongfu-12864 --keep-photos photos {faults}"));
    sandbox
}

const JUDGE: &str = "glass --module dongfu-12864 --photos photos";

#[test]
fn a_phone_s_jpeg_is_turned_as_its_exif_says() {
    let sandbox = with_photos("--fault glass-col:100");
    let mut jpeg = Vec::new();
    let turned =
        imageops::rotate270(&image::open(sandbox.path("photos/on.png")).unwrap().into_rgb8());
    image::codecs::jpeg::JpegEncoder::new_with_quality(&mut jpeg, 90)
        .encode_image(&turned)
        .unwrap();
    let exif =
        b"\xFF\xE1\0\x22Exif\0\0MM\0\x2A\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    sandbox.write("photos/ON.JPG", &jpeg).lcdrig(JUDGE).exits(2).says("keep one");
    std::fs::remove_file(sandbox.path("photos/on.png")).unwrap();
    sandbox.lcdrig(JUDGE).exits(2).says("one fixed camera");
    jpeg.splice(2..2, *exif);
    assert_eq!(
        findings(&sandbox.write("photos/ON.JPG", &jpeg).lcdrig(JUDGE).exits(1)),
        ["glass-col [100] major"]
    );
    sandbox
        .write("photos/ON.JPG", &jpeg[..jpeg.len() * 9 / 10])
        .lcdrig(JUDGE)
        .exits(2)
        .says("ON.JPG");
    std::fs::remove_file(sandbox.path("photos/ON.JPG")).unwrap();
    sandbox.lcdrig(JUDGE).exits(2).says("no photo of on");
}

#[test]
fn mirrored_misnamed_and_black_photos_judge_no_module() {
    let sandbox = with_photos("");
    assert_eq!(sandbox.lcdrig(JUDGE).exits(0).json["simulated"], true);
    for [one, other] in [["on", "off"], ["rows-even", "rows-odd"], ["columns-odd", "rows-odd"]] {
        let swap = || {
            for (from, to) in [(one, "spare"), (other, one), ("spare", other)] {
                let path = |name| sandbox.path(&format!("photos/{name}.png"));
                std::fs::rename(path(from), path(to)).unwrap();
            }
        };
        swap();
        sandbox.lcdrig(JUDGE).exits(4);
        swap();
    }
    rewrite(&sandbox, "photos", |_, photo| imageops::flip_horizontal_in_place(photo));
    sandbox.lcdrig(JUDGE).exits(4).says("mirrored");
    rewrite(&sandbox, "photos", |_, photo| photo.fill(3));
    sandbox.lcdrig(JUDGE).exits(4).says("uncover the lens");
}

/// The patterns themselves, enlarged on a grey ground, with some dots held off.
fn drawn_photos(module: &str, is_dead: impl Fn(u32, u32) -> bool) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.lcdrig(&format!("glass --module {module} --write-patterns photos")).exits(0);
    rewrite(&sandbox, "photos", |_, pattern| {
        let level = |x: u32, y: u32| {
            let (x, y) = ((x / 5).wrapping_sub(9), (y / 5).wrapping_sub(9));
            let dot = pattern.get_pixel_checked(x, y);
            image::Luma([
                dot.map_or(110, |dot| if dot[0] == 0 && !is_dead(x, y) { 40 } else { 190 })
            ])
        };
        *pattern =
            image::GrayImage::from_fn(pattern.width() * 5 + 90, pattern.height() * 5 + 90, level);
    });
    sandbox.lcdrig(&format!("glass --module {module} --photos photos"))
}

#[test]
fn large_and_partial_defects_keep_their_index() {
    drawn_photos("sg19264a-2", |x, _| x < 128).exits(1).says("columns 0 to 127 are missing");
    drawn_photos("sg19264a-2", |x, _| (64..128).contains(&x))
        .exits(1)
        .says("columns 64 to 127 are missing");
    drawn_photos("240128k", |_, y| y >= 64).exits(1).says("rows 64 to 127 are missing");
    drawn_photos("dongfu-12864", |x, y| x == 30 && y >= 20)
        .exits(1)
        .says("column 30 is missing from row 20 to 63");
    let edges = drawn_photos("dongfu-12864", |x, y| x < 3 || y == 63).exits(1);
    assert_eq!(findings(&edges), ["glass-col [0,1,2] major", "glass-row [63] major"]);
}

#[test]
fn the_patterns_never_change() {
    let (sandbox, crc) = (Sandbox::new(), crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC));
    let mut digest = crc.digest();
    for module in &MODULES[..7] {
        let written =
            sandbox.lcdrig(&format!("glass --module {module} --write-patterns {module}")).exits(0);
        for file in written.each("patterns", "file") {
            digest.update(file.replace('\\', "/").as_bytes());
            digest.update(&sandbox.picture(file));
        }
    }
    assert_eq!(digest.finalize(), 2_534_445_097, "users keep photos of the patterns");
}

#[test]
fn an_operator_answers_with_one_key_and_silence_is_no_pass() {
    let answer = |keys: &str| Sandbox::new().typed("glass --module dongfu-12864 --by-eye", keys);
    let passed = answer(&"y\n".repeat(8)).exits(0).says("an F at the top left").says("██  ██  ██");
    assert_eq!(passed.json["glass"]["seen_by"], "operator");
    assert_eq!(
        findings(&answer("d\nx\nY\nc\n").exits(1)),
        ["glass-dot [] minor", "glass-col [] major"]
    );
    answer("y\n?\ny\ny\ny\ny\ny\ny\n").exits(4).says("could not tell");
    answer("y\ny\ny\n").exits(4).says("no answer");
}

#[cfg(unix)]
#[test]
fn a_camera_command_takes_each_photo_while_the_dut_stays_engaged() {
    let with_camera = |script: &str, more: &str| {
        let camera =
            format!("camera:\n  command: [sh, camera.sh, '{{photo}}']\n  settle: 1ms\n{more}");
        let rig = crate::pty::PtyRig::new("dongfu-12864", &camera, "");
        rig.sandbox
            .write("camera.sh", script)
            .lcdrig("glass --module dongfu-12864 --keep-photos . --fault glass-row:17");
        let ran = rig.lcdrig("glass");
        rig.assert_left_safe();
        ran
    };
    // The first photo takes longer than the DUT waits for a silent host.
    let in_turn = "[ -e off.png -a ! -e on.png ] && sleep 5.5
        for name in on off columns-even columns-odd rows-even rows-odd blocks blocks-inverse; do
            [ -e $name.png ] && exec mv $name.png \"$1\"; done";
    with_camera(in_turn, "").exits(1).says("row 17 is missing");
    with_camera("cat on.png", "").exits(3).says("the very same picture");
    with_camera("echo no such device >&2; exit 1", "").exits(3).says("no such device");
    let broken = crate::pty::PtyRig::new("dongfu-12864", "camera: { command: ['false'] }\n", "");
    assert_eq!(broken.lcdrig("doctor").exits(3).named("checks", "camera")["verdict"], "error");
    broken.assert_left_safe();
    with_camera("true", "").exits(3).says("must write a photo");
    with_camera("exec sleep 60", "  timeout: 100ms\n").exits(3).says("took no photo within");
}

/// The hidden RAM is tested while the patterns settle.
#[test]
fn photos_taken_beside_the_ram_test_spare_the_wait_and_miss_nothing() {
    let seconds = |ran: &crate::support::Ran| {
        ran.named("tests", "gh240128-5101::glass")["rig_seconds"].as_f64().unwrap()
    };
    let run = |more: &str| {
        Sandbox::new().lcdrig(&format!("run --module gh240128-5101 --skip _ --skip blink {more}"))
    };
    assert!(seconds(&run("").exits(0)) < 0.1);
    assert!(seconds(&run("--record run.rec").exits(0)) > 4.0);
    let dot = run("--fault glass-dot:30,40").exits(1);
    assert!(seconds(&dot) > 4.0 && dot.each("diagnosis", "kind") == ["glass-dot"]);
    run("--camera lagging").exits(0);
    run("--fault ram-stuck:8000.3=1").exits(1).says("gh240128-5101::ram: 1 of 32768");
}
