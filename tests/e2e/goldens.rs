//! Goldens: comparison, masks, and `lcdrig golden`.

use image::Luma;

use crate::support::{MODULES, Sandbox, checkout};

const PICTURE: &str = "run dongfu-12864::picture";
const GOLDEN: &str = "golden/dongfu-12864/picture.png";
/// Lights the dot at column 35, row 36.
const STUCK: &str = "--fault ram-stuck:0x123.4=1";

fn with_goldens() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.lcdrig("golden draw --module dongfu-12864").exits(0);
    sandbox
}

fn set_pixel(sandbox: &Sandbox, level: u8) {
    let mut golden = sandbox.picture(GOLDEN);
    golden.put_pixel(35, 36, Luma([level]));
    golden.save(sandbox.path(GOLDEN)).unwrap();
}

/// `golden draw` opens no rig and builds no model.
#[test]
fn the_shipped_goldens_are_the_patterns_definitions() {
    let sandbox = Sandbox::new();
    let drawn = sandbox.lcdrig("golden draw").exits(0);
    for path in drawn.each("drawn", "path") {
        let shipped = image::open(checkout().join(path)).unwrap().into_luma8();
        assert!(
            shipped == sandbox.picture(path),
            "{path} is stale; delete it and run `lcdrig golden draw`"
        );
    }
    let modules = MODULES.into_iter().chain(crate::support::CHARACTER_MODULES);
    for index in modules.map(|module| format!("golden/{module}/index.yaml")) {
        assert_eq!(std::fs::read_to_string(checkout().join(&index)).unwrap(), sandbox.read(&index));
    }
}

#[test]
fn a_mismatch_is_counted_placed_and_drawn_and_never_overwrites() {
    let sandbox = with_goldens();
    let before = sandbox.picture(GOLDEN);
    for attempt in 1..=2 {
        sandbox
            .lcdrig(&format!("{PICTURE} {STUCK}"))
            .exits(1)
            .says("1 dot differs (1 extra, 0 missing) in column 35, row 36");
        let file = |name| format!("lcdrig-out/dongfu-12864/picture-{attempt}/{name}.png");
        assert!(sandbox.picture(&file("expected")) == before);
        assert_eq!(sandbox.picture(&file("actual")).get_pixel(35, 36), &Luma([0]));
        let diff = image::open(sandbox.path(&file("diff"))).unwrap().into_rgb8();
        let [red, green, _] = diff.get_pixel(12 + 35 * 5, 12 + 36 * 5).0;
        assert!(red > 200 && green < 50);
    }
    assert!(sandbox.picture(GOLDEN) == before);
}

#[test]
fn a_grey_dot_is_masked_and_any_other_shade_is_refused() {
    let sandbox = with_goldens();
    set_pixel(&sandbox, 0x80);
    sandbox.lcdrig(&format!("{PICTURE} {STUCK}")).exits(0).says("1 more masked");
    set_pixel(&sandbox, 0x60);
    sandbox.lcdrig(PICTURE).exits(2).says("column 35, row 36 is not black");
    image::GrayImage::from_pixel(128, 64, Luma([0x80])).save(sandbox.path(GOLDEN)).unwrap();
    sandbox.lcdrig(PICTURE).exits(2).says("every dot is masked");
    image::GrayImage::new(100, 64).save(sandbox.path(GOLDEN)).unwrap();
    sandbox.lcdrig(PICTURE).exits(2).says("the screen is 128 x 64");
}

#[test]
fn a_missing_golden_fails_and_stays_missing_until_accepted() {
    let sandbox = with_goldens();
    std::fs::remove_file(sandbox.path(GOLDEN)).unwrap();
    sandbox.lcdrig(PICTURE).exits(1).says("is missing");
    assert!(!sandbox.path(GOLDEN).exists());
    assert_eq!(sandbox.lcdrig("golden list").each("pending", "name"), ["dongfu-12864::picture"]);
    sandbox.lcdrig("golden accept dongfu-12864::picture").exits(0);
    assert!(sandbox.lcdrig("golden").list("pending").is_empty());
    sandbox.lcdrig(PICTURE).exits(0);
    sandbox.lcdrig(&format!("{PICTURE} --goldens nowhere")).exits(2).says("no such folder");
}

