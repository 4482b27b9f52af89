//! The demo's one texture: colour bars in red, green and blue, and floor tiles in alpha.

pub const LEVELS: u32 = 9;
pub const SIZE: u32 = 1 << (LEVELS - 1);

const BARS: [[u8; 3]; 8] = [
    [245, 240, 230],
    [255, 196, 40],
    [255, 120, 40],
    [232, 50, 80],
    [150, 60, 200],
    [45, 100, 235],
    [20, 190, 220],
    [50, 205, 130],
];

/// The texels of every level, the largest first.
pub fn levels() -> Vec<Vec<u8>> {
    (0..LEVELS).map(level).collect()
}

fn level(level: u32) -> Vec<u8> {
    let (size, span) = (SIZE >> level, 1 << level);
    let average = |x: u32, y: u32, channel: usize| {
        let covered = (0..span * span).map(|index| texel(x * span + index % span, y * span + index / span));
        (covered.map(|texel| u32::from(texel[channel])).sum::<u32>() / (span * span)) as u8
    };
    (0..size * size)
        .flat_map(|index| [0, 1, 2, 3].map(|channel| average(index % size, index / size, channel)))
        .collect()
}

fn texel(x: u32, y: u32) -> [u8; 4] {
    let (bar, tile) = (SIZE / 8, SIZE / 2);
    let [red, green, blue] = if x % bar < 2 { [25, 25, 35] } else { BARS[(x / bar) as usize] };
    let is_joint = x % tile < 2 || y % tile < 2;
    let is_light = x / tile == y / tile;
    let floor = match (is_joint, is_light) {
        (true, _) => 40,
        (false, true) => 255,
        (false, false) => 130,
    };
    [red, green, blue, floor]
}
