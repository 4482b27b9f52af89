//! Commits frames: the image itself where the compositor takes its format, and otherwise a converted copy.

use std::os::fd::AsFd as _;
use std::sync::Arc;

use ash::vk::{Extent2D, Rect2D};
use wayland_client::Proxy as _;
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_shm::Format;

use super::link::{Link, PATIENCE, Pending, lost};
use crate::backend::{Opened, Output, private_images};
use crate::memory::exhausted;
use crate::pixels::{Appearance, Composer, Encoding};
use crate::state::{Outcome, Show};
use crate::sync::{Mutex, now};
use crate::{Error, MILLISECOND, Memory, Nanos, PresentMode, Result};

/// A window that gets no frame callback for this long is taken for hidden.
const HIDDEN_AFTER: Nanos = 100 * MILLISECOND;
/// The most converted copies that a compositor is given at a time.
const MAX_COPIES: usize = 4;

/// Every compositor takes the first two.
const FORMATS: [(Format, Encoding); 7] = [
    (Format::Xrgb8888, Encoding::BGRA8.without_alpha()),
    (Format::Argb8888, Encoding::BGRA8),
    (Format::Xbgr8888, Encoding::RGBA8.without_alpha()),
    (Format::Abgr8888, Encoding::RGBA8),
    (Format::Xbgr2101010, Encoding::A2BGR10.without_alpha()),
    (Format::Abgr2101010, Encoding::A2BGR10),
    (Format::Rgb565, Encoding::RGB565),
];

pub fn open(link: Arc<Mutex<Link>>, appearance: Appearance, count: usize, may_hold: bool) -> Result<Opened> {
    let mut locked = link.lock();
    locked.shm()?;
    let is_opaque = appearance.meaning.is_opaque;
    let in_place = FORMATS.into_iter().find(|&(format, encoding)| {
        let has_right_alpha = (encoding.masks[3] == 0) == is_opaque;
        may_hold && has_right_alpha && appearance.suits(encoding) && locked.globals.formats.contains(&format)
    });
    let (format, encoding) = in_place.unwrap_or(FORMATS[usize::from(!is_opaque)]);
    let layout = appearance.layout;
    let (images, buffers) = match in_place {
        Some(_) => (0..count)
            .map(|_| Buffer::new(&mut locked, format, layout.extent, layout.row_pitch, layout.size))
            .collect::<Result<_>>()?,
        None => (private_images(&appearance, count)?, Vec::new()),
    };
    drop(locked);
    let output = WaylandOutput {
        appearance,
        format,
        composer: Composer::new(appearance, encoding),
        buffers,
        held: Vec::new(),
        copies: Vec::new(),
        callback: Pending::default(),
        is_hidden: false,
        last_commit: 0,
        link,
    };
    Ok(Opened { images, output: Some(Box::new(output)) })
}

struct Buffer {
    proxy: WlBuffer,
    is_busy: Pending,
}

impl Buffer {
    fn new(link: &mut Link, format: Format, extent: Extent2D, row_pitch: usize, size: usize) -> Result<(Memory, Self)> {
        let pool_size = i32::try_from(size).map_err(|_| Error::OutOfDeviceMemory)?;
        let (memory, descriptor) = Memory::shared(size).map_err(exhausted)?;
        // libwayland duplicates the descriptor, and ends the application's connection if it cannot.
        drop(descriptor.try_clone().map_err(exhausted)?);
        let (queue, is_busy) = (link.handle(), Pending::default());
        let pool = link.shm()?.create_pool(descriptor.as_fd(), pool_size, &queue, ());
        let (width, height) = (extent.width as i32, extent.height as i32);
        let proxy = pool.create_buffer(0, width, height, row_pitch as i32, format, &queue, is_busy.clone());
        pool.destroy();
        Ok((memory, Self { proxy, is_busy }))
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.proxy.destroy();
    }
}

struct WaylandOutput {
    appearance: Appearance,
    format: Format,
    composer: Composer,
    /// One for each image, or none.
    buffers: Vec<Buffer>,
    /// The images that the engine believes the compositor to hold.
    held: Vec<usize>,
    copies: Vec<(Memory, Buffer)>,
    /// The frame callback. A hidden window would pile them up, so there is one at a time.
    callback: Pending,
    is_hidden: bool,
    last_commit: Nanos,
    link: Arc<Mutex<Link>>,
}

impl WaylandOutput {
    /// Converts the image into a buffer that the compositor does not hold, and gives its index.
    fn copy(&mut self, link: &mut Link, image: &Memory, shown: Extent2D) -> Result<usize> {
        let row_pitch = shown.width as usize * 4;
        let idle = |copies: &[(Memory, Buffer)]| copies.iter().position(|(_, buffer)| !buffer.is_busy.get());
        let may_grow = self.copies.len() < MAX_COPIES;
        if !link.wait(now() + PATIENCE, || may_grow || idle(&self.copies).is_some())? {
            return Err(lost("the compositor releases no buffer"));
        }
        let index = idle(&self.copies).unwrap_or(self.copies.len());
        if index == self.copies.len() {
            let size = row_pitch * shown.height as usize;
            // The present has been accepted by now, so a new swapchain is the only way to try again.
            self.copies.push(Buffer::new(link, self.format, shown, row_pitch, size).map_err(|_| Error::OutOfDate)?);
        }
        self.composer.draw_to(image, shown, shown.into(), &self.copies[index].0, row_pitch);
        Ok(index)
    }
}

impl Output for WaylandOutput {
    fn await_turn(&mut self, period: Nanos) -> Result {
        let deadline = self.last_commit + if self.is_hidden { period } else { HIDDEN_AFTER };
        self.is_hidden = !self.link.lock().wait(deadline, || !self.callback.get())?;
        Ok(())
    }

    fn show(&mut self, frame: &Show, image: &Memory, shown: Extent2D) -> Result<Outcome> {
        let link = Arc::clone(&self.link);
        let mut link = link.lock();
        let (buffer, outcome) = if self.buffers.is_empty() {
            let index = self.copy(&mut link, image, shown)?;
            (&self.copies[index].1, Outcome::Copied)
        } else {
            self.held.push(frame.image);
            (&self.buffers[frame.image], Outcome::Held)
        };
        buffer.is_busy.set(true);
        let surface = &link.surface;
        surface.attach(Some(&buffer.proxy), 0, 0);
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
            surface.frame(&link.handle(), self.callback.clone());
        }
        surface.commit();
        self.last_commit = now();
        link.wait(0, || true)?;
        Ok(outcome)
    }

    fn released(&mut self, deadline: Nanos) -> Result<Vec<usize>> {
        let is_released = |&image: &usize| !self.buffers[image].is_busy.get();
        self.link.lock().wait(deadline, || self.held.iter().any(is_released))?;
        Ok(self.held.extract_if(.., |image| is_released(image)).collect())
    }
}

impl Drop for WaylandOutput {
    fn drop(&mut self) {
        let mut link = self.link.lock();
        self.buffers.clear();
        self.copies.clear();
        // The compositor frees their memory only once it has these requests. If it is gone, so is that memory.
        link.wait(0, || true).ok();
    }
}
