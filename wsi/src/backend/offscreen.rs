//! Headless surfaces and the virtual display, whose frames are seen only in captures.

use std::collections::BTreeSet;

use ash::vk::{CompositeAlphaFlagsKHR, Extent2D};

use super::{ALL_MODES, Opened, Properties, Window, WindowId, private_images};
use crate::pixels::Appearance;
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
            modes: ALL_MODES,
            // Captures show a premultiplied frame over black, which is its colour as it is.
            composite_alpha: CompositeAlphaFlagsKHR::OPAQUE
                | CompositeAlphaFlagsKHR::PRE_MULTIPLIED
                | CompositeAlphaFlagsKHR::INHERIT,
            is_composited: false,
            period: self.period,
        }
    }

    fn extent(&self) -> Result<Option<Extent2D>> {
        Ok(self.extent)
    }

    fn open(&self, appearance: Appearance, count: usize, _may_hold: bool) -> Result<Opened> {
        Ok(Opened { images: private_images(&appearance, count)?, output: None })
    }
}
