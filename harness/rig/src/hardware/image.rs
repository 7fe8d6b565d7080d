//! A firmware image, and where lcdrig's own is found.

use std::path::{Path, PathBuf};

use lcdrig_base::error::{InputError, RigError};
use lcdrig_protocol::VIRTUAL_BUILD;
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{LittleEndian, Object, ObjectSymbol};

const FILE_NAME: &str = "lcdrig-firmware.elf";
const BUILD_SYMBOL: &str = "LCDRIG_BUILD";
/// Of the firmware's sources, as this program was built.
pub const REVISION: u32 = match u32::from_str_radix(env!("LCDRIG_FIRMWARE_REVISION"), 10) {
    Ok(revision) => revision,
    Err(_) => panic!("the build script sets a number"),
};

/// Whether a build is made from these sources, by whichever compiler.
pub fn is_of_revision(build: u64, revision: u32) -> bool {
    build == VIRTUAL_BUILD || build >> 32 == u64::from(revision)
}

#[derive(Clone)]
pub struct Image {
    pub path: PathBuf,
    /// What to load, by address.
    pub segments: Vec<(u32, Vec<u8>)>,
    /// `None` for firmware that is not lcdrig's.
    pub build: Option<u64>,
}

impl Image {
    /// Stands for the core that is compiled into lcdrig itself.
    pub fn virtual_core() -> Self {
        Self { path: "the built-in core".into(), segments: Vec::new(), build: Some(VIRTUAL_BUILD) }
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.segments.iter().map(|(_, bytes)| bytes.len()).sum()
    }

    pub fn load(path: &Path) -> Result<Self, InputError> {
        let bytes = std::fs::read(path)
            .map_err(|error| InputError::in_file(path, format_args!("cannot read it: {error}")))?;
        let unfit = || {
            InputError::in_file(
                path,
                "it is no ELF for a 32-bit microcontroller; give the linker's output, not a UF2 or BIN",
            )
        };
        let elf = ElfFile32::<LittleEndian>::parse(&*bytes).map_err(|_| unfit())?;
        let (mut segments, mut build) = (Vec::new(), None);
        let symbol = elf.symbol_by_name(BUILD_SYMBOL).map(|symbol| symbol.address());
        for header in elf
            .elf_program_headers()
            .iter()
            .filter(|header| header.p_type(LittleEndian) == object::elf::PT_LOAD)
        {
            let data = header.data(LittleEndian, &*bytes).map_err(|()| unfit())?;
            let offset =
                symbol.and_then(|address| address.checked_sub(header.p_vaddr(LittleEndian).into()));
            build = build.or_else(|| {
                Some(u64::from_le_bytes(*data.get(offset? as usize..)?.first_chunk()?))
            });
            segments
                .extend((!data.is_empty()).then(|| (header.p_paddr(LittleEndian), data.to_vec())));
        }
        if segments.is_empty() {
            return Err(unfit());
        }
        Ok(Self { path: path.to_owned(), segments, build })
    }

    /// lcdrig's own firmware: the file named, or one beside the program, or the checkout's.
    pub fn find_own(named: Option<&Path>) -> Result<Self, RigError> {
        let program = std::env::current_exe().unwrap_or_default();
        let (beside_program, source) = (
            program.with_file_name(FILE_NAME),
            Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap_or(Path::new("")),
        );
        let places = [
            beside_program.clone(),
            program.with_file_name("../share/lcdrig").join(FILE_NAME),
            source.join("target/firmware").join(FILE_NAME),
        ];
        let path = named.map(Path::to_owned).or_else(|| places.into_iter().find(|path| path.exists())).ok_or_else(|| {
            let (version, beside) = (env!("CARGO_PKG_VERSION"), beside_program.display());
            // `cargo install --git` keeps the source, until someone clears cargo's cache.
            let source = if source.join("xtask").is_dir() { source.display().to_string() } else { format!("a checkout of lcdrig {version}") };
            RigError(format!(
                "the firmware was not found. In {source}, run `cargo xtask firmware` and copy target/firmware/{FILE_NAME} to {beside}; or name it with --firmware"
            ))
        })?;
        let image = Self::load(&path).map_err(|error| RigError(error.0))?;
        if image.build.is_none() {
            return Err(RigError(format!(
                "{} is not lcdrig's firmware; to judge your own, use `lcdrig watch`",
                path.display()
            )));
        }
        if named.is_none() && !image.build.is_some_and(|build| is_of_revision(build, REVISION)) {
            return Err(RigError(format!(
                "{} is another release's firmware; replace it with what `cargo xtask firmware` builds",
                path.display()
            )));
        }
        Ok(image)
    }
}
