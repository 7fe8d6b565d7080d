//! The time that `lcdrig glass --photos` takes for each photo.

use std::time::Instant;

use anyhow::{Result, ensure};
use image::imageops::FilterType;

use crate::program::Program;

const PIXELS: f64 = 2e6;
const RUNS: usize = 5;

pub fn measure(program: &Program) -> Result<()> {
    println!(
        "| Module | Photos | Pixels | Wall time, whole set | Each photo |\n|---|--:|--:|--:|--:|"
    );
    for module in ["gh240128-5101", "dongfu-12864", "tian-dm10-02"] {
        let folder = tempfile::tempdir()?;
        let path = folder.path().display();
        program.json(&format!(
            "glass --module {module} --camera rough --seed 3 --keep-photos {path}"
        ))?;
        let (mut count, mut size) = (0, (0, 0));
        for file in std::fs::read_dir(folder.path())?.collect::<Result<Vec<_>, _>>()? {
            let photo = image::open(file.path())?;
            let factor = (PIXELS / f64::from(photo.width() * photo.height())).sqrt();
            let scaled = |side: u32| (f64::from(side) * factor).ceil() as u32;
            (count, size) = (count + 1, (scaled(photo.width()), scaled(photo.height())));
            let colour = photo.resize_exact(size.0, size.1, FilterType::Triangle).into_rgb8();
            colour.save(file.path().with_extension("jpg"))?;
            std::fs::remove_file(file.path())?;
        }
        let mut times = Vec::new();
        for _ in 0..RUNS {
            let started = Instant::now();
            let judged = program.json(&format!("glass --module {module} --photos {path}"))?;
            times.push(started.elapsed());
            ensure!(judged["verdict"] == "pass", "{module} did not pass: {judged}");
        }
        times.sort();
        let median = times[RUNS / 2];
        println!(
            "| {module} | {count} | {} x {} | {median:.2?} | {:.0?} |",
            size.0,
            size.1,
            median / count
        );
    }
    Ok(())
}
