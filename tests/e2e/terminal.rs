//! The station as an operator meets it: its input is a pseudo-terminal.

use std::fs::File;
use std::io::Write;
use std::process::{Child, Output};

use serialport::{SerialPort, TTYPort};

use crate::pty::{PtyRig, wait_until};
use crate::support::{Ran, Sandbox};

struct Terminal<'a> {
    sandbox: &'a Sandbox,
    /// `None` once it has hung up.
    keyboard: Option<TTYPort>,
    program: Child,
    /// How much of the screen has been answered.
    read_to: usize,
}

impl<'a> Terminal<'a> {
    fn start(sandbox: &'a Sandbox, arguments: &str, typed_ahead: &str) -> Self {
        // Unlike the original, a copy is not inherited, so closing it hangs up.
        let (mut keyboard, input) = TTYPort::pair()
            .and_then(|(keyboard, input)| Ok((keyboard.try_clone_native()?, input)))
            .unwrap();
        keyboard.write_all(typed_ahead.as_bytes()).unwrap();
        let program = sandbox
            .command(&format!("{arguments} --json"))
            .stdin(File::open(input.name().unwrap()).unwrap())
            .stdout(File::create(sandbox.path("result")).unwrap())
            .stderr(File::create(sandbox.path("screen")).unwrap())
            .spawn();
        Self { sandbox, keyboard: Some(keyboard), program: program.unwrap(), read_to: 0 }
    }

    fn answer(mut self, question: &str, keys: &str) -> Self {
        let screen = || std::fs::read(self.sandbox.path("screen")).unwrap();
        wait_until(|| String::from_utf8_lossy(&screen()[self.read_to..]).contains(question));
        self.read_to = screen().len();
        self.keyboard.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
        self
    }

    fn hang_up(mut self) -> Self {
        self.keyboard = None;
        let signal = format!("kill -HUP {}", self.program.id());
        // It may have ended already.
        self.sandbox.shell(&signal).status().unwrap();
        self
    }

    /// Fails if the program is still asking.
    fn end(mut self) -> Ran {
        wait_until(|| self.program.try_wait().unwrap().is_some());
        let [stdout, stderr] = ["result", "screen"].map(|name| self.sandbox.read(name).into());
        Output { status: self.program.wait().unwrap(), stdout, stderr }.into()
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        self.program.kill().ok();
    }
}

#[test]
fn a_terminal_that_hangs_up_at_a_question_leaves_the_module_off() {
    let rig = PtyRig::new("dongfu-12864", "", "");
    let asking =
        Terminal::start(&rig.sandbox, "glass --rig rig.yaml --by-eye", "").answer("tell:", "");
    assert!(rig.sandbox.path("power").exists());
    assert_ne!(asking.hang_up().end().code, 0);
    rig.assert_left_safe();
}

#[test]
fn a_key_that_was_pressed_before_the_question_is_no_answer() {
    let sandbox = Sandbox::new();
    let mut asking =
        Terminal::start(&sandbox, "glass --module dongfu-12864 --by-eye", "n").answer("tell:", "");
    // Long enough for the early key to be taken, if it is going to be.
    std::thread::sleep(std::time::Duration::from_millis(200));
    asking.keyboard.as_mut().unwrap().write_all(b"b").unwrap();
    asking.end().exits(1).says("pattern `on`: blank");
}

#[test]
fn a_listed_unit_with_a_contact_fault_gets_one_reseat() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", "A1\nA2\n");
    let lot = format!("{} --serials a.txt --fault absent", crate::inspection::SMALL_LOT);
    let ran = Terminal::start(&sandbox, &lot, "")
        .answer("Reseat A1", "A2\r")
        .answer("the list has A1 next.\nReseat", "\r")
        .end();
    assert_eq!(ran.exits(1).each("attempts", "seating"), ["doubted", "reseated"]);
}

#[test]
fn an_operator_tells_blank_glass_from_a_camera_that_is_aimed_beside_it() {
    let camera = "camera:\n  command: [sh, camera.sh, '{photo}']\n  settle: 1ms\n";
    let rig = PtyRig::new("ht1621-32x4", camera, "");
    let in_turn = "[ -e odd ] && rm odd && exec cp on.png \"$1\"; touch odd; cp off.png \"$1\"";
    rig.sandbox
        .write("camera.sh", in_turn)
        .lcdrig("glass --module ht1621-32x4 --keep-photos . --fault glass-blank")
        .exits(1);

    let lot = "inspect --rig rig.yaml --supplier S --lot A --lot-size 20 --aql 2.5";
    let ran = Terminal::start(&rig.sandbox, lot, "")
        .answer("Serial:", "good\r")
        .answer("Is it blank?", "w")
        .answer("Serial:", "dead\r")
        .answer("Is it blank?", "b")
        .end()
        .exits(1)
        .says("aim it at the module");
    assert_eq!(ran.each("attempts", "verdict"), ["error", "fail"]);
    assert_eq!(ran.json["lot"]["tested"], 1);
    rig.assert_left_safe();
}
