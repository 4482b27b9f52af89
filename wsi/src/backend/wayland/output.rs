//! Commits frames: the image itself where the compositor takes its format, and otherwise a converted copy.

use std::os::fd::AsFd as _;
use std::sync::Arc;

use ash::vk::{Extent2D, Rect2D};
use wayland_client::Proxy as _;
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_shm::{Format, WlShm};

use super::MAX_HELD;
use super::queue::{Pending, Queue};
use crate::backend::{Opened, Output, UNRESPONSIVE_AFTER, private_images};
use crate::memory::exhausted;
use crate::pixels::{Appearance, Composer, Encoding};
use crate::state::{Outcome, Show};
use crate::sync::{Mutex, now};
use crate::{Error, ImageLayout, MILLISECOND, Memory, Nanos, PresentMode, Result};

/// A window that gets no frame callback for this long is taken for hidden.
const HIDDEN_AFTER: Nanos = 100 * MILLISECOND;
/// The most converted copies that a compositor is given at a time.
const MAX_COPIES: usize = 4;

/// Every compositor takes these two.
const OPAQUE: (Format, Encoding) = (Format::Xrgb8888, Encoding::BGRA8.without_alpha());
const TRANSLUCENT: (Format, Encoding) = (Format::Argb8888, Encoding::BGRA8);

const FORMATS: [(Format, Encoding); 7] = [
    OPAQUE,
    TRANSLUCENT,
    (Format::Xbgr8888, Encoding::RGBA8.without_alpha()),
    (Format::Abgr8888, Encoding::RGBA8),
    (Format::Xbgr2101010, Encoding::A2BGR10.without_alpha()),
    (Format::Abgr2101010, Encoding::A2BGR10),
    (Format::Rgb565, Encoding::RGB565),
];

pub fn open(queue: Arc<Mutex<Queue>>, appearance: Appearance, count: usize, may_hold: bool) -> Result<Opened> {
    let mut locked = queue.lock();
    let (shm, is_opaque) = (locked.shm()?, appearance.source.is_opaque);
    let in_place = FORMATS.into_iter().find(|&(format, encoding)| {
        let has_right_alpha = encoding.has_alpha() != is_opaque;
        may_hold && has_right_alpha && appearance.suits(encoding) && locked.globals.formats.contains(&format)
    });
    let (format, encoding) = in_place.unwrap_or(if is_opaque { OPAQUE } else { TRANSLUCENT });
    let (images, buffers) = match in_place {
        Some(_) => (0..count).map(|_| Buffer::new(&locked, &shm, format, appearance.layout)).collect::<Result<_>>()?,
        None => (private_images(&appearance, count)?, Vec::new()),
    };
    drop(locked);
    let extent = appearance.upright_extent();
    let row_pitch = extent.width.next_multiple_of(4) as usize * encoding.bytes;
    let output = WaylandOutput {
        appearance,
        shm,
        format,
        composer: Composer::new(appearance, encoding),
        buffers,
        held: Vec::new(),
        copies: Vec::new(),
        copy_layout: ImageLayout { extent, row_pitch, size: row_pitch * extent.height as usize },
        callback: Pending::default(),
        is_hidden: false,
        last_frame: 0,
        last_commit: 0,
        queue,
    };
    Ok(Opened { images, output: Some(Box::new(output)) })
}

struct Buffer {
    proxy: WlBuffer,
    is_busy: Pending,
}

impl Buffer {
    fn new(queue: &Queue, shm: &WlShm, format: Format, layout: ImageLayout) -> Result<(Memory, Self)> {
        let ImageLayout { extent, row_pitch, size } = layout;
        let pool_size = i32::try_from(size).map_err(|_| Error::OutOfDeviceMemory)?;
        let (memory, descriptor) = Memory::shared(size).map_err(exhausted)?;
        // libwayland duplicates the descriptor, and ends the application's connection if it cannot.
        drop(descriptor.try_clone().map_err(exhausted)?);
        let (handle, is_busy) = (queue.handle(), Pending::default());
        let pool = shm.create_pool(descriptor.as_fd(), pool_size, &handle, ());
        let (width, height) = (extent.width as i32, extent.height as i32);
        let proxy = pool.create_buffer(0, width, height, row_pitch as i32, format, &handle, is_busy.clone());
        pool.destroy();
        Ok((memory, Self { proxy, is_busy }))
    }

    fn attach(&self, queue: &Queue) {
        self.is_busy.set(true);
        queue.surface.attach(Some(&self.proxy), 0, 0);
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.proxy.destroy();
    }
}

