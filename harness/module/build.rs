fn main() {
    // `include_dir!` cannot tell cargo that a fixture was added.
    println!("cargo::rerun-if-changed=../../fixtures/modules");
}
