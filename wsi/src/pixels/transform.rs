//! A swapchain's `preTransform`.

use ash::vk::SurfaceTransformFlagsKHR as Flags;

/// What the application has done to the image: mirrored it horizontally or not, and then turned it clockwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PreTransform {
    pub is_mirrored: bool,
    pub quarter_turns: u32,
}

impl PreTransform {
    pub const IDENTITY: Self = Self { is_mirrored: false, quarter_turns: 0 };
    /// The four rotations, the four mirrored ones, and `INHERIT`.
    pub const SUPPORTED: Flags = Flags::from_raw(0x1ff);

    /// `None` unless exactly one known bit is set.
    pub fn new(flag: Flags) -> Option<Self> {
        let bit = flag.as_raw().trailing_zeros();
        match flag {
            // The image goes to the window system as it is, which applies whatever it has been told to.
            Flags::INHERIT => Some(Self::IDENTITY),
            _ if bit < 8 && flag.as_raw() == 1 << bit => Some(Self { is_mirrored: bit >= 4, quarter_turns: bit % 4 }),
            _ => None,
        }
    }

    pub fn swaps_axes(self) -> bool {
        self.quarter_turns % 2 == 1
    }
}
