//! Profiles: how another platform's surfaces behave.
//!
//! Where an enum mirrors one of Vulkan's, its discriminants are Vulkan's values, so `as i32` converts it.

use std::ffi::OsStr;
use std::path::Path;

use serde::Deserialize;

use crate::{Error, choice, text};

/// The newest version of the file format.
const VERSION: u32 = 1;
/// The most images that a profile can ask for.
pub const MAX_IMAGES: u32 = 16;

/// The name and text of each built-in profile.
pub const BUILT_IN: [(&str, &str); 5] = [
    ("android", include_str!("../profiles/android.toml")),
    ("windows", include_str!("../profiles/windows.toml")),
    ("macos", include_str!("../profiles/macos.toml")),
    ("wayland", include_str!("../profiles/wayland.toml")),
    ("minimal", include_str!("../profiles/minimal.toml")),
];

crate::choices! {
    /// A `VkFormat` that swapchains can have.
    pub enum Format {
        Bgra8Unorm = "b8g8r8a8-unorm" as 44,
        Bgra8Srgb = "b8g8r8a8-srgb" as 50,
        Rgba8Unorm = "r8g8b8a8-unorm" as 37,
        Rgba8Srgb = "r8g8b8a8-srgb" as 43,
        Rgb565 = "r5g6b5-unorm-pack16" as 4,
        A2Bgr10 = "a2b10g10r10-unorm-pack32" as 64,
        Rgba16Float = "r16g16b16a16-sfloat" as 97,
    }
}

crate::choices! {
    /// A `VkPresentModeKHR`.
    pub enum PresentMode {
        Immediate = "immediate" as 0,
        Mailbox = "mailbox" as 1,
        Fifo = "fifo" as 2,
        FifoRelaxed = "fifo-relaxed" as 3,
        SharedDemandRefresh = "shared-demand-refresh" as 1_000_111_000,
        SharedContinuousRefresh = "shared-continuous-refresh" as 1_000_111_001,
        FifoLatestReady = "fifo-latest-ready" as 1_000_361_000,
    }
}

crate::choices! {
    /// A `VkSurfaceTransformFlagBitsKHR`.
    #[derive(Default)]
    pub enum Transform {
        #[default]
        Identity = "identity" as 1,
        Rotate90 = "rotate-90" as 2,
        Rotate180 = "rotate-180" as 4,
        Rotate270 = "rotate-270" as 8,
    }
}

impl Transform {
    /// This rotation followed by `other`.
    pub fn then(self, other: Self) -> Self {
        let quarter_turns = |transform| (transform as u32).trailing_zeros() as usize;
        Self::ALL[(quarter_turns(self) + quarter_turns(other)) % 4]
    }
}

crate::choices! {
    /// A `VkCompositeAlphaFlagBitsKHR`.
    pub enum CompositeAlpha {
        Opaque = "opaque" as 1,
        PreMultiplied = "pre-multiplied" as 2,
        PostMultiplied = "post-multiplied" as 4,
        Inherit = "inherit" as 8,
    }
}

crate::choices! {
    /// A `VkImageUsageFlagBits`.
    pub enum Usage {
        TransferSrc = "transfer-src" as 1,
        TransferDst = "transfer-dst" as 2,
        Sampled = "sampled" as 4,
        Storage = "storage" as 8,
        ColorAttachment = "color-attachment" as 16,
        InputAttachment = "input-attachment" as 128,
    }
}

crate::choices! {
    /// What acquire and present return once the window and the swapchain differ in size.
    pub enum Resize {
        OutOfDate = "out-of-date",
        Suboptimal = "suboptimal",
        /// Success: the application must learn of the new size from the window system.
        Ignore = "ignore",
    }
}

crate::choices! {
    /// What decides the size of a swapchain.
    pub enum Extent {
        /// The current, minimum and maximum extents all equal the window's size.
        Window = "window",
        /// The current extent is 0xFFFFFFFF twice, and the application chooses.
        Swapchain = "swapchain",
    }
}

/// Overrides for every surface. `None` leaves the backend's own answer; a list is never empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    version: Option<u32>,
    /// `minImageCount`, from 1 to 16.
    pub min_images: Option<u32>,
    /// `maxImageCount`, from `min_images` to 16.
    pub max_images: Option<u32>,
    /// In the order in which the surface lists them.
    pub formats: Option<Vec<Format>>,
    /// In the order in which the surface lists them. FIFO is always among them.
    pub present_modes: Option<Vec<PresentMode>>,
    /// `supportedTransforms`. The current transform is always among them.
    pub transforms: Option<Vec<Transform>>,
    /// `currentTransform` at the start. [`crate::faults::window`] gives it with later rotations applied.
    pub current_transform: Transform,
    pub composite_alpha: Option<Vec<CompositeAlpha>>,
    /// `supportedUsageFlags`. Colour attachment is always among them.
    pub usage: Option<Vec<Usage>>,
    pub extent: Option<Extent>,
    pub resize: Option<Resize>,
}

impl Profile {
    /// Loads the built-in profile of this name, or else the file.
    pub fn load(name_or_path: &OsStr) -> Result<Self, Error> {
        let path = Path::new(name_or_path);
        match choice::pick(&name_or_path.to_string_lossy(), BUILT_IN) {
            Ok(text) => Self::parse(text),
            Err(error) if !path.exists() => Err(Error(format!("{error}; nor is it a file"))),
            Err(_) => Self::parse(&text::read(path)?).map_err(|error| error.within(path.display())),
        }
    }

    /// Parses and checks a profile's text.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let profile: Self = text::parse_toml(text, VERSION)?;
        profile.check_image_counts()?;
        check_list("formats", &profile.formats, None)?;
        check_list("present_modes", &profile.present_modes, Some(PresentMode::Fifo))?;
        check_list("transforms", &profile.transforms, Some(profile.current_transform))?;
        check_list("composite_alpha", &profile.composite_alpha, None)?;
        check_list("usage", &profile.usage, Some(Usage::ColorAttachment))?;
        Ok(profile)
    }

    fn check_image_counts(&self) -> Result<(), Error> {
        let least = self.min_images.unwrap_or(1);
        for (key, count, least) in [("min_images", self.min_images, 1), ("max_images", self.max_images, least)] {
            if let Some(count) = count.filter(|count| !(least..=MAX_IMAGES).contains(count)) {
                return Err(Error(format!("{key}: {count} is not a number from {least} to {MAX_IMAGES}")));
            }
        }
        Ok(())
    }
}

/// Refuses a list that the Vulkan specification would not let a surface report.
fn check_list<T>(key: &str, list: &Option<Vec<T>>, required: Option<T>) -> Result<(), Error>
where
    T: PartialEq + std::fmt::Display,
{
    let Some(list) = list else { return Ok(()) };
    let repeated = list.iter().enumerate().find(|&(index, value)| list[..index].contains(value));
    match (required, repeated) {
        (Some(required), _) if !list.contains(&required) => Err(Error(format!("{key} must include {required}"))),
        (_, Some((_, value))) => Err(Error(format!("{key} lists {value} twice"))),
        _ if list.is_empty() => Err(Error(format!("{key} is empty; leave it out to keep the surface's own"))),
        _ => Ok(()),
    }
}
