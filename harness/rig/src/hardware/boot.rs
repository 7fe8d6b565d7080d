//! What an RP2040's boot ROM asks of the flash.

use lcdrig_base::error::RigError;

use super::Image;

pub const FLASH: u32 = 0x1000_0000;
pub const SECTOR_BYTES: u32 = 4096;
pub const SECOND_STAGE_BYTES: usize = 256;

/// The last four bytes of a second stage with this code.
pub fn checksum(code: &[u8]) -> [u8; 4] {
    crc::Crc::<u32>::new(&crc::CRC_32_MPEG_2).checksum(code).to_le_bytes()
}

pub fn has_second_stage(flash: &[u8]) -> bool {
    let stage = flash.get(..SECOND_STAGE_BYTES).and_then(<[u8]>::split_last_chunk);
    stage.is_some_and(|(code, sum)| checksum(code) == *sum)
}

/// Such an image would be written and verified, and then nothing would run, or what was there before.
pub fn check(image: &Image) -> Result<(), RigError> {
    let starts = |(address, bytes): &(u32, Vec<u8>)| *address == FLASH && has_second_stage(bytes);
    image.segments.iter().any(starts).then_some(()).ok_or_else(|| {
        RigError(format!(
            "{}: it has no valid second-stage boot loader at {FLASH:#010X}, so an RP2040 would not start it; link one in, or name your chip as `probe.chip`",
            image.path.display()
        ))
    })
}
