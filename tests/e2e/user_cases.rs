//! Cases that users write in YAML.

use crate::support::Sandbox;

#[test]
fn an_image_is_shown_and_read_back() {
    let sandbox = Sandbox::new();
    sandbox.write("cases/logo.yaml", "version: 1\nimage: logo.png\n");
    image::GrayImage::from_fn(30, 4, |x, y| image::Luma([if (x + y) % 3 == 0 { 0 } else { 255 }]))
        .save(sandbox.path("cases/logo.png"))
        .unwrap();
    for module in ["240128k", "sg19264a-2", "ht1621-32x4"] {
        let run = format!("run user_logo --cases cases --module {module}");
        assert_eq!(
            sandbox.lcdrig(&run).exits(0).each("tests", "name"),
            [format!("{module}::user_logo")]
        );
        sandbox.lcdrig(&format!("{run} --fault ram-stuck:0.2=1")).exits(1);
    }
}

#[test]
fn text_is_shown_on_dots_and_on_digits() {
    let sandbox = Sandbox::new();
    sandbox.write("serial.yaml", "version: 1\ntext: 007\n");
    assert_eq!(
        sandbox.lcdrig("run user_ --cases serial.yaml --vcd").exits(0).list("tests").len(),
        5
    );
    let ran = sandbox
        .lcdrig("check lcdrig-out/tian-dm10-02/user_serial-1/pins.vcd --module tian-dm10-02")
        .exits(0);
    assert_eq!(
        ran.list("segments"),
        "1A 1B 1C 1D 1E 1F 2A 2B 2C 2D 2E 2F 3A 3B 3C".split(' ').collect::<Vec<_>>()
    );
}

#[test]
fn text_in_the_rom_font_fails_until_its_golden_is_accepted() {
    let (sandbox, run) = (Sandbox::new(), "run user_hello --cases hello.yaml");
    sandbox.write("hello.yaml", "version: 1\nmodules: [240128k]\nrom_text: Hello\n");
    sandbox.lcdrig(run).exits(1).says("is missing");
    sandbox.lcdrig("golden accept --all").exits(0);
    sandbox.lcdrig(run).exits(0);
    sandbox.lcdrig(&format!("{run} --fault rom-glyph:0x28")).exits(1);
}

#[test]
fn what_a_module_cannot_show_is_an_error_with_its_line() {
    for (module, content, words) in [
        ("dongfu-12864", "text: 液晶", "ASCII only"),
        ("dongfu-12864", "text: a line that is far too long for it", "8 lines of 21 characters"),
        ("dongfu-12864", "segments: [1A]", "no segments"),
        ("dongfu-12864", "image: gone.png", "cannot read it"),
        ("tian-dm10-02", "segments: [1A, S12]", "no segment `S12`"),
        ("tian-dm10-02", "txt: 1", "unknown field `txt`"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("case.yaml", format!("version: 1\n{content}\n"));
        sandbox
            .lcdrig(&format!("run --module {module} --cases case.yaml"))
            .exits(2)
            .says("case.yaml:2: ")
            .says(words);
    }
}
