//! Makes the faults that the harness schedules behave as the real events would.

use std::sync::atomic::Ordering;

use vblank_harness::faults::{self, Call, Fault};

use super::Swapchain;
use crate::{Error, Nanos, Result};

/// The error that an injected fault gives. `None` for a suboptimal swapchain.
pub fn error_of(fault: Fault) -> Option<Error> {
    match fault {
        Fault::NotReady => Some(Error::NotReady),
        Fault::Timeout => Some(Error::Timeout),
        Fault::OutOfDate => Some(Error::OutOfDate),
        Fault::SurfaceLost => Some(Error::SurfaceLost),
        Fault::DeviceLost => Some(Error::DeviceLost),
        Fault::OutOfHostMemory => Some(Error::OutOfHostMemory),
        Fault::OutOfDeviceMemory => Some(Error::OutOfDeviceMemory),
        Fault::FullScreenExclusiveLost => Some(Error::ExclusiveModeLost),
        _ => None,
    }
}

impl Swapchain {
    /// Applies an injected fault. A lasting one sticks to the swapchain; any other is returned, a timeout at `deadline`.
    pub(super) fn apply_fault(&self, fault: Fault, deadline: Nanos) -> Result {
        match error_of(fault) {
            None => self.is_suboptimal.store(true, Ordering::Relaxed),
            Some(Error::Timeout) => {
                return Err(self.shared.engine.wait(deadline, |state| state.status().err()).unwrap_or(Error::Timeout));
            }
            Some(error @ (Error::NotReady | Error::OutOfHostMemory | Error::OutOfDeviceMemory)) => return Err(error),
            Some(error) => self.fail(error),
        }
        Ok(())
    }

    /// Counts a present call for the fault schedule, before any [`Self::present`]. After an error nothing has changed.
    pub fn begin_presents<'a>(swapchains: impl IntoIterator<Item = &'a Self>) -> Result {
        let fault = faults::inject(Call::Present);
        fault.map_or(Ok(()), |fault| swapchains.into_iter().try_for_each(|swapchain| swapchain.apply_fault(fault, 0)))
    }
}
