//! The glass check under the flaws that real photos have.

use crate::glass::{findings, rewrite};
use crate::support::{Ran, Sandbox, lcdrig};

const KINDS: [&str; 4] = ["yellow-green", "blue", "fstn", "reflective"];

fn dots(options: &str) -> Ran {
    lcdrig(&format!("glass --module dongfu-12864 {options}"))
}

fn segments(options: &str) -> Ran {
    lcdrig(&format!("glass --module tian-dm10-02 {options}"))
}

#[test]
fn half_the_swing_is_faint_on_every_kind_of_glass_and_named_at_its_place() {
    for kind in KINDS {
        for place in ["row=0", "row=49", "col=127"] {
            let ran = dots(&format!("--glass {kind} --fault glass-faint:{place}")).exits(1);
            assert_eq!(findings(&ran), [format!("glass-faint [{place}] major")], "{kind}");
        }
        let chip = dots(&format!("--glass {kind} --fault glass-faint:col=64-127/43%")).exits(1);
        assert_eq!(chip.says("columns 64 to 127 are faint").list("diagnosis").len(), 1);
        let ran = segments(&format!("--glass {kind} --fault glass-faint:3A")).exits(1);
        assert_eq!(findings(&ran), ["glass-faint [3A] major"], "{kind}");
    }
}

#[test]
fn the_fixture_says_how_faint_is_too_faint() {
    let (sandbox, fault) = (Sandbox::new(), "--fault glass-faint:row=9/78%");
    dots(fault).exits(0);
    let with = |limit: &str, fault: &str| {
        let line = format!("  faint_below: {limit}\n  allowed_dots:");
        sandbox.fixture("dongfu-12864", &[("  allowed_dots:", &line)]);
        sandbox.lcdrig(&format!("glass --module module.yaml {fault}"))
    };
    with("85%", fault).exits(1).says("row 9 is faint");
    with("40%", "--fault glass-faint:row=9/50%").exits(0);
    with("100%", "").exits(2).says("glass.faint_below");
}

#[test]
fn a_shadow_with_a_sharp_edge_is_no_faint_driver() {
    let sandbox = Sandbox::new();
    sandbox.lcdrig("glass --module dongfu-12864 --glass fstn --keep-photos photos").exits(0);
    rewrite(&sandbox, "photos", |_, photo| {
        let middle = photo.width() / 2;
        for (_, _, pixel) in photo.enumerate_pixels_mut().filter(|&(x, ..)| x >= middle) {
            pixel[0] = ((f32::from(pixel[0]) + 14.0) * 0.75 - 14.0) as u8;
        }
    });
    sandbox.lcdrig("glass --module dongfu-12864 --photos photos").exits(0);
}

#[test]
fn blue_glass_is_judged_in_red_and_a_low_contrast_is_only_reported() {
    let ran = dots("--glass blue --fault low-contrast:25%").exits(0).says("in red");
    assert!((1.6..2.1).contains(&ran.json["glass"]["contrast"].as_f64().unwrap()), "{}", ran.text);
}

#[test]
fn a_steadied_phone_gives_a_fixed_camera_s_findings() {
    for seed in 1..=3 {
        let phone = format!("--camera phone --seed {seed}");
        dots(&phone).exits(0);
        segments(&phone).exits(0);
        let ran = dots(&format!("{phone} --fault glass-dot:127,0")).exits(1);
        assert_eq!(findings(&ran), ["glass-dot [127,0] minor"]);
    }
}

#[test]
fn slow_glass_is_photographed_again_and_old_photos_of_it_decide_nothing() {
    for look in [dots, segments] {
        look("--camera lagging").exits(0).says("taken again");
    }
    let ran = dots("--camera lagging --fault glass-col:3").exits(1);
    assert_eq!(findings(&ran), ["glass-col [3] major"]);

    let sandbox = Sandbox::new();
    let with_ghost = |share: f32| {
        sandbox
            .lcdrig("glass --module dongfu-12864 --camera tidy --glass fstn --keep-photos photos");
        let names = "on off columns-even columns-odd rows-even rows-odd blocks blocks-inverse";
        let mut before = sandbox.picture("photos/off.png");
        for path in names.split(' ').map(|name| format!("photos/{name}.png")) {
            let mut photo = sandbox.picture(&path);
            for (level, &old) in photo.iter_mut().zip(before.iter()) {
                let [now, old] = [*level, old].map(|level| f32::from(level).powf(2.2));
                *level = (now + (old - now) * share).powf(1.0 / 2.2).round() as u8;
            }
            photo.save(sandbox.path(&path)).unwrap();
            before = photo;
        }
        sandbox.lcdrig("glass --module dongfu-12864 --photos photos")
    };
    let [plain, ghosted] = [0.0, 0.2].map(|share| with_ghost(share).exits(0).json["glass"].clone());
    let figure = |glass: &serde_json::Value, key: &str| glass[key].as_f64().unwrap();
    assert!((figure(&ghosted, "ghost") - 0.2).abs() < 0.04, "{ghosted}");
    assert!(
        (figure(&ghosted, "contrast") / figure(&plain, "contrast") - 1.0).abs() < 0.15,
        "{ghosted} {plain}"
    );
    with_ghost(0.55).exits(4).says("had not settled");
}

