//! Making a swapchain, and one swapchain per window.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk::{ColorSpaceKHR, CompositeAlphaFlagsKHR};
use vblank_guest::error;
use vblank_harness::faults::{self, Call};
use vblank_harness::frames;

use super::injected::error_of;
use super::presenter::{Presenter, Threading};
use super::{Shared, Swapchain};
use crate::backend::{Config, Opened, WindowId};
use crate::engine::Engine;
use crate::pixels::{Alpha, Appearance, SourceFormat};
use crate::state::{Clock, State};
use crate::sync::{Mutex, now};
use crate::{
    Capabilities, Error, Format, ImageLayout, PreTransform, PresentMode, Result, Scaling, Surface, display, is_shared,
};

/// More images than any application has a use for.
const MAX_IMAGES: u32 = 256;

/// The windows that have a swapchain which is not retired.
static CLAIMED: Mutex<Vec<WindowId>> = Mutex::new(Vec::new());

pub(super) struct Claim(WindowId);

impl Claim {
    fn new(window: WindowId) -> Result<Self> {
        let mut claimed = CLAIMED.lock();
        if claimed.contains(&window) {
            return Err(Error::WindowInUse);
        }
        claimed.push(window);
        Ok(Self(window))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        CLAIMED.lock().retain(|&window| window != self.0);
    }
}

/// What the application asks of a swapchain.
#[derive(Clone, Copy, Debug)]
pub struct Description {
    pub layout: ImageLayout,
    pub format: Format,
    pub color_space: ColorSpaceKHR,
    pub min_images: u32,
    pub mode: PresentMode,
    pub transform: PreTransform,
    pub composite_alpha: CompositeAlphaFlagsKHR,
    pub scaling: Option<Scaling>,
}

impl Description {
    fn image_count(&self, surface: &Capabilities) -> Result<u32> {
        let asked = self.min_images.max(surface.min_images);
        let offered = asked.saturating_add(faults::extra_images()).min(surface.max_images.unwrap_or(u32::MAX));
        let count = if is_shared(self.mode) { 1 } else { offered.max(asked) };
        if count > MAX_IMAGES {
            error!("a swapchain cannot have {count} images; the limit is {MAX_IMAGES}");
            return Err(Error::OutOfDeviceMemory);
        }
        Ok(count)
    }

    fn appearance(&self, can_scale: bool) -> Appearance {
        let source = SourceFormat {
            format: self.format,
            is_linear: self.color_space == ColorSpaceKHR::EXTENDED_SRGB_LINEAR_EXT,
            alpha: match self.composite_alpha {
                CompositeAlphaFlagsKHR::OPAQUE => Alpha::Opaque,
                CompositeAlphaFlagsKHR::POST_MULTIPLIED => Alpha::PostMultiplied,
                _ => Alpha::PreMultiplied,
            },
        };
        Appearance {
            layout: self.layout,
            source,
            transform: self.transform,
            scaling: self.scaling.filter(|_| can_scale),
        }
    }
}

impl Swapchain {
    /// An old swapchain of the same window must have been retired.
    pub fn new(surface: &Arc<Surface>, description: &Description) -> Result<Self> {
        static CREATED: AtomicU64 = AtomicU64::new(1);
        if let Some(error) = faults::inject(Call::CreateSwapchain).and_then(error_of) {
            if error == Error::SurfaceLost {
                surface.lose();
            }
            return Err(error);
        }
        let (capabilities, window) = (surface.capabilities()?, surface.window()?);
        let properties = window.properties();
        if !properties.modes.contains(&description.mode) {
            error!("this surface cannot present in the mode {}", description.mode);
            return Err(Error::Unsupported);
        }
        let claim = Claim::new(properties.id)?;
        let is_shared = is_shared(description.mode);
        let count = description.image_count(&capabilities)?;
        let appearance = description.appearance(capabilities.can_scale);
        // A profile may promise more images to the application than a compositor that keeps some would leave it.
        let may_hold = !is_shared && capabilities.min_images >= properties.min_images;
        let (period, follows_display) = (properties.simulated_period(), properties.follows_display());
        let config =
            Config { appearance, image_count: count as usize, may_hold, follows_display, hidden_period: period };
        let Opened { images, output, events, vblanks } = window.open(config)?;
        let vblanks = vblanks.unwrap_or(properties.simulated_vblanks());
        let clock = Clock { period, vblanks, is_composited: properties.is_composited };
        if properties.id == WindowId::Display {
            display::set_period(clock.period);
        }
        let mut name = DefaultHasher::new();
        properties.id.hash(&mut name);
        let shared = Arc::new(Shared {
            number: CREATED.fetch_add(1, Ordering::Relaxed),
            engine: Engine::new(State::new(images.len(), description.mode, clock)),
            late_signals: images.iter().map(|_| Mutex::default()).collect(),
            images,
            appearance,
            window_extent: Mutex::new(capabilities.extent),
            is_offscreen: output.is_none(),
            is_display: properties.id == WindowId::Display,
            capture_composer: Default::default(),
            on_display: Mutex::default(),
        });
        // The first event gives the refresh period, if that is known before any frame.
        shared.engine.read_arrived(events.as_deref());
        let presenter = Presenter { shared: Arc::clone(&shared), surface: Arc::clone(surface), output, deferred: None };
        Ok(Self {
            threading: if properties.is_composited {
                Threading::Caller { presenter: Mutex::new(presenter), events }
            } else {
                presenter.spawn(events)?
            },
            acquired_at: shared.images.iter().map(|_| AtomicU64::new(0)).collect(),
            shared,
            surface: Arc::clone(surface),
            claim: Mutex::new(Some(claim)),
            window: frames::Output::Window(name.finish()),
            spare_images: (!is_shared).then(|| (count - capabilities.min_images) as usize),
            transform: capabilities.transform,
            is_missized: false.into(),
            is_suboptimal: false.into(),
            clock,
            created_at: now(),
        })
    }
}