#[test]
fn a_rejected_screen_is_dropped_and_accepting_a_wrong_one_warns() {
    let sandbox = with_goldens();
    sandbox.lcdrig(&format!("{PICTURE} {STUCK}")).exits(1);
    sandbox.lcdrig("golden reject dongfu-12864::pictur").exits(2).says("did you mean");
    sandbox.lcdrig("golden reject --all").exits(0);
    assert!(sandbox.lcdrig("golden list").list("pending").is_empty());
    sandbox.lcdrig(&format!("{PICTURE} {STUCK}")).exits(1);
    sandbox.lcdrig("golden accept --all").exits(0).says("healthy modules will fail it");
    sandbox.lcdrig(PICTURE).exits(1).says("the golden is not the pattern's definition");
}

#[test]
fn a_blessed_rom_catches_other_glyphs() {
    let (sandbox, run) = (Sandbox::new(), "run 240128k::rom_golden");
    sandbox.lcdrig(run).exits(4).says("no golden yet");
    sandbox.lcdrig("golden accept 240128k::rom_golden").exits(0);
    assert!(sandbox.read("golden/240128k/index.yaml").contains("rom_golden: simulated"));
    sandbox.lcdrig(run).exits(0);
    sandbox.lcdrig(&format!("{run} --switch rom=clone")).exits(1);
    sandbox.lcdrig(&format!("{run} --fault rom-glyph:0x21")).exits(1).says("rows 16-22");
}

#[test]
fn a_wrong_segment_is_named() {
    Sandbox::new()
        .lcdrig("run ht1621-32x4::successive_write --fault ram-stuck:9.2=0")
        .exits(1)
        .says("SEG9.COM2");
}

#[test]
fn orphans_are_found() {
    let sandbox = with_goldens();
    sandbox.lcdrig("golden orphans").exits(0);
    sandbox
        .copy_in(&sandbox.path(GOLDEN), "golden/dongfu-12864/old.png")
        .copy_in(&sandbox.path(GOLDEN), "golden/gone.v2/picture.png");
    assert_eq!(
        sandbox.lcdrig("golden orphans").exits(1).each("orphans", "name"),
        ["dongfu-12864::old", "gone.v2::picture"]
    );
}

#[test]
fn a_golden_that_an_editor_saved_again_judges_as_before() {
    use image::{DynamicImage, ImageFormat, imageops};
    let sandbox = with_goldens();
    let golden = sandbox.picture(GOLDEN);
    let encoded = |image: DynamicImage, format| {
        let mut bytes = std::io::Cursor::new(Vec::new());
        image.write_to(&mut bytes, format).unwrap();
        bytes.into_inner()
    };
    let mut palette = Vec::new();
    let mut encoder = png::Encoder::new(&mut palette, 128, 64);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(&[255, 255, 255, 0, 0, 0][..]);
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&golden.iter().map(|&level| u8::from(level == 0)).collect::<Vec<_>>())
        .unwrap();
    let (whole, mut large) = (
        DynamicImage::from(golden.clone()),
        imageops::resize(&golden, 384, 192, imageops::Nearest),
    );
    let run = |bytes: &[u8], fault: &str| {
        sandbox.write(GOLDEN, bytes).lcdrig(&format!("run dongfu-12864::picture {fault}"))
    };
    for bytes in [
        palette,
        encoded(whole.to_rgba8().into(), ImageFormat::Png),
        encoded(whole.to_rgb16().into(), ImageFormat::Png),
        encoded(whole.to_rgb8().into(), ImageFormat::Bmp),
        encoded(large.clone().into(), ImageFormat::Png),
    ] {
        run(&bytes, "").exits(0);
        run(&bytes, STUCK).exits(1).says("column 35, row 36");
    }
    large[(106, 109)][0] ^= 0xFF;
    run(&encoded(large.into(), ImageFormat::Png), "")
        .exits(2)
        .says("column 35, row 36 is partly painted");
    run(
        &encoded(imageops::resize(&golden, 192, 96, imageops::Nearest).into(), ImageFormat::Png),
        "",
    )
    .exits(2)
    .says("a whole number");
}
