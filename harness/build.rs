#[path = "../dut-firmware/revision.rs"]
mod revision;

fn main() -> std::io::Result<()> {
    // `include_dir!` cannot tell cargo that a fixture was added.
    println!("cargo::rerun-if-changed=../fixtures");
    let revision = revision::of_sources("../dut-firmware".as_ref())?;
    println!("cargo::rustc-env=LCDRIG_FIRMWARE_REVISION={revision}");
    Ok(())
}
