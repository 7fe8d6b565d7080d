//! The suite under `cargo test --test hil` and nextest, on the rig that `LCDRIG_RIG` names.

fn main() -> std::process::ExitCode {
    // Cargo starts tests in the package's folder, but goldens and users' paths are relative to the checkout.
    let checkout = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    std::env::set_current_dir(checkout).expect("the checkout exists");
    lcdrig::hil_main()
}
