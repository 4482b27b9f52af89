//! Takes the engine's frames to the window, on a thread of its own or inside the present call.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use vblank_guest::error;

use super::Shared;
use crate::backend::Output;
use crate::engine::{EventSource, Events};
use crate::state::{Outcome, Show};
use crate::sync::{Mutex, Thread};
use crate::{Error, Memory, Result, Surface};

/// Which thread shows the frames.
pub enum Threading {
    Own {
        _thread: Thread,
    },
    /// The application's, inside its present call.
    Caller {
        presenter: Mutex<Presenter>,
        events: Option<Arc<dyn EventSource>>,
    },
}

impl Threading {
    /// The events that the application's threads have to read.
    pub fn events(&self) -> Events<'_> {
        match self {
            Self::Own { .. } => None,
            Self::Caller { events, .. } => events.as_deref(),
        }
    }
}

pub struct Presenter {
    pub shared: Arc<Shared>,
    pub output: Option<Box<dyn Output>>,
    pub surface: Arc<Surface>,
    /// A copy of the latest frame while it is [`Outcome::Deferred`], so that its image is free.
    pub deferred: Option<Memory>,
}

impl Presenter {
    pub fn show(&mut self, frame: &Show) -> Result<Outcome> {
        let Some(output) = &mut self.output else { return Ok(Outcome::Copied) };
        if frame.feedback.is_some() && frame.is_fifo() {
            output.pace()?;
        }
        let image = frame.image.map(|image| &self.shared.images[image]);
        // What a retired swapchain still has queued must not cover the frames of its successor.
        let mut on_screen = self.surface.on_screen.lock();
        let Some(pixels) = image.or(self.deferred.as_ref()).filter(|_| *on_screen <= self.shared.number) else {
            return Ok(Outcome::Skipped);
        };
        *on_screen = self.shared.number;
        let outcome = output.show(frame, pixels, self.shared.shown_extent())?;
        if outcome != Outcome::Deferred {
            self.deferred = None;
        } else if let Some(image) = image {
            // The present has been accepted by now, so a new swapchain is the only way to try again.
            let copy = self.deferred.take().map_or_else(|| Memory::private(image.size()), Ok);
            self.deferred.insert(copy.map_err(|_| Error::OutOfDate)?).copy_from(image);
        }
        Ok(outcome)
    }

    pub fn spawn(mut self, events: Option<Arc<dyn EventSource>>) -> Result<Threading> {
        let run = move || {
            let shared = Arc::clone(&self.shared);
            let run = AssertUnwindSafe(|| {
                shared.engine.run(events.as_deref(), !shared.is_offscreen, |frame| self.show(frame))
            });
            if panic::catch_unwind(run).is_err() {
                error!("internal error: the presentation thread panicked, so the surface is lost");
                shared.engine.update(|state| state.fail(Error::SurfaceLost));
            }
        };
        Thread::spawn("vblank-present", run).map(|thread| Threading::Own { _thread: thread })
    }
}
