//! The Pi's own code on QEMU's Raspberry Pi 3, with Debian 12's kernel.

use std::path::Path;

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::apt::{self, Unpacker};
use crate::toolchain::{RASPBERRY_PI, Toolchain};

const FOLDER: &str = "target/pi";
const TOOLS: [&str; 6] = [
    "gcc-aarch64-linux-gnu",
    "libc6-dev-arm64-cross",
    "linux-kbuild-6.1",
    "device-tree-compiler",
    "cpio",
    "make",
];
const CROSS: &str = "aarch64-linux-gnu";
const LIBRARIES: [&str; 4] = ["ld-linux-aarch64.so.1", "libc.so.6", "libm.so.6", "libgcc_s.so.1"];

pub fn run(shell: &Shell) -> Result<()> {
    if !apt::are_installed(shell, &TOOLS) {
        let advice =
            format!("this needs Debian 12, and `sudo apt-get install {}`", TOOLS.join(" "));
        apt::install(shell, &TOOLS, advice)?;
    }
    let folder = shell.create_dir(FOLDER)?.canonicalize()?;
    // Made last, so that a download which broke off is begun again.
    if !folder.join("board.dtb").exists() {
        fetch(shell, &folder)?;
    }
    let root = folder.join("root");
    shell.remove_path(&root)?;
    let (bin, lib) = (shell.create_dir(root.join("bin"))?, shell.create_dir(root.join("lib"))?);
    build_program(shell, &bin)?;
    build_module(shell, &folder, &lib)?;
    shell.copy_file(folder.join("guest/bin/busybox"), &bin)?;
    shell.copy_file(folder.join("i2c-dev.ko"), &lib)?;
    for library in LIBRARIES {
        shell.copy_file(format!("/usr/{CROSS}/lib/{library}"), &lib)?;
    }
    cmd!(shell, "install tests/pi/init {root}").quiet().run()?;
    {
        let _there = shell.push_dir(&root);
        let files = cmd!(shell, "find .").read()?;
        cmd!(shell, "cpio --quiet -o -H newc -O {folder}/initrd").stdin(files).quiet().run()?;
    }
    Ok(cmd!(shell, "cargo test --locked --workspace --test pi -- --include-ignored").run()?)
}

/// QEMU is only unpacked, as installing Debian 12's would remove a newer `qemu-utils`.
fn fetch(shell: &Shell, folder: &Path) -> Result<()> {
    let host = Unpacker::new(shell, None)?;
    host.unpack(&host.with_needs(&["qemu-system-arm"])?, &[], &folder.join("host"))?;

    let (guest, files) = (Unpacker::new(shell, Some("arm64"))?, folder.join("guest"));
    let image = guest.behind("linux-image-arm64")?;
    let release = image.strip_prefix("linux-image-").context("the kernel has an odd name")?;
    let common = format!("linux-headers-{}", release.replace("arm64", "common"));
    let wanted = ["*/vmlinuz-*", "*/i2c-dev.ko", "*/bcm2837-rpi-3-b.dtb"];
    guest.unpack(std::slice::from_ref(&image), &wanted, &files)?;
    let others = ["busybox-static".to_owned(), format!("linux-headers-{release}"), common.clone()];
    guest.unpack(&others, &[], &files)?;

    // The headers expect to be installed, beside the host's build tools.
    let (sources, headers) = (files.join("usr/src"), folder.join("headers"));
    let makefile = format!("include {}/{common}/Makefile\n", sources.display());
    shell.write_file(sources.join(format!("linux-headers-{release}/Makefile")), makefile)?;
    cmd!(shell, "ln -sfn {sources}/linux-headers-{release} {headers}").quiet().run()?;
    cmd!(shell, "ln -sfn /usr/lib/linux-kbuild-6.1 {files}/usr/lib/").quiet().run()?;

    shell.copy_file(files.join(format!("boot/vmlinuz-{release}")), folder.join("kernel"))?;
    let driver = format!("lib/modules/{release}/kernel/drivers/i2c/i2c-dev.ko");
    shell.copy_file(files.join(driver), folder)?;
    // Bluetooth would claim the UART that the link is on.
    let tree = files.join(format!("usr/lib/{image}/broadcom/bcm2837-rpi-3-b.dtb"));
    cmd!(shell, "fdtput -r {tree} /soc/serial@7e201000/bluetooth").quiet().run()?;
    Ok(shell.copy_file(tree, folder.join("board.dtb"))?)
}

/// Not optimised: the guest does too little to repay that.
fn build_program(shell: &Shell, into: &Path) -> Result<()> {
    let build = Toolchain::find(shell, RASPBERRY_PI)?.cargo(shell, "build");
    build
        .args(["--locked", "--workspace", "--bin", "lcdrig", "--profile=lint"])
        .env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", format!("{CROSS}-gcc"))
        .run()?;
    let built = format!("target/{RASPBERRY_PI}/lint/lcdrig");
    Ok(cmd!(shell, "{CROSS}-strip {built} -o {into}/lcdrig").quiet().run()?)
}

fn build_module(shell: &Shell, folder: &Path, into: &Path) -> Result<()> {
    let sources = shell.create_dir(folder.join("module"))?;
    shell.copy_file("tests/pi/parts.c", &sources)?;
    shell.write_file(sources.join("Kbuild"), "obj-m := parts.o\nccflags-y := -Werror\n")?;
    cmd!(shell, "make -s -C {folder}/headers M={sources} ARCH=arm64 CROSS_COMPILE={CROSS}- CONFIG_DEBUG_INFO_BTF_MODULES= modules").run()?;
    Ok(shell.copy_file(sources.join("parts.ko"), into)?)
}
