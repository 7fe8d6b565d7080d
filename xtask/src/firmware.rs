//! Builds and lints the RP2040 firmware.

use anyhow::{Result, anyhow};
use object::LittleEndian;
use object::read::elf::{ElfFile32, ProgramHeader};
use xshell::{Shell, cmd};

use crate::toolchain::{RP2040, Toolchain};

const MANIFEST: &str = "dut-firmware/rp2040/Cargo.toml";
const BUILD_FOLDER: &str = "target/rp2040";
const OPTIONS: [&str; 8] = [
    "--locked",
    "--release",
    "--bins",
    "--examples",
    "--manifest-path",
    MANIFEST,
    "--target-dir",
    BUILD_FOLDER,
];
const FLASH: u32 = 0x1000_0000;

pub fn lint(shell: &Shell) -> Result<()> {
    cmd!(shell, "cargo fmt --check --manifest-path {MANIFEST}").run()?;
    Ok(Toolchain::find(shell, RP2040)?
        .cargo(shell, "clippy")
        .args(OPTIONS)
        .args(["--", "-D", "warnings"])
        .run()?)
}

pub fn build(shell: &Shell) -> Result<()> {
    Toolchain::find(shell, RP2040)?.cargo(shell, "build").args(OPTIONS).run()?;
    let built =
        |name: &str| shell.read_binary_file(format!("{BUILD_FOLDER}/{RP2040}/release/{name}"));
    let elf = built("lcdrig-firmware")?;
    for (name, bytes) in [
        ("lcdrig-firmware.uf2", uf2(&flash_image(&elf)?)),
        ("lcdrig-firmware.elf", elf),
        ("example-product.elf", built("examples/product")?),
    ] {
        shell.write_file(format!("target/firmware/{name}"), bytes)?;
        println!("wrote target/firmware/{name}");
    }
    Ok(())
}

/// The flash's contents from its start.
fn flash_image(elf: &[u8]) -> Result<Vec<u8>> {
    let mut image = Vec::new();
    for segment in ElfFile32::<LittleEndian>::parse(elf)?.elf_program_headers() {
        let data = segment
            .data(LittleEndian, elf)
            .map_err(|()| anyhow!("a segment lies outside the ELF"))?;
        if segment.p_type(LittleEndian) == object::elf::PT_LOAD && !data.is_empty() {
            let start = (segment.p_paddr(LittleEndian) - FLASH) as usize;
            image.resize(image.len().max(start + data.len()), 0);
            image[start..][..data.len()].copy_from_slice(data);
        }
    }
    Ok(image)
}

/// Blocks of 512 bytes, each with one 256-byte page, which is all that the RP2040's boot ROM takes.
fn uf2(image: &[u8]) -> Vec<u8> {
    const PAGE: usize = 256;
    const MAGIC: [u32; 3] = [0x0A32_4655, 0x9E5D_5157, 0x0AB1_6F30];
    const HAS_FAMILY: u32 = 0x2000;
    const FAMILY: u32 = 0xE48B_FF56;
    let count = image.len().div_ceil(PAGE) as u32;
    let block = |(page, index): (&[u8], u32)| {
        let header = [
            MAGIC[0],
            MAGIC[1],
            HAS_FAMILY,
            FLASH + index * PAGE as u32,
            PAGE as u32,
            index,
            count,
            FAMILY,
        ];
        let mut block = [header.map(u32::to_le_bytes).as_flattened(), page].concat();
        block.resize(512 - 4, 0);
        block.extend(MAGIC[2].to_le_bytes());
        block
    };
    image.chunks(PAGE).zip(0..).flat_map(block).collect()
}
