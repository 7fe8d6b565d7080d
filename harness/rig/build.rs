#[path = "../../dut-firmware/revision.rs"]
mod revision;

fn main() -> std::io::Result<()> {
    let revision = revision::of_sources("../../dut-firmware".as_ref())?;
    println!("cargo::rustc-env=LCDRIG_FIRMWARE_REVISION={revision}");
    Ok(())
}
