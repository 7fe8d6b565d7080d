//! libFuzzer's entry, for `cargo xtask fuzz`. `LCDRIG_FUZZ` is a target's name, a colon, and its corpus folder.
#![no_main]

use std::sync::LazyLock;

static RUN: LazyLock<fn(&[u8])> = LazyLock::new(|| {
    let choice = std::env::var("LCDRIG_FUZZ").expect("run this through `cargo xtask fuzz`");
    let (name, corpus) = choice.split_once(':').expect("a name and a folder");
    let target = lcdrig::fuzz::TARGETS
        .into_iter()
        .find(|target| target.name == name)
        .expect("a known target");
    for (index, seed) in (target.seeds)().iter().enumerate() {
        std::fs::write(format!("{corpus}/seed-{index}"), seed).expect("the corpus can be written");
    }
    target.run
});

libfuzzer_sys::fuzz_target!(init: { LazyLock::force(&RUN); }, |bytes: &[u8]| RUN(bytes));
