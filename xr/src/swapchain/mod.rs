//! Swapchains.

mod request;
mod ring;

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use ash::vk::Handle as _;
use openxr_sys::{self as xr, Handle as _};
use vblank_guest::lock;
use vblank_harness::faults::{self, Call, Fault};
use vblank_harness::trace::{self, Stage, Track};

use crate::clock;
use crate::compositor::Compositor;
use crate::error::{Outcome, Result, entry_point, fail};
use crate::ffi::{In, Out, OutArray};
use crate::handle::{self, Object};
use crate::session::{Session, with_session};
use crate::vulkan::{Image, ImageInfo, Submission};
use ring::Ring;

const IMAGE_COUNT: usize = 3;
/// An injected timeout takes as long as the real one would, up to this.
const LONGEST_INJECTED_WAIT: Duration = Duration::from_secs(1);

pub struct Swapchain {
    handle: xr::Swapchain,
    session: Arc<Session>,
    pub info: ImageInfo,
    slots: Vec<Arc<Slot>>,
    ring: Mutex<Ring>,
    /// When the image that is being rendered was handed over, for `--trace`.
    waited_at: Mutex<u64>,
}

/// An image, and the latest frame that reads it.
pub struct Slot {
    pub image: Arc<Image>,
    /// The compositor lets go of a submission only once it has finished.
    pub reader: Mutex<Weak<Submission>>,
}

impl Object for Swapchain {
    type Handle = xr::Swapchain;
    const NAME: &str = "XrSwapchain";
}

impl Swapchain {
    /// Looks up a swapchain that must belong to `session`.
    pub fn of(session: &Session, swapchain: xr::Swapchain) -> Result<Arc<Self>> {
        let swapchain = handle::get::<Self>(swapchain)?;
        session.check_owns(&swapchain.session, Self::NAME)?;
        Ok(swapchain)
    }

    /// The image that a layer shows.
    pub fn last_released(&self) -> Result<Arc<Slot>> {
        match lock(&self.ring).last_released() {
            Some(index) => Ok(self.slots[index].clone()),
            None => fail!(ERROR_LAYER_INVALID, "a layer's swapchain has never had an image released"),
        }
    }

    /// Says whether the compositor finished with an image within `timeout`, where `None` is infinite.
    fn await_reader(&self, index: usize, timeout: Option<Duration>) -> Result<bool> {
        let nanoseconds = timeout.map_or(u64::MAX, |timeout| timeout.as_nanos() as u64);
        let fault = faults::inject_timed(Call::XrWait, nanoseconds);
        self.session.apply_fault(fault)?;
        if fault == Some(Fault::Timeout) {
            std::thread::sleep(timeout.unwrap_or_default().min(LONGEST_INJECTED_WAIT));
            return Ok(false);
        }
        let Some(reader) = lock(&self.slots[index].reader).upgrade() else { return Ok(true) };
        match timeout.filter(|&timeout| timeout <= clock::time_limit()) {
            Some(timeout) => reader.wait(timeout),
            None => reader.finish().map(|()| true),
        }
    }

    /// Records that an image was in `stage` from `start` until now, which it returns.
    fn trace(&self, index: usize, stage: Stage, start: u64) -> u64 {
        let now = trace::now();
        trace::span(Track { swapchain: self.handle.into_raw(), image: index as u32 }, stage, None, start, now);
        now
    }
}

fn compositor(session: &Session) -> Result<&Compositor> {
    match &session.compositor {
        Some(compositor) => Ok(compositor),
        None => fail!(ERROR_SWAPCHAIN_FORMAT_UNSUPPORTED, "a headless session has no swapchains"),
    }
}

fn with_swapchain<T: Outcome>(
    command: &str,
    swapchain: xr::Swapchain,
    body: impl FnOnce(&Swapchain) -> Result<T>,
) -> xr::Result {
    entry_point(command, || {
        let swapchain = handle::get::<Swapchain>(swapchain)?;
        swapchain.session.run(|_| body(&swapchain))
    })
}

