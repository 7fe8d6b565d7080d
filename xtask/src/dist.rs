//! The archive for users, and a trial of both ways to install.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::firmware;
use crate::program::Program;

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, default_value = "release")]
    profile: String,
}

impl Args {
    pub fn quick() -> Self {
        Self { profile: "dev".to_owned() }
    }
}

/// For the machine that it is built on. Its layout is that of `/usr/local`.
pub fn archive(shell: &Shell, args: &Args) -> Result<PathBuf> {
    firmware::build(shell)?;
    let Program(program) = Program::build(shell, &args.profile)?;
    let host = cmd!(shell, "rustc --print host-tuple").read()?;
    let (name, folder) =
        (format!("lcdrig-{}-{host}", env!("CARGO_PKG_VERSION")), shell.create_dir("target/dist")?);
    let root = folder.join(&name);
    shell.remove_path(&root)?;
    let copy = |file: &Path, to: &str| shell.copy_file(file, shell.create_dir(root.join(to))?);
    copy(&program, "bin")?;
    for (file, to) in [
        ("target/firmware/lcdrig-firmware.elf", "share/lcdrig"),
        ("target/firmware/lcdrig-firmware.uf2", "share/lcdrig"),
        ("packaging/69-lcdrig.rules", "lib/udev/rules.d"),
        ("README.md", "share/doc/lcdrig"),
        ("LICENSE", "share/doc/lcdrig"),
    ] {
        copy(Path::new(file), to)?;
    }
    for from in ["docs", "examples", "examples/ci", "packaging"] {
        let mut files = shell.read_dir(from)?.into_iter().filter(|path| path.is_file());
        files.try_for_each(|file| copy(&file, &format!("share/doc/lcdrig/{from}")))?;
    }
    for (kind, file) in [
        ("bash", "share/bash-completion/completions/lcdrig"),
        ("zsh", "share/zsh/site-functions/_lcdrig"),
        ("fish", "share/fish/vendor_completions.d/lcdrig.fish"),
    ] {
        shell.write_file(root.join(file), cmd!(shell, "{program} completions {kind}").read()?)?;
    }
    cmd!(shell, "{program} internal-man {root}/share/man/man1").run()?;
    let archive = folder.join(format!("{name}.tar.gz"));
    cmd!(shell, "tar -czf {archive} -C {folder} {name}").run()?;
    println!("wrote {}", archive.display());
    Ok(archive)
}

/// Installs each way into a folder of its own, and runs the suite from an empty one.
pub fn try_installs(shell: &Shell, args: &Args) -> Result<()> {
    let (archive, unpacked) = (archive(shell, args)?, tempfile::tempdir()?);
    let prefix = unpacked.path();
    cmd!(shell, "tar -xzf {archive} -C {prefix} --strip-components=1").run()?;
    let program = Program(prefix.join("bin/lcdrig"));
    passes(&program, "run")?;
    passes(&program, "run --rig emulated dongfu-12864::socket")?;
    // The checkout's firmware would do as well, so spoiling the archive's shows which was used.
    shell.write_file(prefix.join("share/lcdrig/lcdrig-firmware.elf"), "spoilt")?;
    ensure!(
        program.json("run --rig emulated dongfu-12864::socket")?["verdict"] == "error",
        "the archive's firmware is not the one that is used"
    );
    ensure!(
        shell.read_file(prefix.join("share/man/man1/lcdrig-inspect.1"))?.contains("lot"),
        "the man page is empty"
    );

    // A snapshot, so that what is tried is the working tree, committed or not.
    let (snapshot, installed) =
        (shell.current_dir().canonicalize()?.join("target/snapshot.git"), tempfile::tempdir()?);
    shell.remove_path(&snapshot)?;
    cmd!(shell, "git init --quiet --bare {snapshot}").run()?;
    let git = || {
        cmd!(
            shell,
            "git --git-dir {snapshot} --work-tree . -c user.name=xtask -c user.email=xtask@invalid -c commit.gpgsign=false"
        )
    };
    git().args(["add", "--all"]).run()?;
    git().args(["commit", "--quiet", "--no-verify", "--message", "Snapshot"]).run()?;
    let (root, profile) = (installed.path(), &args.profile);
    let url = format!("file://{}", snapshot.to_str().context("the checkout's path is not UTF-8")?);
    // Cargo would reuse the checkout's own build of the rig crate, which knows where the checkout's firmware is.
    let anew = format!("--config=profile.{profile}.package.lcdrig-rig.opt-level=1");
    cmd!(shell, "cargo install --locked --git {url} lcdrig --root {root} --target-dir target --profile {profile} {anew}").run()?;
    let program = Program(root.join("bin/lcdrig"));
    passes(&program, "run")?;
    let advice =
        program.json("run --rig emulated dongfu-12864::socket")?["tests"][0]["message"].to_string();
    ensure!(advice.contains("cargo xtask firmware"), "without firmware, it says: {advice}");
    Ok(())
}

fn passes(program: &Program, arguments: &str) -> Result<()> {
    let verdict = program.json(arguments)?["verdict"].take();
    println!("{} {arguments}: {verdict}", program.0.display());
    ensure!(verdict == "pass", "the installed lcdrig did not pass");
    Ok(())
}