struct WaylandOutput {
    appearance: Appearance,
    shm: WlShm,
    format: Format,
    composer: Composer,
    /// One for each image, or none.
    buffers: Vec<Buffer>,
    /// The images that the engine believes the compositor to hold.
    held: Vec<usize>,
    copies: Vec<(Memory, Buffer)>,
    copy_layout: ImageLayout,
    /// The frame callback. A hidden window would pile them up, so there is one at a time.
    callback: Pending,
    is_hidden: bool,
    /// When the last frame was committed or dropped.
    last_frame: Nanos,
    last_commit: Nanos,
    queue: Arc<Mutex<Queue>>,
}

impl WaylandOutput {
    /// Whether the compositor may be given one more image in place.
    fn can_hold_another(&self, queue: &mut Queue) -> Result<bool> {
        let can_hold = || self.buffers.iter().filter(|buffer| buffer.is_busy.get()).count() < MAX_HELD;
        queue.catch_up(can_hold)?;
        Ok(!self.buffers.is_empty() && can_hold())
    }

    /// Converts the image into a buffer that the compositor does not hold. `None` if it releases none in time.
    fn copy(&mut self, queue: &mut Queue, pixels: &Memory) -> Result<Option<&Buffer>> {
        let idle = || self.copies.iter().position(|(_, buffer)| !buffer.is_busy.get());
        let deadline = if queue.is_unresponsive() { 0 } else { self.last_commit + UNRESPONSIVE_AFTER };
        if !queue.wait(deadline, || self.copies.len() < MAX_COPIES || idle().is_some())? {
            return Ok(None);
        }
        let index = idle().unwrap_or(self.copies.len());
        if index == self.copies.len() {
            // The present has been accepted by now, so a new swapchain is the only way to try again.
            let copy = Buffer::new(queue, &self.shm, self.format, self.copy_layout).map_err(|_| Error::OutOfDate)?;
            self.copies.push(copy);
        }
        let ((memory, buffer), ImageLayout { extent, row_pitch, .. }) = (&self.copies[index], self.copy_layout);
        self.composer.draw_to(pixels, extent, extent.into(), memory, row_pitch);
        Ok(Some(buffer))
    }

    /// Commits the buffer that has been attached.
    fn commit(&mut self, queue: &mut Queue, frame: &Show, shown: Extent2D) -> Result {
        let surface = &queue.surface;
        if surface.version() >= 4 {
            for Rect2D { offset, extent } in self.appearance.changed_rects(&frame.damage, shown) {
                surface.damage_buffer(offset.x, offset.y, extent.width as i32, extent.height as i32);
            }
        } else {
            // This takes surface coordinates, and the application's scale and transform are unknown here.
            surface.damage(0, 0, i32::MAX, i32::MAX);
        }
        if frame.mode == PresentMode::Fifo && !self.callback.get() {
            self.callback.set(true);
            surface.frame(&queue.handle(), self.callback.clone());
        }
        surface.commit();
        self.last_commit = now();
        queue.flush()
    }
}

impl Output for WaylandOutput {
    fn await_frame_callback(&mut self, period: Nanos) -> Result {
        let deadline = self.last_frame + if self.is_hidden { period } else { HIDDEN_AFTER };
        self.is_hidden = !self.queue.lock().wait(deadline, || !self.callback.get())?;
        Ok(())
    }

    fn show(&mut self, frame: &Show, pixels: &Memory, shown: Extent2D) -> Result<Outcome> {
        let queue = Arc::clone(&self.queue);
        let mut queue = queue.lock();
        let outcome = match frame.image {
            Some(image) if self.can_hold_another(&mut queue)? => {
                self.buffers[image].attach(&queue);
                self.held.push(image);
                Outcome::Held
            }
            // Nothing may be committed between presents, so a frame that finds no buffer cannot be deferred.
            _ => self.copy(&mut queue, pixels)?.map_or(Outcome::Skipped, |buffer| {
                buffer.attach(&queue);
                Outcome::Copied
            }),
        };
        if outcome != Outcome::Skipped {
            self.commit(&mut queue, frame, shown)?;
        }
        self.last_frame = now();
        Ok(outcome)
    }

    fn released(&mut self, deadline: Nanos) -> Result<Vec<usize>> {
        let is_released = |&image: &usize| !self.buffers[image].is_busy.get();
        self.queue.lock().wait(deadline, || self.held.iter().any(is_released))?;
        Ok(self.held.extract_if(.., |image| is_released(image)).collect())
    }
}

impl Drop for WaylandOutput {
    fn drop(&mut self) {
        let mut queue = self.queue.lock();
        self.buffers.clear();
        self.copies.clear();
        // The compositor frees their memory only once it has these requests. If it is gone, so is that memory.
        queue.flush().ok();
    }
}
