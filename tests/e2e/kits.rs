//! `lcdrig wiring` and `lcdrig init` for each kit, and the laptop kit's own switch.

use crate::pty::PtyRig;
use crate::support::{MODULES, Ran, Sandbox, checkout, lcdrig};

fn net<'a>(ran: &'a Ran, name: &str) -> Vec<&'a str> {
    ran.named("nets", name)["pins"]
        .as_array()
        .unwrap()
        .iter()
        .map(|pin| pin.as_str().unwrap())
        .collect()
}

#[test]
fn every_form_has_every_net() {
    let modules = MODULES.into_iter().chain(crate::support::CHARACTER_MODULES);
    for (module, kit) in modules.flat_map(|module| [(module, "pi"), (module, "laptop")]) {
        let sandbox = Sandbox::new();
        let outs = "--out w.svg --out w.html --out w.csv --out w.net";
        let ran = sandbox.lcdrig(&format!("wiring --module {module} --kit {kit} {outs}")).exits(0);
        assert!(ran.list("breaches").is_empty() && !ran.text.contains("WARNING"));
        let [drawing, page, table, kicad] =
            ["w.svg", "w.html", "w.csv", "w.net"].map(|name| sandbox.read(name));
        let mut xml = quick_xml::Reader::from_str(&drawing);
        while xml.read_event().unwrap() != quick_xml::events::Event::Eof {}
        for name in ran.each("nets", "name") {
            let in_markup = name.replace('/', "&#x2f;");
            assert!(
                drawing.contains(&format!(">{in_markup}"))
                    && page.contains(&format!("<td>{in_markup}<")),
                "{name}"
            );
            assert!(
                table.contains(&format!(",{name},"))
                    && kicad.contains(&format!("(name \"{name}\")")),
                "{name}"
            );
        }
        let wires = table.lines().filter(|line| line.starts_with("wire,")).count();
        assert_eq!(page.split("<h2>Wires").nth(1).unwrap().matches("checkbox").count(), wires);
        assert_eq!(kicad.matches('(').count(), kicad.matches(')').count());
        assert_eq!(kicad.matches("(comp ").count(), ran.list("parts").len());
    }
    lcdrig("wiring --out wires.pdf").exits(2).says(".svg, .html, .csv or .net");
}

#[test]
fn the_manual_s_drawing_is_current() {
    let (sandbox, command) = (Sandbox::new(), "wiring --kit laptop --out laptop-kit.svg");
    sandbox.lcdrig(command).exits(0);
    let shipped = std::fs::read_to_string(checkout().join("docs/laptop-kit.svg")).unwrap();
    assert!(sandbox.read("laptop-kit.svg") == shipped, "in docs, run `lcdrig {command}`");
}

#[test]
fn the_supply_the_probe_and_the_backlight_are_wired() {
    let ran = lcdrig("wiring --module gh240128-5101");
    assert_eq!(net(&ran, "VDD"), ["U7.VBUS", "U7.IN-", "R6.2", "LCD.VDD", "RV1.CCW"]);
    assert_eq!(net(&ran, "SWDIO"), ["PROBE.SD", "PICO.SWDIO"]);
    assert!(net(&ran, "GND").contains(&"PROBE.GND") && net(&ran, "5V").contains(&"PICO.VSYS"));
    // Ahead of the shunt, so that it is not the module's current.
    assert!(net(&ran, "LED+").contains(&"R7.2") && net(&ran, "5V_SW").contains(&"R7.1"));
    assert_eq!(lcdrig("wiring --module 240128k").named("pins", "LED+")["to"], "nothing");
}

#[test]
fn a_module_that_the_kit_would_harm_or_misread_gets_a_warning() {
    for (edit, words) in [
        (
            ("min: 2.4V, typical: 5V, max: 5.2V", "min: 2.4V, typical: 3.3V, max: 3.6V"),
            "LCD.VDD is not made for 5 V",
        ),
        (("supply:", "levels: { output_low: 1V }\nsupply:"), "may give 1.00 V for low"),
    ] {
        let sandbox = Sandbox::new();
        sandbox
            .fixture("ht1621-32x4", &[edit])
            .lcdrig("wiring --module module.yaml")
            .says("WARNING")
            .says(words);
    }
}

#[test]
fn a_fixture_s_notes_stay_text() {
    let sandbox = Sandbox::new();
    sandbox.fixture("dongfu-12864", &[("CS2 is no chip", "<script>CS2 is no chip")]);
    sandbox.lcdrig("wiring --module module.yaml --out w.html").exits(0);
    assert!(sandbox.read("w.html").contains("&lt;script&gt;CS2"));
}

#[test]
fn the_laptop_kit_s_pico_switches_the_supply() {
    let rig = PtyRig::new("dongfu-12864", "", "");
    rig.sandbox.lcdrig("init laptop --kit laptop --module dongfu-12864").exits(0);
    let file = rig.sandbox.read("laptop/rig.yaml").replace("usb: 2e8a:000a", "port: ../tty");
    rig.sandbox.write("laptop/rig.yaml", &file);
    let on_laptop = |command: &str| rig.sandbox.lcdrig(&format!("{command} --rig laptop/rig.yaml"));
    assert_eq!(on_laptop("wiring").exits(0).json["kit"], "laptop");
    on_laptop("doctor")
        .exits(0)
        .says("the Pico sees the switched supply")
        .says("only the strobe comes back");
    on_laptop("run").exits(0);
    // Something else feeds the module.
    rig.sandbox.write("power", "");
    on_laptop("run").exits(3).says("supply does not go off");
    std::fs::remove_file(rig.sandbox.path("power")).unwrap();
    for (edit, words) in [
        (file.replace("wiring: 2", "wiring: 1"), "add `wiring: 2`"),
        (file.replace("wiring: 2", "wiring: 3"), "the wirings are 1 and 2"),
        (
            format!("{file}meter: {{ command: [x], accuracy: 1%, cut_off: 1A }}"),
            "cannot cut the supply",
        ),
    ] {
        rig.sandbox.write("laptop/rig.yaml", edit);
        on_laptop("wiring").exits(2).says(words);
    }
    rig.assert_left_safe();
}

#[test]
fn a_rig_of_the_first_wiring_works_with_its_file() {
    for (fault, code, words) in [
        ("", 0, "pass"),
        ("--fault absent", 1, "absent"),
        ("--fault data-open:DB5", 1, "DB5 is open"),
    ] {
        let rig = PtyRig::new("dongfu-12864", "", &format!("--wiring 1 {fault}"));
        rig.lcdrig("run").exits(code).says(words);
        rig.lcdrig("wiring")
            .exits(0)
            .says("control shifter B2, from A2")
            .says("breaks the rule `floats`");
        rig.assert_left_safe();
    }
}
