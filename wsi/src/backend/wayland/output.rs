//! Commits frames: the image itself where the compositor takes its format, and otherwise a converted copy.
//!
//! With fifo-v1 or commit-timing-v1, frames queue up in the compositor and the application waits in acquire, for their
//! images. Without, a FIFO present waits for the frame callback of the one before.

use std::sync::Arc;

use ash::vk::Extent2D;
use wayland_client::protocol::wl_shm::Format;

use super::MAX_HELD;
use super::buffer::{Buffer, format_for_copies, format_in_place};
use super::events::WaylandEvents;
use super::queue::Pending;
use super::surface::{Commit, SharedSurface};
use crate::backend::{Config, HIDDEN_AFTER, Opened, Output, UNRESPONSIVE_AFTER};
use crate::pixels::{Appearance, Composer};
use crate::state::{Outcome, Show, Vblanks};
use crate::sync::now;
use crate::{Error, ImageLayout, Memory, Nanos, PreTransform, Result};

/// The most converted copies that a compositor is given at a time, besides those that stand for a held image.
const MAX_COPIES: usize = 4;

pub fn open(surface: Arc<SharedSurface>, config: Config) -> Result<Opened> {
    let transform = if surface.can_transform() { config.appearance.transform } else { PreTransform::IDENTITY };
    let appearance = match transform {
        PreTransform::IDENTITY => config.appearance,
        _ => Appearance { transform: PreTransform::IDENTITY, ..config.appearance },
    };
    let in_place = format_in_place(&appearance, &surface.queue.globals().formats).filter(|_| config.may_hold);
    let (format, encoding) = in_place.unwrap_or(format_for_copies(&appearance));
    let new_buffer = |_| Buffer::new(&surface, format, appearance.layout);
    let (images, buffers) = match in_place {
        Some(_) => (0..config.image_count).map(new_buffer).collect::<Result<_>>()?,
        None => (config.private_images()?, Vec::new()),
    };
    let extent = appearance.upright_extent();
    let row_pitch = extent.width.next_multiple_of(4) as usize * encoding.bytes;
    let events = Arc::new(WaylandEvents::new(Arc::clone(&surface), config.follows_display));
    let may_queue = config.follows_display && config.may_hold;
    let vblanks = Vblanks::External { takes_targets: may_queue && surface.has_timer() };
    let output = WaylandOutput {
        appearance,
        transform,
        format,
        composer: Composer::new(appearance, encoding),
        buffers,
        copies: Vec::new(),
        copy_layout: ImageLayout { extent, row_pitch, size: row_pitch * extent.height as usize },
        has_fifo: may_queue && surface.has_fifo(),
        hidden_period: config.hidden_period,
        callback: Pending::default(),
        callback_due: 0,
        is_hidden: false,
        last_frame: 0,
        last_due: 0,
        events: Arc::clone(&events),
        surface,
    };
    let vblanks = config.follows_display.then_some(vblanks);
    Ok(Opened { images, output: Some(Box::new(output)), events: Some(events), vblanks })
}

struct WaylandOutput {
    /// Without the transform that the compositor undoes, which is `transform`.
    appearance: Appearance,
    transform: PreTransform,
    format: Format,
    composer: Composer,
    /// One for each image, or none.
    buffers: Vec<Buffer>,
    copies: Vec<(Memory, Buffer)>,
    copy_layout: ImageLayout,
    has_fifo: bool,
    hidden_period: Nanos,
    /// The frame callback. A hidden window would pile them up, so there is one at a time.
    callback: Pending,
    callback_due: Nanos,
    is_hidden: bool,
    /// When the last frame was committed or dropped.
    last_frame: Nanos,
    /// When the last frame was committed, or the latest target time.
    last_due: Nanos,
    events: Arc<WaylandEvents>,
    surface: Arc<SharedSurface>,
}

impl WaylandOutput {
    /// Whether the compositor can be given `image` in place.
    fn can_attach(&self, image: usize, is_queued: bool) -> Result<bool> {
        let is_idle = || self.buffers.get(image).is_none_or(|buffer| !buffer.is_busy.get());
        let has_room = || is_idle() && (is_queued || self.events.held_count() < MAX_HELD);
        self.surface.queue.catch_up(has_room)?;
        Ok(!self.buffers.is_empty() && has_room())
    }

