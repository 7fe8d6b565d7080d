//! Deflate (RFC 1951), for logic samples.
//!
//! Those are long runs of one sample of two or four bytes, which the Rust libraries copy a byte at a time.
//! The caller holds the result against the archive's checksum.

use std::io::{self, BufRead};

const WINDOW: usize = 32 << 10;
/// How much is handed over at a time.
const PIECE: usize = 128 << 10;
/// For the longest match, written in whole words.
const SLACK: usize = 288;
const LONGEST_CODE: usize = 15;
/// Codes up to this length are looked up at once.
const QUICK_BITS: usize = 10;
const END_OF_BLOCK: usize = 256;

fn damaged() -> io::Error {
    io::Error::other("the packed samples are damaged")
}

struct Bits<R> {
    input: R,
    held: u64,
    count: usize,
}

impl<R: BufRead> Bits<R> {
    /// With zeros beyond the input's end.
    #[inline(always)]
    fn peek(&mut self) -> io::Result<usize> {
        if self.count < 16 {
            self.refill()?;
        }
        Ok(self.held as u16 as usize)
    }

    fn refill(&mut self) -> io::Result<()> {
        while self.count < 16 {
            let bytes = self.input.fill_buf()?;
            let taken = bytes.len().min(6);
            for &byte in &bytes[..taken] {
                (self.held, self.count) =
                    (self.held | u64::from(byte) << self.count, self.count + 8);
            }
            self.input.consume(taken);
            if taken == 0 {
                break;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn take(&mut self, count: usize) -> io::Result<usize> {
        let bits = self.peek()? & ((1 << count) - 1);
        self.count = self.count.checked_sub(count).ok_or_else(damaged)?;
        self.held >>= count;
        Ok(bits)
    }
}

struct Code {
    /// By the next bits: a symbol and its length, which is 0 for a longer code.
    quick: [(u16, u8); 1 << QUICK_BITS],
    /// How many codes have each length.
    counts: [usize; LONGEST_CODE + 1],
    /// In the order of their codes.
    symbols: Vec<u16>,
}

impl Code {
    fn new(lengths: &[u8]) -> io::Result<Self> {
        let mut code = Self { quick: [(0, 0); _], counts: [0; _], symbols: Vec::new() };
        let mut next = 0_u32;
        for length in 1..=LONGEST_CODE {
            for (symbol, _) in (0..).zip(lengths).filter(|&(_, &own)| usize::from(own) == length) {
                if next >> length != 0 {
                    return Err(damaged());
                }
                if length <= QUICK_BITS {
                    let first = (next.reverse_bits() >> (32 - length)) as usize;
                    code.quick[first..]
                        .iter_mut()
                        .step_by(1 << length)
                        .for_each(|entry| *entry = (symbol, length as u8));
                }
                code.symbols.push(symbol);
                (code.counts[length], next) = (code.counts[length] + 1, next + 1);
            }
            next <<= 1;
        }
        Ok(code)
    }

    #[inline(always)]
    fn read(&self, bits: &mut Bits<impl BufRead>) -> io::Result<usize> {
        let ahead = bits.peek()?;
        if let (symbol, length @ 1..) = self.quick[ahead % (1 << QUICK_BITS)] {
            return bits.take(length.into()).map(|_| symbol.into());
        }
        // `rank` counts from the first code of each length.
        let (mut rank, mut shorter) = (0, 0);
        for (length, &count) in self.counts.iter().enumerate().skip(1) {
            rank = rank << 1 | ahead >> (length - 1) & 1;
            if rank < count {
                return bits.take(length).map(|_| self.symbols[shorter + rank].into());
            }
            (rank, shorter) = (rank - count, shorter + count);
        }
        Err(damaged())
    }
}

/// For literals and lengths, and for distances.
fn fixed_codes() -> io::Result<(Code, Code)> {
    let lengths = [(144, 8), (112, 9), (24, 7), (8, 8)].map(|(count, length)| vec![length; count]);
    Ok((Code::new(&lengths.concat())?, Code::new(&[5; 30])?))
}

fn stated_codes(bits: &mut Bits<impl BufRead>) -> io::Result<(Code, Code)> {
    const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
    let (literals, distances, stated) = (257 + bits.take(5)?, 1 + bits.take(5)?, 4 + bits.take(4)?);
    let mut of_lengths = [0; ORDER.len()];
    for &symbol in &ORDER[..stated] {
        of_lengths[symbol] = bits.take(3)? as u8;
    }
    let (code, mut lengths) = (Code::new(&of_lengths)?, Vec::new());
    while lengths.len() < literals + distances {
        let (length, times) = match code.read(bits)? {
            16 => (*lengths.last().ok_or_else(damaged)?, 3 + bits.take(2)?),
            17 => (0, 3 + bits.take(3)?),
            18 => (0, 11 + bits.take(7)?),
            length => (length as u8, 1),
        };
        lengths.resize(lengths.len() + times, length);
    }
    Ok((Code::new(&lengths[..literals])?, Code::new(&lengths[literals..literals + distances])?))
}

/// A length or a distance, less its least. Each `1 << group` symbols have one extra bit more.
#[inline(always)]
fn amount(symbol: usize, group: usize, bits: &mut Bits<impl BufRead>) -> io::Result<usize> {
    match (symbol >> group).checked_sub(1) {
        None => Ok(symbol),
        Some(extra) => {
            Ok(((1 << group | symbol & ((1 << group) - 1)) << extra) + bits.take(extra)?)
        }
    }
}

struct Output<S> {
    bytes: Vec<u8>,
    len: usize,
    handed_over: usize,
    sink: S,
}

impl<S: FnMut(&[u8]) -> io::Result<()>> Output<S> {
    fn hand_over(&mut self) -> io::Result<()> {
        (self.sink)(&self.bytes[self.handed_over..self.len])?;
        let dropped = self.len.saturating_sub(WINDOW);
        self.bytes.copy_within(dropped..self.len, 0);
        self.len -= dropped;
        self.handed_over = self.len;
        Ok(())
    }

    #[inline(always)]
    fn make_room(&mut self) -> io::Result<()> {
        if self.len < WINDOW + PIECE { Ok(()) } else { self.hand_over() }
    }

    #[inline(always)]
    fn push(&mut self, byte: usize) {
        self.bytes[self.len] = byte as u8;
        self.len += 1;
    }

    #[inline(always)]
    fn repeat(&mut self, distance: usize, length: usize) -> io::Result<()> {
        let (from, end) = (self.len.checked_sub(distance).ok_or_else(damaged)?, self.len + length);
        if distance <= 8 && distance.is_power_of_two() {
            let word: [u8; 8] =
                std::array::from_fn(|index| self.bytes[from + (index & (distance - 1))]);
            self.bytes[self.len..][..SLACK].as_chunks_mut().0[..264 / 8].fill(word);
            self.len = end;
        }
        // Each copy doubles what the next can take.
        while self.len < end {
            let count = (self.len - from).min(end - self.len);
            self.bytes.copy_within(from..from + count, self.len);
            self.len += count;
        }
        Ok(())
    }

    fn stored_block(&mut self, bits: &mut Bits<impl BufRead>) -> io::Result<()> {
        bits.take(bits.count % 8)?;
        let length = bits.take(16)?;
        if bits.take(16)? != length ^ 0xFFFF {
            return Err(damaged());
        }
        (0..length).try_for_each(|_| {
            self.make_room().and_then(|()| bits.take(8)).map(|byte| self.push(byte))
        })
    }

    fn coded_block(
        &mut self,
        (literals, distances): (Code, Code),
        bits: &mut Bits<impl BufRead>,
    ) -> io::Result<()> {
        loop {
            self.make_room()?;
            let length = match literals.read(bits)? {
                END_OF_BLOCK => return Ok(()),
                byte @ ..END_OF_BLOCK => {
                    self.push(byte);
                    continue;
                }
                symbol @ ..285 => 3 + amount(symbol - END_OF_BLOCK - 1, 2, bits)?,
                285 => 258,
                _ => return Err(damaged()),
            };
            let symbol =
                Some(distances.read(bits)?).filter(|&symbol| symbol < 30).ok_or_else(damaged)?;
            self.repeat(1 + amount(symbol, 1, bits)?, length)?;
        }
    }
}

pub fn inflate(input: impl BufRead, sink: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    let bits = &mut Bits { input, held: 0, count: 0 };
    let mut output =
        Output { bytes: vec![0; WINDOW + PIECE + SLACK], len: 0, handed_over: 0, sink };
    loop {
        let is_last = bits.take(1)? == 1;
        match bits.take(2)? {
            0 => output.stored_block(bits),
            1 => output.coded_block(fixed_codes()?, bits),
            2 => output.coded_block(stated_codes(bits)?, bits),
            _ => Err(damaged()),
        }?;
        if is_last {
            return output.hand_over();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use fastrand::Rng;

    use super::*;

    fn unpacked(packed: &[u8]) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        inflate(io::BufReader::with_capacity(61, packed), |piece| bytes.write_all(piece))
            .map(|()| bytes)
    }

    /// Runs of every width, some so rare that their codes are long.
    fn samples(random: &mut Rng) -> Vec<u8> {
        let (len, mut bytes) = (1 << random.u8(..19), Vec::new());
        let longest_run = [1, 5, 400][random.usize(..3)];
        while bytes.len() < len {
            let sample: Vec<u8> = (0..random.u8(1..10))
                .map(|_| random.u8(..) & random.u8(..) & random.u8(..))
                .collect();
            bytes.extend(sample.repeat(random.usize(1..=longest_run)));
        }
        bytes
    }

    #[test]
    fn it_undoes_a_library_s_packing_and_survives_damage() {
        for seed in 0..150 {
            let mut random = Rng::with_seed(seed);
            let (bytes, level) = (samples(&mut random), flate2::Compression::new(seed as u32 % 10));
            let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), level);
            encoder.write_all(&bytes).unwrap();
            let mut packed = encoder.finish().unwrap();
            assert!(unpacked(&packed).unwrap() == bytes, "seed {seed}");
            assert!(unpacked(&packed[..packed.len() - 1]).is_err(), "seed {seed}");
            for _ in 0..8 {
                let place = random.usize(..packed.len().min(120));
                packed[place] ^= 1 << random.u8(..8);
                let mut theirs = flate2::write::DeflateDecoder::new(Vec::new());
                if let (Ok(ours), Ok(()), Ok(theirs)) =
                    (unpacked(&packed), theirs.write_all(&packed), theirs.finish())
                {
                    assert!(ours == theirs, "seed {seed}");
                }
            }
        }
    }
}
