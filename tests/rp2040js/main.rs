//! The laptop kit's link: the shipped UF2 on rp2040js, reached through its USB serial port.

#[path = "../support/mod.rs"]
mod support;

#[cfg(unix)]
#[test]
#[ignore = "needs the firmware and rp2040js: cargo xtask usb"]
fn the_suite_passes_over_usb_with_the_pico_switching_the_supply() {
    use std::io::{ErrorKind, Read, Write};
    use std::process::{Command, Stdio};
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::sync::mpsc;
    use std::time::Duration;

    use serialport::{SerialPort, TTYPort};
    use support::{Sandbox, checkout};

    let mut node = Command::new("node");
    let paths = ["tests/usb/pico.cjs", "target/rp2040js", "target/firmware/lcdrig-firmware.uf2"];
    node.args(paths.map(|path| checkout().join(path)));
    let mut pico = node.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut to_pico, mut from_pico) = (pico.stdin.take().unwrap(), pico.stdout.take().unwrap());
    let (mut near, far) = TTYPort::pair().unwrap();
    let (mut back, (enumerated, is_there)) = (near.try_clone_native().unwrap(), mpsc::channel());
    std::thread::spawn(move || {
        enumerated.send(from_pico.read_exact(&mut [0]).is_ok()).unwrap();
        std::io::copy(&mut from_pico, &mut back)
    });
    let is_there = is_there.recv_timeout(Duration::from_secs(120)) == Ok(true);

    let (sandbox, is_done) = (Sandbox::new(), &AtomicBool::new(false));
    let port = format!("port: {}", far.name().unwrap());
    sandbox.edited("fixtures/rigs/laptop.yaml", "rig.yaml", &[("usb: 2e8a:000a", &port)]);
    let ran = std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut bytes = [0; 512];
            while !is_done.load(Ordering::Relaxed) {
                match near.read(&mut bytes) {
                    Ok(len) => drop(to_pico.write_all(&bytes[..len])),
                    Err(error) => assert_eq!(error.kind(), ErrorKind::TimedOut),
                }
            }
        });
        let run = |command| sandbox.lcdrig(&format!("{command} --rig rig.yaml"));
        let ran = is_there.then(|| ["doctor", "run"].map(run));
        is_done.store(true, Ordering::Relaxed);
        ran
    });
    let Some([doctor, run]) = ran else {
        pico.kill().and_then(|()| pico.wait()).unwrap();
        panic!("the Pico never showed up on USB");
    };
    assert!(pico.wait().unwrap().success(), "the supply was left on, or the bus was abused");
    assert_eq!(doctor.exits(0).named("checks", "power")["verdict"], "pass");
    let run = run.exits(0).says("measured through its delay loop");
    assert_eq!(run.named("tests", "ks0108-128x64::ram")["verdict"], "pass");
    println!("{}", run.text);
}
