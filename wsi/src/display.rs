//! The virtual display behind `VK_KHR_display`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ash::vk::{DisplayModeParametersKHR, Extent2D};
use vblank_harness::settings;

use crate::sync::{Condvar, Mutex, Thread, now};
use crate::{Nanos, Result, SECOND};

pub const RESOLUTION: Extent2D = Extent2D { width: 1920, height: 1080 };
/// The display also takes any other mode up to this size and rate.
const LARGEST_MODE: DisplayModeParametersKHR =
    DisplayModeParametersKHR { visible_region: Extent2D { width: 7680, height: 4320 }, refresh_rate: 1_000_000 };

static IS_ON: AtomicBool = AtomicBool::new(true);

/// The built-in modes, the preferred one first.
pub fn modes() -> [DisplayModeParametersKHR; 3] {
    let refresh_rate = (settings().refresh.unwrap_or(60.0) * 1000.0).round().max(1.0) as u32;
    [RESOLUTION, Extent2D { width: 1280, height: 720 }, Extent2D { width: 640, height: 480 }]
        .map(|visible_region| DisplayModeParametersKHR { visible_region, refresh_rate })
}

pub fn supports(mode: DisplayModeParametersKHR) -> bool {
    let (size, largest) = (mode.visible_region, LARGEST_MODE.visible_region);
    (1..=largest.width).contains(&size.width)
        && (1..=largest.height).contains(&size.height)
        && (1..=LARGEST_MODE.refresh_rate.max(modes()[0].refresh_rate)).contains(&mode.refresh_rate)
}

pub(crate) fn period(mode: DisplayModeParametersKHR) -> Nanos {
    1000 * SECOND / Nanos::from(mode.refresh_rate)
}

/// While the display is off its vblanks go on, and captures of it are black.
pub fn set_power(is_on: bool) {
    IS_ON.store(is_on, Ordering::Relaxed);
}

pub(crate) fn is_on() -> bool {
    IS_ON.load(Ordering::Relaxed)
}

/// The period of the mode that a swapchain last set.
static PERIOD: Mutex<Option<Nanos>> = Mutex::new(None);

pub(crate) fn set_period(period: Nanos) {
    *PERIOD.lock() = Some(period);
}

/// Calls a function at the display's next vblank, or as soon as it is dropped.
pub struct VblankEvent {
    is_over: Arc<(Mutex<bool>, Condvar)>,
    _thread: Thread,
}

impl VblankEvent {
    pub fn new(fire: impl FnOnce() + Send + 'static) -> Result<Self> {
        let period = PERIOD.lock().unwrap_or(period(modes()[0]));
        let is_free = settings().clock == Some(vblank_harness::Clock::Free);
        let vblank = if is_free { 0 } else { now().next_multiple_of(period) };
        let is_over = Arc::new((Mutex::new(false), Condvar::default()));
        let shared = Arc::clone(&is_over);
        let thread = Thread::spawn("vblank-event", move || {
            let mut is_over = shared.0.lock();
            while !*is_over && now() < vblank {
                is_over = shared.1.wait_until(is_over, vblank);
            }
            *is_over = true;
            fire();
        })?;
        Ok(Self { is_over, _thread: thread })
    }

    pub fn has_fired(&self) -> bool {
        *self.is_over.0.lock()
    }
}

impl Drop for VblankEvent {
    fn drop(&mut self) {
        *self.is_over.0.lock() = true;
        self.is_over.1.notify_all();
    }
}
