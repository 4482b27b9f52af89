//! A swapchain: the engine, a backend's output, and the harness's faults, captures and trace between them.

mod create;
mod late_signal;
mod ticket;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use ash::vk::Extent2D;
use create::Claim;
pub use create::Description;
pub use ticket::Ticket;
use ticket::{OnDisplay, Passenger};
use vblank_harness::faults::{self, Call, Fault};
use vblank_harness::profile::Resize;
use vblank_harness::trace::Stage;
use vblank_harness::{capture, frames, settings};

use crate::backend::Output;
use crate::engine::Engine;
use crate::pixels::{Appearance, Composer};
use crate::state::{Clock, Outcome, Owner, Show, Timings};
use crate::sync::{Mutex, Thread, now};
use crate::{Error, MILLISECOND, Memory, Nanos, PresentMode, Request, Result, SECOND, Surface, Transform};

/// How long a wait for a compositor goes on before it looks for a failure from elsewhere.
const COMPOSITOR_SLICE: Nanos = 50 * MILLISECOND;
/// The longest that an injected timeout takes.
const LONGEST_INJECTED_WAIT: Nanos = SECOND;

/// The part of a swapchain that other threads hold.
struct Shared {
    /// Counts the process's swapchains.
    number: u64,
    engine: Engine<Passenger>,
    images: Vec<Memory>,
    appearance: Appearance,
    /// As last seen.
    window_extent: Mutex<Option<Extent2D>>,
    /// Whether there is no output.
    is_unseen: bool,
    is_monitor: bool,
    camera: OnceLock<Composer>,
    on_display: Mutex<Option<OnDisplay>>,
    late_signals: Vec<Mutex<Option<Thread>>>,
}

impl Shared {
    fn shown_extent(&self) -> Extent2D {
        self.appearance.shown_extent(*self.window_extent.lock())
    }
}

/// Takes the engine's frames to the window.
struct Viewer {
    shared: Arc<Shared>,
    output: Option<Box<dyn Output>>,
    surface: Arc<Surface>,
    /// Set if FIFO frames wait for a compositor's frame callbacks.
    turn_period: Option<Nanos>,
}

impl Viewer {
    fn show(&mut self, frame: &Show) -> Result<Outcome> {
        let Some(output) = &mut self.output else { return Ok(Outcome::Copied) };
        if let Some(period) = self.turn_period.filter(|_| frame.mode == PresentMode::Fifo) {
            output.await_turn(period)?;
        }
        // What a retired swapchain still has queued must not cover the frames of its successor.
        let mut on_screen = self.surface.on_screen.lock();
        if *on_screen > self.shared.number {
            return Ok(Outcome::Skipped);
        }
        *on_screen = self.shared.number;
        output.show(frame, &self.shared.images[frame.image], self.shared.shown_extent())
    }
}

/// Which thread shows the frames.
enum Driver {
    Thread {
        _thread: Thread,
    },
    /// The application's, inside its present call.
    Caller(Mutex<Viewer>),
}

pub struct Swapchain {
    shared: Arc<Shared>,
    driver: Driver,
    surface: Arc<Surface>,
    /// `None` once retired.
    claim: Mutex<Option<Claim>>,
    window: frames::Output,
    /// How many images the application can hold and be sure of another. `None` for a shared image.
    spare_images: Option<usize>,
    /// The window's when this was made.
    transform: Transform,
    is_missized: AtomicBool,
    /// For a reason that does not go away.
    is_suboptimal: AtomicBool,
    clock: Clock,
    created_at: Nanos,
    acquired_at: Vec<AtomicU64>,
}

pub struct Acquired {
    pub image: usize,
    pub is_suboptimal: bool,
}

/// What became of a present.
pub struct Presented {
    /// Whether the swapchain is suboptimal.
    pub result: Result<bool>,
    /// To be redeemed once the present's semaphores have signalled, whatever the result.
    pub ticket: Option<Ticket>,
}

/// Lets a device tell a swapchain that it is lost, without keeping it alive.
pub struct Alarm(Weak<Shared>);

impl Alarm {
    pub fn raise(&self) {
        self.0.upgrade().inspect(|shared| shared.engine.update(|state| state.fail(Error::DeviceLost)));
    }
}

