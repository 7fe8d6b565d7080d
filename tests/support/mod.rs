//! Runs the real binary in a folder of its own.
#![allow(dead_code, reason = "each test target uses a part")]

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

const PROGRAM: &str = env!("CARGO_BIN_EXE_lcdrig");

include!("modules.rs");

pub fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

pub struct Sandbox(tempfile::TempDir);

pub struct Ran {
    pub code: i32,
    pub json: Value,
    /// All that was said in words.
    pub text: String,
}

/// Runs one command in a folder that is then thrown away.
pub fn lcdrig(arguments: &str) -> Ran {
    Sandbox::new().lcdrig(arguments)
}

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        if let Some((server, name)) = sandbox.database() {
            let create =
                [&format!("{server}/postgres"), "-qc", &format!("CREATE DATABASE \"{name}\"")];
            assert!(Command::new("psql").args(create).status().unwrap().success());
        }
        sandbox
    }

    /// `cargo xtask lab` runs tests again with their default store on a server that it has started.
    fn database(&self) -> Option<(String, &str)> {
        Some((std::env::var("TEST_STORE_SERVER").ok()?, self.0.path().file_name()?.to_str()?))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn copy_in(&self, source: &Path, name: &str) -> &Self {
        self.write(name, std::fs::read(source).unwrap())
    }

    /// Writes a file of the checkout with each `(old, new)` replaced once.
    pub fn edited(&self, source: &str, name: &str, edits: &[(&str, &str)]) -> &Self {
        let mut text = std::fs::read_to_string(checkout().join(source)).unwrap();
        for (old, new) in edits {
            assert!(text.contains(old), "{source} has no `{old}`");
            text = text.replacen(old, new, 1);
        }
        self.write(name, text)
    }

    /// Writes `module.yaml`.
    pub fn fixture(&self, module: &str, edits: &[(&str, &str)]) -> &Self {
        self.edited(&format!("fixtures/modules/{module}.yaml"), "module.yaml", edits)
    }

    /// The caller's own settings must never steer a test to a real rig.
    fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("LCDRIG_"))
        {
            command.env_remove(name);
        }
        command.env("LCDRIG_LOCK_DIR", self.0.path()).env("LCDRIG_OUTBOX", self.path("outbox"));
        command.envs(
            self.database().map(|(server, name)| ("LCDRIG_STORE", format!("{server}/{name}"))),
        );
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(PROGRAM);
        command.args(arguments.split_whitespace());
        command
    }

    /// With `lcdrig` on its path. It stops at the first command that fails.
    pub fn shell(&self, script: &str) -> Command {
        let folder = Path::new(PROGRAM).parent().unwrap().display();
        let mut command = self.program("sh");
        command
            .args(["-ec", script])
            .env("PATH", format!("{folder}:{}", std::env::var("PATH").unwrap()));
        command
    }

    pub fn lcdrig(&self, arguments: &str) -> Ran {
        Ran::from(self.command(arguments).arg("--json").output().unwrap())
    }

    /// With this text on its standard input.
    pub fn typed(&self, arguments: &str, input: &str) -> Ran {
        let input = std::fs::File::open(self.write("typed.txt", input).path("typed.txt")).unwrap();
        Ran::from(self.command(arguments).arg("--json").stdin(input).output().unwrap())
    }

    /// Rows of grey levels.
    pub fn picture(&self, name: &str) -> image::GrayImage {
        image::open(self.path(name)).unwrap().into_luma8()
    }
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let text = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(!text.contains("panicked at"), "{text}");
        // The argument parser's own errors come before `--json` is known.
        let json = if output.stdout.is_empty() {
            Value::Null
        } else {
            serde_json::from_slice(&output.stdout).unwrap()
        };
        Self { code: output.status.code().unwrap(), json, text }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}", self.text);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.text.contains(words), "no `{words}` in:\n{}", self.text);
        self
    }

    #[track_caller]
    pub fn list(&self, key: &str) -> &[Value] {
        self.json[key].as_array().unwrap_or_else(|| panic!("no list `{key}` in {}", self.json))
    }

    /// One string field of each object in a list.
    pub fn each(&self, key: &str, field: &str) -> Vec<&str> {
        self.list(key).iter().map(|item| item[field].as_str().unwrap()).collect()
    }

    #[track_caller]
    pub fn named(&self, key: &str, name: &str) -> &Value {
        self.list(key)
            .iter()
            .find(|item| item["name"] == name)
            .unwrap_or_else(|| panic!("no `{name}` in `{key}`"))
    }
}
