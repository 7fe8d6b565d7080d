//! Debian's packages: installed, or only unpacked into a folder.

use std::path::Path;

use anyhow::{Context, Result, bail};
use xshell::{Shell, cmd};

pub fn are_installed(shell: &Shell, packages: &[&str]) -> bool {
    cmd!(shell, "dpkg --status {packages...}").quiet().ignore_stdout().ignore_stderr().run().is_ok()
}

/// `advice` is the error where this user may not.
pub fn install(shell: &Shell, packages: &[&str], advice: String) -> Result<()> {
    if !cmd!(shell, "id -u").read().is_ok_and(|user| user == "0") {
        bail!(advice);
    }
    cmd!(shell, "apt-get update -qq").run().context(advice.clone())?;
    let install = cmd!(shell, "apt-get install -y -qq --no-install-recommends {packages...}");
    install.env("DEBIAN_FRONTEND", "noninteractive").ignore_stdout().run().context(advice)
}

/// apt with lists of its own, so that it changes nothing on this machine.
pub struct Unpacker<'a> {
    shell: &'a Shell,
    folder: tempfile::TempDir,
    options: Vec<String>,
}

impl<'a> Unpacker<'a> {
    /// `None` is this machine's architecture.
    pub fn new(shell: &'a Shell, architecture: Option<&str>) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let root = folder.path().display();
        let mut options = vec![
            format!("-oDir::State::Lists={root}/lists"),
            format!("-oDir::Cache={root}/cache"),
            "-oDebug::NoLocking=1".to_owned(),
            "-oAPT::Sandbox::User=root".to_owned(),
        ];
        if let Some(architecture) = architecture {
            options.push(format!("-oAPT::Architecture={architecture}"));
            options.push(format!("-oAPT::Architectures={architecture}"));
            options.push("-oDir::State::Status=/dev/null".to_owned());
        }
        shell.create_dir(folder.path().join("lists/partial"))?;
        shell.create_dir(folder.path().join("cache/archives/partial"))?;
        let each = &options;
        cmd!(shell, "apt-get {each...} update -qq").quiet().run()?;
        Ok(Self { shell, folder, options })
    }

    /// The package that a metapackage stands for.
    pub fn behind(&self, package: &str) -> Result<String> {
        let options = &self.options;
        let listed = cmd!(self.shell, "apt-cache {options...} depends {package}").read()?;
        let first = listed.lines().find_map(|line| line.trim().strip_prefix("Depends: "));
        first.map(str::to_owned).with_context(|| format!("{package} depends on nothing"))
    }

    /// These, with what they need that this machine lacks.
    pub fn with_needs(&self, packages: &[&str]) -> Result<Vec<String>> {
        let options = &self.options;
        let plan = cmd!(
            self.shell,
            "apt-get {options...} install --simulate --reinstall --no-install-recommends {packages...}"
        );
        let name = |line: &str| Some(line.strip_prefix("Inst ")?.split(' ').next()?.to_owned());
        Ok(plan.read()?.lines().filter_map(name).collect())
    }

    /// Only the files that match one of the patterns.
    pub fn unpack(&self, packages: &[String], patterns: &[&str], into: &Path) -> Result<()> {
        let (shell, options) = (self.shell, &self.options);
        let downloads = tempfile::tempdir_in(&self.folder)?;
        shell.create_dir(into)?;
        let _there = shell.push_dir(downloads.path());
        cmd!(shell, "apt-get {options...} download -qq {packages...}").quiet().run()?;
        for package in shell.read_dir(".")? {
            let archive = cmd!(shell, "dpkg-deb --fsys-tarfile {package}").output()?.stdout;
            cmd!(shell, "tar -x -C {into} --wildcards {patterns...}")
                .stdin(archive)
                .quiet()
                .run()?;
        }
        Ok(())
    }
}
