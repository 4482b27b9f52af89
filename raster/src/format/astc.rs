//! Decodes ASTC blocks of the LDR profile.
//!
//! The crate decodes legal blocks exactly, but may panic on others. So those are found first, by the rules of "Illegal
//! Encodings" in the Khronos Data Format Specification.

const MAX_TEXELS: usize = 12 * 12;
const ERROR_COLOR: u32 = 0xffff_00ff;
const VOID_EXTENT: u32 = 0x1fc;
const HDR_ENDPOINT_MODES: [u32; 6] = [2, 3, 7, 11, 14, 15];

/// Writes BGRA texels, row by row.
pub fn decode(block: &[u8], footprint: [u32; 2], texels: &mut [u8]) {
    let block = Block(u128::from_le_bytes(block.try_into().expect("a block has 16 bytes")));
    let words = match block.hdr_partitions(footprint) {
        None => [ERROR_COLOR; MAX_TEXELS],
        Some([false, false, false, false]) => block.decode(footprint),
        Some(is_hdr) => {
            let (colors, is_error) = (block.decode(footprint), block.partition_mask(is_hdr).decode(footprint));
            std::array::from_fn(|index| if is_error[index] & 0xff != 0 { ERROR_COLOR } else { colors[index] })
        }
    };
    texels.as_chunks_mut().0.iter_mut().zip(words).for_each(|(texel, word)| *texel = word.to_le_bytes());
}

#[derive(Clone, Copy)]
struct Block(u128);

struct BlockMode {
    grid: [u32; 2],
    planes: u32,
    /// How many values a weight can have.
    levels: u32,
}

impl Block {
    fn bits(self, first: u32, count: u32) -> u32 {
        (self.0 >> first) as u32 & ((1 << count) - 1)
    }

    /// The block must be legal.
    fn decode(self, [width, height]: [u32; 2]) -> [u32; MAX_TEXELS] {
        let mut words = [0; MAX_TEXELS];
        texture2ddecoder::decode_astc_block(&self.0.to_le_bytes(), width as usize, height as usize, &mut words);
        words
    }

    /// A block with the same partitions, which is white in the `chosen` ones and otherwise black. It has 4x4 weights of two
    /// bits, which leaves a byte for each luminance endpoint.
    fn partition_mask(self, chosen: [bool; 4]) -> Self {
        if self.bits(11, 2) == 0 {
            return Self(0x42 | (u128::from(chosen[0]) * 0xffff) << 17);
        }
        let endpoints = chosen.iter().rev().fold(0, |all, &is_chosen| all << 16 | (u128::from(is_chosen) * 0xffff));
        Self(0x42 | u128::from(self.bits(11, 12)) << 11 | endpoints << 29)
    }

    /// Which partitions have HDR endpoints, and so get the error colour. `None` if the whole block is illegal.
    fn hdr_partitions(self, [width, height]: [u32; 2]) -> Option<[bool; 4]> {
        if self.bits(0, 9) == VOID_EXTENT {
            let [left, right, top, bottom] = [12, 25, 38, 51].map(|first| self.bits(first, 13));
            let is_unbounded = left & right & top & bottom == 0x1fff;
            // The HDR flag must be clear, and the two reserved bits set.
            return (self.bits(9, 3) == 0b110 && (is_unbounded || (left < right && top < bottom)))
                .then_some([false; 4]);
        }
        let BlockMode { grid, planes, levels } = self.mode()?;
        let (weights, partitions) = (grid[0] * grid[1] * planes, self.bits(11, 2) + 1);
        let weight_bits = sequence_bits(weights, levels);
        if grid[0] > width || grid[1] > height || weights > 64 || !(24..=96).contains(&weight_bits) {
            return None;
        }
        let (modes, mode_bits) = self.endpoint_modes(partitions, weight_bits);
        let modes = &modes[..partitions as usize];
        let values = modes.iter().map(|mode| 2 * (mode / 4 + 1)).sum();
        let fits = values <= 18 && 13 + mode_bits + sequence_bits(values, 6) + 2 * (planes - 1) + weight_bits <= 128;
        let is_hdr = |index| modes.get(index).is_some_and(|mode| HDR_ENDPOINT_MODES.contains(mode));
        (fits && (planes, partitions) != (2, 4)).then(|| std::array::from_fn(is_hdr))
    }

    /// "2D Block Mode Layout". `None` for a reserved one.
    fn mode(self) -> Option<BlockMode> {
        let (a, b, low) = (self.bits(5, 2), self.bits(7, 2), self.bits(0, 2));
        let (mut is_precise, mut is_dual) = (self.bits(9, 1), self.bits(10, 1));
        let grid = match (low, self.bits(2, 2), b) {
            (0, 0, _) => return None,
            (0, _, 0) => [12, a + 2],
            (0, _, 1) => [a + 2, 12],
            (0, _, 2) => {
                (is_precise, is_dual) = (0, 0);
                [a + 6, self.bits(9, 2) + 6]
            }
            (0, ..) => *[[6, 10], [10, 6]].get(a as usize)?,
            (_, 0, _) => [b + 4, a + 2],
            (_, 1, _) => [b + 8, a + 2],
            (_, 2, _) => [a + 2, b + 8],
            (_, _, 0 | 1) => [a + 2, b + 6],
            _ => [b, a + 2],
        };
        let range = if low == 0 { self.bits(2, 2) } else { low } << 1 | self.bits(4, 1);
        let levels = [[2, 3, 4, 5, 6, 8], [10, 12, 16, 20, 24, 32]][is_precise as usize][range as usize - 2];
        Some(BlockMode { grid, planes: 1 + is_dual, levels })
    }

    /// "Color Endpoint Mode": that of each partition, and the bits that they take with the partition index.
    fn endpoint_modes(self, partitions: u32, weight_bits: u32) -> ([u32; 4], u32) {
        match (partitions, self.bits(23, 2)) {
            (1, _) => ([self.bits(13, 4); 4], 4),
            (_, 0) => ([self.bits(25, 4); 4], 16),
            (_, class) => {
                // What does not fit lies just below the weights.
                let extra = 3 * partitions - 4;
                let field = self.bits(128 - weight_bits - extra, extra) << 4 | self.bits(25, 4);
                let mode = |index: u32| (class - 1 + (field >> index & 1)) << 2 | field >> (partitions + 2 * index) & 3;
                ([0, 1, 2, 3].map(mode), 16 + extra)
            }
        }
    }
}

/// "Integer Sequence Encoding": five trits take 8 bits, and three quints 7.
fn sequence_bits(count: u32, levels: u32) -> u32 {
    let plain = count * levels.trailing_zeros();
    match levels >> levels.trailing_zeros() {
        3 => plain + (8 * count).div_ceil(5),
        5 => plain + (7 * count).div_ceil(3),
        _ => plain,
    }
}
