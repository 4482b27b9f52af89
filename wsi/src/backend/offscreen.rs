//! Headless surfaces and the virtual display, whose frames are seen only in captures.

use std::collections::BTreeSet;

use ash::vk::{CompositeAlphaFlagsKHR, Extent2D};

use super::{ALL_MODES, Config, Opened, Properties, TRANSLUCENT, Window, WindowId};
use crate::sync::Mutex;
use crate::{Nanos, Result};

/// The numbers of the headless surfaces. A recreated surface gets its old one, and so keeps its captures' names.
static HEADLESS: Mutex<BTreeSet<usize>> = Mutex::new(BTreeSet::new());

pub struct Offscreen {
    id: WindowId,
    extent: Option<Extent2D>,
    period: Option<Nanos>,
}

impl Offscreen {
    pub fn headless() -> Self {
        let mut numbers = HEADLESS.lock();
        let number = (0..numbers.len()).find(|number| !numbers.contains(number)).unwrap_or(numbers.len());
        numbers.insert(number);
        Self { id: WindowId::Headless(number), extent: None, period: None }
    }

    pub fn display(extent: Extent2D, period: Nanos) -> Self {
        Self { id: WindowId::Display, extent: Some(extent), period: Some(period) }
    }
}

impl Drop for Offscreen {
    fn drop(&mut self) {
        if let WindowId::Headless(number) = self.id {
            HEADLESS.lock().remove(&number);
        }
    }
}

impl Window for Offscreen {
    fn properties(&self) -> Properties {
        Properties {
            id: self.id,
            min_images: 2,
            modes: ALL_MODES.to_vec(),
            // Captures show a translucent frame over black.
            composite_alpha: CompositeAlphaFlagsKHR::OPAQUE | TRANSLUCENT | CompositeAlphaFlagsKHR::INHERIT,
            is_composited: false,
            knows_display_time: true,
            period: self.period,
        }
    }

    fn extent(&self) -> Result<Option<Extent2D>> {
        Ok(self.extent)
    }

    fn open(&self, config: Config) -> Result<Opened> {
        Ok(Opened { images: config.private_images()?, output: None, events: None, vblanks: None })
    }
}
