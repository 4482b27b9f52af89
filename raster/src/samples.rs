//! The sample counts, and the standard sample locations of "Multisampling".

use ash::vk;

/// How many samples a pixel has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Samples {
    #[default]
    One = 1,
    Four = 4,
    Eight = 8,
}

impl Samples {
    pub const SUPPORTED: vk::SampleCountFlags =
        vk::SampleCountFlags::from_raw(Self::One as u32 | Self::Four as u32 | Self::Eight as u32);

    /// The fewest that are at least `count`, or else the most.
    pub const fn new(count: u32) -> Self {
        match count {
            0..=1 => Self::One,
            2..=4 => Self::Four,
            _ => Self::Eight,
        }
    }

    /// In 256ths of a pixel. Each lies on a whole sixteenth.
    #[inline(always)]
    pub(crate) const fn positions(self) -> &'static [[i32; 2]] {
        match self {
            Self::One => &[[128, 128]],
            Self::Four => &[[96, 32], [224, 96], [32, 160], [160, 224]],
            Self::Eight => &[[144, 80], [112, 176], [208, 144], [80, 48], [48, 208], [16, 112], [176, 240], [240, 16]],
        }
    }
}
