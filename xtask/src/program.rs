//! The `lcdrig` binary, as a user would run it.

use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result};
use serde_json::Value;
use xshell::{Shell, cmd};

include!("../../tests/support/modules.rs");

/// The built-in modules whose ids contain `part`.
pub fn modules_like(part: &str) -> Result<Vec<&'static str>> {
    let all = MODULES.into_iter().chain(CHARACTER_MODULES);
    let ids: Vec<_> = all.filter(|id| id.contains(part)).collect();
    anyhow::ensure!(!ids.is_empty(), "no module is called like `{part}`");
    Ok(ids)
}

pub struct Program(pub PathBuf);

impl Program {
    pub fn build(shell: &Shell, profile: &str) -> Result<Self> {
        let messages = cmd!(shell, "cargo build --locked --workspace --bin lcdrig --profile {profile} --message-format json-render-diagnostics").read()?;
        let executable = |line: &str| {
            Some(PathBuf::from(serde_json::from_str::<Value>(line).ok()?["executable"].as_str()?))
        };
        Ok(Self(
            messages
                .lines()
                .filter_map(executable)
                .next_back()
                .context("cargo built no executable")?,
        ))
    }

    /// In an empty folder, and never on the rig that the caller's variables name.
    pub fn json(&self, arguments: &str) -> Result<Value> {
        let (folder, mut command) = (tempfile::tempdir()?, Command::new(&self.0));
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("LCDRIG_"))
        {
            command.env_remove(name);
        }
        let output = command
            .current_dir(folder.path())
            .args(arguments.split_whitespace())
            .arg("--json")
            .output()?;
        let json = serde_json::from_slice::<Value>(&output.stdout)
            .ok()
            .filter(|json| json["error"].is_null());
        json.with_context(|| {
            format!("lcdrig {arguments}: {}", String::from_utf8_lossy(&output.stderr))
        })
    }
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// On every core. The results are in the order of the jobs.
pub fn in_parallel<J: Sync>(
    jobs: &[J],
    run: impl Fn(&J) -> Result<Value> + Sync,
) -> Result<Vec<Value>> {
    let next = AtomicUsize::new(0);
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let run = |index: usize| {
            (index > 0 && index.is_multiple_of(200))
                .then(|| eprintln!("{index} of {}", jobs.len()));
            Ok((index, run(&jobs[index])?))
        };
        indices.take_while(|&index| index < jobs.len()).map(run).collect::<Result<Vec<_>>>()
    };
    let mut results = std::thread::scope(|scope| {
        let workers: Vec<_> =
            (0..std::thread::available_parallelism()?.get()).map(|_| scope.spawn(work)).collect();
        let shares = workers.into_iter().map(|worker| worker.join().expect("a worker panicked"));
        anyhow::Ok(shares.collect::<Result<Vec<_>>>()?.concat())
    })?;
    results.sort_by_key(|&(index, _)| index);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}
