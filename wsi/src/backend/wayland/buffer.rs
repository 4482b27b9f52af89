//! `wl_shm` buffers, and their formats.

use std::os::fd::AsFd as _;

use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_shm::Format;

use super::queue::{NoEvents, Pending};
use super::surface::SharedSurface;
use crate::memory::exhausted;
use crate::pixels::{Alpha, Appearance, Encoding};
use crate::{Error, ImageLayout, Memory, Result};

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

/// The format, of those `offered`, in which the compositor can read the images as they are.
pub fn format_in_place(appearance: &Appearance, offered: &[Format]) -> Option<(Format, Encoding)> {
    FORMATS.into_iter().find(|&(format, encoding)| {
        let has_right_alpha = encoding.has_alpha() != (appearance.source.alpha == Alpha::Opaque);
        has_right_alpha && appearance.suits(encoding) && offered.contains(&format)
    })
}

pub fn format_for_copies(appearance: &Appearance) -> (Format, Encoding) {
    if appearance.source.alpha == Alpha::Opaque { OPAQUE } else { TRANSLUCENT }
}

pub struct Buffer {
    pub proxy: WlBuffer,
    pub is_busy: Pending,
}

impl Buffer {
    pub fn new(surface: &SharedSurface, format: Format, layout: ImageLayout) -> Result<(Memory, Self)> {
        let ImageLayout { extent, row_pitch, size } = layout;
        let pool_size = i32::try_from(size).map_err(|_| Error::OutOfDeviceMemory)?;
        let (memory, descriptor) = Memory::shared(size).map_err(exhausted)?;
        // libwayland duplicates the descriptor, and ends the application's connection if it cannot.
        drop(descriptor.try_clone().map_err(exhausted)?);
        let (handle, is_busy) = (&surface.queue.handle, Pending::default());
        let pool = surface.shm.create_pool(descriptor.as_fd(), pool_size, handle, NoEvents);
        let (width, height) = (extent.width as i32, extent.height as i32);
        let proxy = pool.create_buffer(0, width, height, row_pitch as i32, format, handle, is_busy.clone());
        pool.destroy();
        Ok((memory, Self { proxy, is_busy }))
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.proxy.destroy();
    }
}