/// The error that an injected fault gives. `None` for a suboptimal swapchain.
fn error_of(fault: Fault) -> Option<Error> {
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
    pub fn images(&self) -> &[Memory] {
        &self.shared.images
    }

    pub fn alarm(&self) -> Alarm {
        Alarm(Arc::downgrade(&self.shared))
    }

    /// Lets the window have another swapchain. Images that are acquired can still be presented.
    pub fn retire(&self) {
        *self.claim.lock() = None;
    }

    pub fn is_retired(&self) -> bool {
        self.claim.lock().is_none()
    }

    pub fn is_acquired(&self, image: usize) -> bool {
        self.shared.engine.inspect(|state| state.owner(image)) == Some(Owner::Application)
    }

    /// Whether an acquire is sure to end.
    pub fn guarantees_progress(&self) -> bool {
        self.spare_images.is_none_or(|spare| self.shared.engine.inspect(|state| state.acquired_count()) <= spare)
    }

    /// On success `signal` is called, and what it gives is called once the image may be drawn to. That is nearly always
    /// before this returns.
    pub fn acquire<F>(&self, timeout: Nanos, signal: impl FnOnce() -> F) -> Result<Acquired>
    where
        F: FnOnce() + Send + 'static,
    {
        let start = now();
        if let Some(fault) = faults::inject_timed(Call::Acquire, timeout) {
            self.suffer(fault, start + timeout.min(LONGEST_INJECTED_WAIT))?;
        }
        // Without simulated events, a look at the window with each present is enough.
        if !settings().faults.is_empty() {
            self.observe();
        }
        let image = self.take_image(start.saturating_add(timeout), faults::shuffle());
        let image =
            image.map_err(|error| if error == Error::Timeout && timeout == 0 { Error::NotReady } else { error })?;
        self.shared.finish_late_signal(image);
        let end = now();
        self.acquired_at[image].store(end, Ordering::Relaxed);
        self.shared.trace(image, Stage::Acquire, None, start, end);
        match faults::late_acquire().filter(|_| self.spare_images.is_some()) {
            Some(delay) => self.signal_late(image, delay.as_nanos() as Nanos, signal()),
            None => signal()(),
        }
        Ok(Acquired { image, is_suboptimal: self.is_suboptimal() })
    }

    fn take_image(&self, deadline: Nanos, shuffle: Option<usize>) -> Result<usize> {
        let engine = &self.shared.engine;
        let Driver::Caller(viewer) = &self.driver else { return engine.acquire(deadline, shuffle) };
        let mut wake = 0;
        loop {
            let released = viewer.lock().output.as_mut().map_or(Ok(Vec::new()), |output| output.released(wake));
            engine.update(|state| match released {
                Ok(images) => images.into_iter().for_each(|image| state.leave_screen(image)),
                Err(error) => state.fail(error),
            });
            match engine.acquire(0, shuffle) {
                Err(Error::Timeout) if now() < deadline => wake = deadline.min(now() + COMPOSITOR_SLICE),
                result => return result,
            }
        }
    }

    /// Gives back an acquired image without showing it.
    pub fn release(&self, image: usize) {
        self.shared.engine.update(|state| state.release(image));
    }

    /// Makes an injected fault real. Those that do not last are given back, a timeout only at `deadline`.
    fn suffer(&self, fault: Fault, deadline: Nanos) -> Result {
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
        fault.map_or(Ok(()), |fault| swapchains.into_iter().try_for_each(|swapchain| swapchain.suffer(fault, 0)))
    }

    /// Queues an image that [is acquired](Self::is_acquired). [`Self::finish_present`] must follow, once the ticket is
    /// on its way.
    pub fn present(&self, request: Request) -> Presented {
        self.observe();
        let image = request.image;
        let (serial, status) = self.shared.engine.inspect(|state| (state.present(request), state.status()));
        let ticket = serial.ok().map(|serial| Ticket {
            shared: Arc::clone(&self.shared),
            serial,
            image,
            extent: self.shared.shown_extent(),
            acquired_at: self.acquired_at[image].load(Ordering::Relaxed),
            frame: status.is_ok().then(|| self.count_frame()),
            is_redeemed: false,
        });
        Presented { result: status.and(serial).map(|_| self.is_suboptimal()), ticket }
    }

    fn count_frame(&self) -> frames::Frame {
        if let Some(stall) = faults::stall() {
            self.shared.engine.inspect(|state| state.stall_until(now() + stall.as_nanos() as Nanos));
        }
        frames::Frame::next(self.window)
    }

    /// For a compositor, waits for the frame and commits it.
    pub fn finish_present(&self) -> Result {
        let Driver::Caller(viewer) = &self.driver else { return Ok(()) };
        self.shared.engine.drain(|frame| viewer.lock().show(frame));
        self.shared.engine.inspect(|state| state.status())
    }

    pub fn wait_for_present(&self, present_id: u64, timeout: Nanos) -> Result<bool> {
        self.shared.engine.wait_for_present(present_id, now().saturating_add(timeout)).map(|()| self.is_suboptimal())
    }

    /// Looks at the window, and says whether the swapchain is suboptimal.
    pub fn status(&self) -> Result<bool> {
        self.observe();
        self.shared.engine.inspect(|state| state.status()).map(|()| self.is_suboptimal())
    }

    /// Reads or sizes the timing records, unless the swapchain is lost.
    pub fn timings<R>(&self, act: impl FnOnce(&mut Timings) -> R) -> Result<R> {
        self.shared.engine.inspect(|state| match state.status() {
            Err(error) if error.is_loss() => Err(error),
            _ => Ok(act(&mut state.timings)),
        })
    }

    pub fn refresh_period(&self) -> Nanos {
        self.clock.period
    }

    /// How many vblanks there have been since the swapchain was made.
    pub fn vblank_count(&self) -> u64 {
        if self.clock.is_free {
            self.shared.engine.inspect(|state| state.frames_shown())
        } else {
            now() / self.clock.period - self.created_at / self.clock.period
        }
    }

    fn is_suboptimal(&self) -> bool {
        self.is_suboptimal.load(Ordering::Relaxed) || self.is_missized.load(Ordering::Relaxed)
    }

    fn fail(&self, error: Error) {
        if error == Error::SurfaceLost {
            self.surface.lose();
        }
        self.shared.engine.update(|state| state.fail(error));
    }

    /// Compares the window with the swapchain.
    fn observe(&self) {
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

impl Drop for Swapchain {
    fn drop(&mut self) {
        // An application may destroy a swapchain once its own work is done, which is just before the last present is.
        self.shared.engine.close(now() + SECOND);
        (0..self.shared.images.len()).for_each(|image| self.shared.finish_late_signal(image));
        self.shared.replace_display(None, now());
        capture::flush();
    }
}
