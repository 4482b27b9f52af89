//! The compositor: layers in, one side-by-side frame out.
//!
//! Every frame is a submission on the application's queue, behind its rendering, and an image is the compositor's
//! until that has finished. Only a frame that somebody will see has its images copied and blended. There is no thread:
//! nothing of ours can be using the device when the application destroys it or exits.

mod canvas;
mod mirror;
mod scene;
mod texture;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use vblank_guest::lock;
use vblank_harness::frames::{Frame, Output};
use vblank_harness::{capture, settings};

use crate::error::Result;
use crate::script::Headset;
use crate::vulkan::{Commands, Device, Image, Readback, Submission};
use canvas::Canvas;
use mirror::Mirror;
pub use scene::Scene;
use texture::Texture;

/// Beyond this many unfinished submissions, the application is held back.
const MAX_IN_FLIGHT: usize = 16;

/// How long `xrEndFrame` waits for a frame that will be seen. A slower one is completed by a later call, so an
/// application whose queue waits for its own next step is delayed but not deadlocked.
const PATIENCE: Duration = Duration::from_secs(5);

/// A frame that will be seen.
struct Job {
    frame: Frame,
    scene: Scene,
    /// For each layer that is shown, its pixels.
    copies: Vec<Option<Arc<Readback>>>,
}

struct InFlight {
    submission: Arc<Submission>,
    job: Option<Job>,
}

pub struct Compositor {
    pub device: Arc<Device>,
    headset: Headset,
    mirror: Option<Mirror>,
    /// Oldest first.
    in_flight: Mutex<VecDeque<InFlight>>,
    /// The process whose driver does the work.
    process: u32,
}

impl Compositor {
    pub fn new(device: Device, headset: Headset) -> Self {
        let mirror = settings().mirror.then(Mirror::open).flatten();
        Self { device: Arc::new(device), headset, mirror, in_flight: Mutex::default(), process: std::process::id() }
    }

    fn open_mirror(&self) -> Option<&Mirror> {
        self.mirror.as_ref().filter(|mirror| mirror.is_open())
    }

    /// Readies a new swapchain image. This uses the queue.
    pub fn prepare(&self, image: &Arc<Image>) -> Result<()> {
        let mut in_flight = lock(&self.in_flight);
        self.retire(&mut in_flight, MAX_IN_FLIGHT)?;
        let mut commands = Commands::begin(&self.device)?;
        image.prepare(&mut commands);
        in_flight.push_back(InFlight { submission: Arc::new(commands.submit()?), job: None });
        Ok(())
    }

    /// Takes a frame. This uses the queue.
    pub fn submit(&self, scene: Scene) -> Result<()> {
        let mut in_flight = lock(&self.in_flight);
        let frame = Frame::next(Output::Headset);
        let is_seen = frame.is_wanted() || self.open_mirror().is_some();
        let mut commands = Commands::begin(&self.device)?;
        let copies = scene.layers.iter().map(|layer| {
            let copy = || layer.slot.image.read(&mut commands, layer.region, layer.encoding.texel_size());
            (is_seen && layer.shape.is_some()).then(copy).transpose()
        });
        let copies = copies.collect::<Result<_>>()?;
        let submission = Arc::new(commands.submit()?);
        for layer in &scene.layers {
            *lock(&layer.slot.reader) = Arc::downgrade(&submission);
        }
        in_flight.push_back(InFlight {
            submission: submission.clone(),
            job: is_seen.then_some(Job { frame, scene, copies }),
        });
        if is_seen {
            submission.wait(PATIENCE)?;
        }
        self.retire(&mut in_flight, MAX_IN_FLIGHT)
    }

    /// Completes every frame and its capture, or gives them up if the queue is stuck or the device lost.
    pub fn finish(&self) {
        let mut in_flight = lock(&self.in_flight);
        // A forked child may run the application's destructors. The frames are its parent's, and would never end here.
        if self.process != std::process::id() {
            return std::mem::forget(std::mem::take(&mut *in_flight));
        }
        if let Err(error) = self.retire(&mut in_flight, 0) {
            vblank_guest::warn!("the last frames were dropped: {}", error.why);
            in_flight.clear();
        }
        capture::flush();
    }

    /// Completes the submissions that have finished, and waits until at most `keep` are left.
    fn retire(&self, in_flight: &mut VecDeque<InFlight>, keep: usize) -> Result<()> {
        while let Some(oldest) = in_flight.front() {
            if in_flight.len() > keep {
                oldest.submission.finish()?;
            } else if !oldest.submission.wait(Duration::ZERO)? {
                break;
            }
            if let Some(InFlight { job: Some(job), .. }) = in_flight.pop_front() {
                // SAFETY: the submission was just seen to have finished.
                unsafe { self.show(job) };
            }
        }
        Ok(())
    }

    /// # Safety
    /// The job's submission has finished.
    unsafe fn show(&self, Job { mut frame, scene, copies }: Job) {
        let Some(mut canvas) = Canvas::black(&self.headset) else { return frame.capture(|| None) };
        for (layer, copy) in scene.layers.iter().zip(&copies) {
            let (Some(shape), Some(copy)) = (layer.shape, copy) else { continue };
            // SAFETY: the submission that fills this copy has finished.
            let bytes = unsafe { copy.bytes() };
            let texture =
                Texture { bytes, width: layer.region.width, height: layer.region.height, encoding: layer.encoding };
            for side in (0..2).filter(|&side| layer.visible_to[side]) {
                canvas.draw(side, scene.eyes[side], shape, &texture, layer.alpha);
            }
        }
        if let Some(mirror) = self.open_mirror()
            && let Some(copy) = canvas.picture.try_clone()
        {
            mirror.show(copy);
        }
        frame.capture(|| canvas.picture);
    }
}