pub extern "system" fn enumerate_formats(
    session: xr::Session,
    capacity: u32,
    count: Out<u32>,
    out: OutArray<i64>,
) -> xr::Result {
    with_session("xrEnumerateSwapchainFormats", session, |session| {
        let formats = session.compositor.iter().flat_map(|compositor| &compositor.device.formats);
        out.fill(capacity, &count, &formats.map(|format| format.vulkan.as_raw().into()).collect::<Vec<_>>())
    })
}

pub extern "system" fn create(
    session: xr::Session,
    request: In<xr::SwapchainCreateInfo>,
    swapchain: Out<xr::Swapchain>,
) -> xr::Result {
    with_session("xrCreateSwapchain", session, |session| {
        let (request, device) = (request.get()?, &compositor(session)?.device);
        let info = request::image_info(device, request)?;
        let is_static = request.create_flags.contains(xr::SwapchainCreateFlags::STATIC_IMAGE);
        swapchain.put(|| {
            let length = if is_static { 1 } else { IMAGE_COUNT + faults::extra_images() as usize };
            let slot = |_| Ok(Arc::new(Slot { image: Image::new(device, info)?, reader: Mutex::default() }));
            let slots = (0..length).map(slot).collect::<Result<_>>()?;
            let (ring, waited_at) = (Mutex::new(Ring::new(length, is_static)), Mutex::default());
            let make = |handle| Swapchain { handle, session: session.clone(), info, slots, ring, waited_at };
            Ok(handle::create(session.handle, make)?.handle)
        })
    })
}

pub extern "system" fn destroy(swapchain: xr::Swapchain) -> xr::Result {
    entry_point("xrDestroySwapchain", || handle::destroy::<Swapchain>(swapchain))
}

pub extern "system" fn enumerate_images(
    swapchain: xr::Swapchain,
    capacity: u32,
    count: Out<u32>,
    images: OutArray<xr::SwapchainImageVulkanKHR>,
) -> xr::Result {
    with_swapchain("xrEnumerateSwapchainImages", swapchain, |swapchain| {
        images.fill_each(capacity, &count, &swapchain.slots, |out, slot| out.image = slot.image.raw.as_raw())
    })
}

pub extern "system" fn acquire(
    swapchain: xr::Swapchain,
    info: In<xr::SwapchainImageAcquireInfo>,
    index: Out<u32>,
) -> xr::Result {
    with_swapchain("xrAcquireSwapchainImage", swapchain, |swapchain| {
        info.check_optional()?;
        swapchain.session.inject(Call::XrAcquire)?;
        // The wait may not use the queue, so a new image gets its layout here.
        let prepare = |index: usize| compositor(&swapchain.session)?.prepare(&swapchain.slots[index].image);
        index.put(|| Ok(lock(&swapchain.ring).acquire(prepare)? as u32))
    })
}

pub extern "system" fn wait(swapchain: xr::Swapchain, info: In<xr::SwapchainImageWaitInfo>) -> xr::Result {
    with_swapchain("xrWaitSwapchainImage", swapchain, |swapchain| {
        let timeout = match info.get()?.timeout {
            xr::Duration::INFINITE => None,
            timeout => Some(Duration::from_nanos(timeout.as_nanos().max(0) as u64)),
        };
        let (index, start) = (lock(&swapchain.ring).wait_target()?, trace::now());
        // A session that is being lost can report nothing but that, which means that the wait succeeded.
        if !swapchain.await_reader(index, timeout)? && !swapchain.session.is_being_lost() {
            return Ok(xr::Result::TIMEOUT_EXPIRED);
        }
        lock(&swapchain.ring).finish_wait();
        *lock(&swapchain.waited_at) = swapchain.trace(index, Stage::Acquire, start);
        Ok(xr::Result::SUCCESS)
    })
}

pub extern "system" fn release(swapchain: xr::Swapchain, info: In<xr::SwapchainImageReleaseInfo>) -> xr::Result {
    with_swapchain("xrReleaseSwapchainImage", swapchain, |swapchain| {
        info.check_optional()?;
        swapchain.session.inject(Call::XrRelease)?;
        let index = lock(&swapchain.ring).release()?;
        swapchain.trace(index, Stage::Render, *lock(&swapchain.waited_at));
        Ok(())
    })
}