    /// Converts the image into a copy that the compositor does not hold, and gives its index. `None` if it releases none
    /// in time.
    fn copy(&mut self, pixels: &Memory) -> Result<Option<usize>> {
        let queue = &self.surface.queue;
        let idle = || self.copies.iter().position(|(_, buffer)| !buffer.is_busy.get());
        let most = MAX_COPIES + if self.buffers.is_empty() { self.events.held_count() } else { 0 };
        let deadline = if queue.is_unresponsive() { 0 } else { self.last_due + UNRESPONSIVE_AFTER };
        if !queue.wait(deadline, || self.copies.len() < most || idle().is_some())? {
            return Ok(None);
        }
        let index = idle().unwrap_or(self.copies.len());
        if index == self.copies.len() {
            // The present has been accepted by now, so a new swapchain is the only way to try again.
            self.copies.push(Buffer::new(&self.surface, self.format, self.copy_layout).map_err(|_| Error::OutOfDate)?);
        }
        let ImageLayout { extent, row_pitch, .. } = self.copy_layout;
        self.composer.draw_to(pixels, extent, extent.into(), &self.copies[index].0, row_pitch);
        Ok(Some(index))
    }

    fn commit(&mut self, frame: &Show, pixels: &Memory, image: usize) -> Result<Outcome> {
        let sets_barrier = self.has_fifo && frame.is_fifo();
        let is_queued = (sets_barrier || frame.target.is_some()) && self.events.is_draining();
        let (buffer, is_held) = if self.can_attach(image, is_queued)? {
            (&self.buffers[image], true)
        } else if let Some(copy) = self.copy(pixels)? {
            // Holding the image as long as its copy is what makes the application wait.
            (&self.copies[copy].1, is_queued)
        } else {
            // Nothing may be committed between presents, so a frame that finds no buffer cannot be deferred.
            return Ok(Outcome::Skipped);
        };
        self.last_due = self.last_due.max(now()).max(frame.target.unwrap_or(0));
        self.events.collect_releases();
        buffer.is_busy.set(true);
        if is_held {
            self.events.hold(image, buffer.is_busy.clone(), self.last_due);
        }
        if let Some(serial) = frame.feedback {
            self.events.request_feedback(serial);
            if frame.is_fifo() && !self.callback.get() {
                self.callback.set(true);
                self.callback_due = self.last_due;
                self.surface.proxy.frame(&self.surface.queue.handle, self.callback.clone());
            }
        }
        // The application's rectangles are those of the upright image.
        let damage = if self.transform == PreTransform::IDENTITY { &frame.damage } else { &Default::default() };
        let damage = self.appearance.changed_rects(damage, self.copy_layout.extent);
        let Show { target, tears, .. } = *frame;
        let commit = Commit { buffer: &buffer.proxy, damage, transform: self.transform, sets_barrier, target, tears };
        self.surface.commit(commit).map(|()| if is_held { Outcome::Held } else { Outcome::Copied })
    }
}

impl Output for WaylandOutput {
    fn pace(&mut self) -> Result {
        // A compositor may ignore the barriers of a hidden window, which must not spin.
        let is_repainted = !self.callback.get() || now() < self.callback_due + HIDDEN_AFTER;
        if self.has_fifo && is_repainted && self.events.is_draining() {
            self.is_hidden = false;
            return Ok(());
        }
        let deadline =
            self.last_frame + if self.is_hidden || self.has_fifo { self.hidden_period } else { HIDDEN_AFTER };
        self.is_hidden = !self.surface.queue.wait(deadline, || !self.callback.get())?;
        Ok(())
    }

    fn show(&mut self, frame: &Show, pixels: &Memory, _shown: Extent2D) -> Result<Outcome> {
        let outcome = frame.image.map_or(Ok(Outcome::Skipped), |image| self.commit(frame, pixels, image));
        self.last_frame = now();
        outcome
    }
}

impl Drop for WaylandOutput {
    fn drop(&mut self) {
        self.buffers.clear();
        self.copies.clear();
        // The compositor frees their memory only once it has these requests. If it is gone, so is that memory.
        self.surface.queue.flush().ok();
    }
}
