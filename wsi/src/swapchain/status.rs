//! Whether a swapchain still suits its window, and still has one.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use vblank_harness::profile::Resize;
use vblank_harness::settings;

use super::{Shared, Swapchain};
use crate::{Error, Result};

/// How well a swapchain that can still present matches its window, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Optimality {
    Optimal,
    Suboptimal,
}

/// Lets a device tell a swapchain that it is lost, without keeping it alive.
pub struct LossNotifier(Weak<Shared>);

impl LossNotifier {
    pub fn notify(&self) {
        self.0.upgrade().inspect(|shared| shared.engine.update(|state| state.fail(Error::DeviceLost)));
    }
}

impl Swapchain {
    pub fn loss_notifier(&self) -> LossNotifier {
        LossNotifier(Arc::downgrade(&self.shared))
    }

    /// Looks at the window first.
    pub fn status(&self) -> Result<Optimality> {
        self.observe();
        self.shared.engine.inspect(|state| state.status()).map(|()| self.optimality())
    }

    pub(super) fn optimality(&self) -> Optimality {
        let is_suboptimal = self.is_suboptimal.load(Ordering::Relaxed) || self.is_missized.load(Ordering::Relaxed);
        if is_suboptimal { Optimality::Suboptimal } else { Optimality::Optimal }
    }

    pub(super) fn fail(&self, error: Error) {
        if error == Error::SurfaceLost {
            self.surface.lose();
        }
        self.shared.engine.update(|state| state.fail(error));
    }

    /// Compares the window with the swapchain.
    pub(super) fn observe(&self) {
        let geometry = match self.surface.geometry() {
            Ok(geometry) if geometry.extent.is_some_and(|extent| extent.width == 0) => {
                return self.fail(Error::OutOfDate);
            }
            Ok(geometry) => geometry,
            Err(error) => return self.fail(error),
        };
        *self.shared.window_extent.lock() = geometry.extent;
        self.is_suboptimal.fetch_or(geometry.transform != self.transform, Ordering::Relaxed);
        // Applications that rotate their frames disagree about whether the extent is rotated too.
        let appearance = &self.shared.appearance;
        let fits = |extent| extent == appearance.layout.extent || extent == appearance.upright_extent();
        let is_missized = appearance.scaling.is_none() && !geometry.extent.is_none_or(fits);
        match settings().profile.resize.unwrap_or(Resize::Suboptimal) {
            Resize::Suboptimal => self.is_missized.store(is_missized, Ordering::Relaxed),
            Resize::OutOfDate if is_missized => self.fail(Error::OutOfDate),
            _ => {}
        }
    }
}