#[test]
fn dust_is_no_dead_dot_and_hides_none() {
    for kind in KINDS {
        let dusty = format!("--camera dusty --glass {kind}");
        dots(&dusty).exits(0).says("wipe the glass");
        let ran =
            dots(&format!("{dusty} --fault glass-dot:9,9 --fault glass-dot:70,40=1")).exits(1);
        assert_eq!(findings(&ran), ["glass-dot [9,9] minor", "glass-dot [70,40] minor"], "{kind}");
    }
}

#[test]
fn a_crumb_that_hides_a_dot_is_named_for_wiping() {
    let sandbox = Sandbox::new();
    sandbox.lcdrig("glass --module dongfu-12864 --camera tidy --keep-photos photos").exits(0);
    rewrite(&sandbox, "photos", |_, photo| {
        let (x, y) = (photo.width() / 2, photo.height() / 2);
        image::imageops::replace(photo, &image::GrayImage::new(7, 7), x.into(), y.into());
    });
    sandbox
        .lcdrig("glass --module dongfu-12864 --photos photos")
        .exits(4)
        .says("wipe the glass at column 6");
}

#[test]
fn light_in_one_place_hides_no_defect_in_another() {
    for camera in ["glare", "hot-spot"] {
        let ran = segments(&format!("--camera {camera} --fault glass-segment:8B")).exits(1);
        assert_eq!(findings(&ran), ["glass-segment [8B] major"]);
        // This row runs through the glare.
        let ran = dots(&format!("--camera {camera} --fault glass-row:25")).exits(1);
        assert_eq!(findings(&ran), ["glass-row [25] major"]);
    }
    dots("--camera hot-spot").exits(0);
    segments("--camera hot-spot").exits(0);
}

#[test]
fn a_camera_that_sees_no_module_is_the_rig_s_fault_and_blank_glass_the_module_s() {
    for module in ["dongfu-12864", "tian-dm10-02"] {
        let sandbox = Sandbox::new();
        let look = |options: &str| sandbox.lcdrig(&format!("glass --module {module} {options}"));
        look("--camera aside --keep-photos desk").exits(3).says("no module is to be seen");
        look("--photos desk").exits(4).says("aim the camera");
        for kind in KINDS {
            look(&format!("--glass {kind} --fault glass-blank --keep-photos blank")).exits(1);
            assert_eq!(findings(&look("--photos blank").exits(1)), ["glass-blank [] major"]);
        }
    }
    let lot = "--supplier S --lot L --lot-size 20 --level I --aql 4.0 --camera aside";
    let ran = Sandbox::new().typed(&format!("inspect --module dongfu-12864 {lot}"), "A1\n");
    assert!(
        ran.json["lot"]["tested"] == 0 && ran.each("attempts", "verdict") == ["error"],
        "{}",
        ran.text
    );
}

#[test]
fn glass_that_is_frozen_on_noise_is_in_view_and_fails() {
    for options in ["--glass blue", "--glass fstn", "--camera mixed --seed 3"] {
        let ran =
            lcdrig(&format!("glass --module gh240128-5101 --fault opcode-dead:0x42 {options}"));
        assert_eq!(findings(&ran.exits(1)), ["glass-blank [] major"]);
    }
}

#[test]
fn an_automatic_exposure_is_not_evened_out_by_glass_of_a_low_contrast() {
    for seed in 1..=4 {
        dots(&format!("--fault low-contrast:25% --seed {seed}")).exits(0);
    }
}

#[cfg(unix)]
#[test]
fn a_rig_that_knows_where_the_glass_sits_takes_nothing_else_for_it() {
    let seat = dots("").json["glass"]["seat"].to_string().replace(',', "%, ").replace(']', "%]");
    for (seat, code) in [(&*seat, 1), ("[5%, 5%, 40%, 30%]", 3)] {
        let camera = format!(
            "camera:\n  command: [sh, camera.sh, '{{photo}}']\n  settle: 1ms\n  seat: {seat}\n"
        );
        let rig = crate::pty::PtyRig::new("dongfu-12864", &camera, "");
        let in_turn = "[ -e odd ] && rm odd && exec cp on.png \"$1\"; touch odd; cp off.png \"$1\"";
        let photos = "glass --module dongfu-12864 --keep-photos . --fault glass-blank";
        rig.sandbox.write("camera.sh", in_turn).lcdrig(photos).exits(1);
        rig.lcdrig("glass").exits(code);
        rig.assert_left_safe();
    }
}
