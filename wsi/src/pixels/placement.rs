//! Where an image lands in a window of another size.

use ash::vk::{Extent2D, PresentGravityFlagsEXT as Gravity, PresentScalingFlagsEXT as Fit};

/// A `VkSwapchainPresentScalingCreateInfoKHR` with a scaling behaviour.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    pub fit: Fit,
    pub gravity: [Gravity; 2],
}

/// The window's pixels along one axis that the image covers. They may reach past both ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    start: i64,
    length: i64,
    source_length: i64,
}

impl Span {
    /// The image's pixel that is nearest to the centre of one of the window's.
    pub fn source(self, position: usize) -> Option<usize> {
        let offset = Some(position as i64 - self.start).filter(|offset| (0..self.length).contains(offset))?;
        Some(((2 * offset + 1) * self.source_length / (2 * self.length)) as usize)
    }
}

impl Scaling {
    /// What an image that is not scaled gets.
    pub(super) const NONE: Self = Self { fit: Fit::ONE_TO_ONE, gravity: [Gravity::MIN; 2] };

    pub(super) fn place(self, image: Extent2D, window: Extent2D) -> [Span; 2] {
        let [image, window] = [image, window].map(|extent| [extent.width, extent.height].map(i64::from));
        let size = match self.fit {
            Fit::STRETCH => window,
            Fit::ASPECT_RATIO_STRETCH => {
                let along = |axis: usize| (image[axis] * window[1 - axis] + image[1 - axis] / 2) / image[1 - axis];
                [0, 1].map(|axis| along(axis).clamp(1, window[axis].max(1)))
            }
            _ => image,
        };
        [0, 1].map(|axis| {
            let spare = window[axis] - size[axis];
            let start = match self.gravity[axis] {
                Gravity::MAX => spare,
                Gravity::CENTERED => spare / 2,
                _ => 0,
            };
            Span { start, length: size[axis], source_length: image[axis] }
        })
    }
}
