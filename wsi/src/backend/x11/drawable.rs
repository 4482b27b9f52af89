//! The requests that put pixels in a window, directly or by way of a pixmap.

use std::os::fd::AsFd as _;
use std::sync::Arc;

use ash::vk::{Extent2D, Rect2D};
use x11rb::connection::Connection as _;
use x11rb::cookie::VoidCookie;
use x11rb::protocol::shm::ConnectionExt as _;
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, ImageFormat, ImageOrder};

use super::Visual;
use super::segment::Segment;
use super::server::{Server, Timeout, VoidRequest, XError, XResult};
use crate::Memory;
use crate::backend::socket;
use crate::pixels::Composer;

/// The header of a `PutImage` request in its big form.
const REQUEST_HEADER: usize = 28;

/// A window, and a graphics context that draws to it.
pub struct Drawable {
    pub server: Arc<Server>,
    pub visual: Visual,
    pub window: u32,
    context: u32,
    /// Once there is one, pixels go to it in place of the window.
    pixmap: Option<(u32, Extent2D)>,
}

impl Drawable {
    pub fn new(server: Arc<Server>, window: u32, visual: Visual) -> XResult<Self> {
        let (context, values) = (server.connection.generate_id()?, CreateGCAux::new().graphics_exposures(0));
        let drawable = Self { server, visual, window, context, pixmap: None };
        drawable.server.run(Timeout::Long, |connection| connection.create_gc(context, window, &values))?;
        Ok(drawable)
    }

    pub fn pixmap(&self) -> Option<u32> {
        self.pixmap.map(|(id, _)| id)
    }

    /// Sends later pixels to a pixmap of this size. Says whether that is new, and so has yet to be filled.
    pub fn use_pixmap(&mut self, extent: Extent2D) -> XResult<bool> {
        if self.pixmap.is_some_and(|(_, own)| own == extent) {
            return Ok(false);
        }
        self.server.check_responsive()?;
        self.free_pixmap();
        let (id, Extent2D { width, height }) = (self.server.connection.generate_id()?, extent);
        self.pixmap = Some((id, extent));
        let (depth, width, height) = (self.visual.depth, width as u16, height as u16);
        let made = self
            .server
            .run(Timeout::Short, |connection| connection.create_pixmap(depth, id, self.window, width, height));
        made.inspect_err(|_| self.free_pixmap()).map(|()| true)
    }

    fn free_pixmap(&mut self) {
        if let Some((id, _)) = self.pixmap.take() {
            self.server.connection.free_pixmap(id).map(VoidCookie::ignore_error).ok();
        }
    }

    /// Copies the whole pixmap to the window, if there is one.
    pub fn copy_to_window(&self) -> XResult {
        let Some((pixmap, Extent2D { width, height })) = self.pixmap else { return Ok(()) };
        self.server.run(Timeout::Short, |connection| {
            connection.copy_area(pixmap, self.window, self.context, 0, 0, 0, 0, width as u16, height as u16)
        })
    }

    /// Has the server copy `rects` from a segment that holds `rows` rows of `row_pitch` bytes, and waits until it no
    /// longer reads them.
    pub fn put_shared(&self, segment: &Segment, row_pitch: usize, rows: u32, rects: &[Rect2D]) -> XResult {
        let Self { server, visual, window, context, .. } = self;
        let columns = (row_pitch / visual.encoding.bytes) as u16;
        let put = |&Rect2D { offset, extent }: &Rect2D| {
            server.connection.shm_put_image(
                self.pixmap().unwrap_or(*window),
                *context,
                columns,
                rows as u16,
                offset.x as u16,
                offset.y as u16,
                extent.width as u16,
                extent.height as u16,
                offset.x as i16,
                offset.y as i16,
                visual.depth,
                ImageFormat::Z_PIXMAP.into(),
                false,
                segment.id,
                0,
            )
        };
        server.complete(Timeout::Short, rects.iter().map(put).collect())
    }

    /// Sends `rects` down the socket. If that fills up and stays full, they are left holding what was not sent.
    pub fn put_bands(&self, composer: &Composer, image: &Memory, shown: Extent2D, rects: &mut Vec<Rect2D>) -> XResult {
        let mut requests = Vec::new();
        let sent = rects.iter_mut().try_for_each(|rect| self.put_rect(composer, image, shown, rect, &mut requests));
        rects.retain(|rect| rect.extent.height != 0);
        match self.server.complete(Timeout::Short, requests) {
            // What is in the socket will arrive, however slow the link.
            Ok(()) | Err(XError::Unresponsive) => sent,
            refused => refused,
        }
    }

    /// Takes each band off the top of `rect` as it is sent.
    fn put_rect<'a>(
        &'a self,
        composer: &Composer,
        image: &Memory,
        shown: Extent2D,
        rect: &mut Rect2D,
        requests: &mut Vec<VoidRequest<'a>>,
    ) -> XResult {
        let (connection, row_pitch) = (&self.server.connection, self.visual.row_pitch(rect.extent.width));
        let largest_request = 4 * usize::from(connection.setup().maximum_request_length);
        let band_size =
            socket::room(connection.as_fd(), self.server.peer).min(largest_request).saturating_sub(REQUEST_HEADER);
        let band_rows = (band_size / row_pitch).max(1) as u32;
        let is_big_endian = connection.setup().image_byte_order == ImageOrder::MSB_FIRST;
        let (mut band, mut answer) = (Vec::new(), Ok(()));
        composer.draw(image, shown, *rect, |_, row| {
            if answer.is_err() {
                return;
            }
            let start = band.len();
            band.extend_from_slice(row);
            if is_big_endian {
                band[start..].chunks_mut(self.visual.encoding.bytes).for_each(<[u8]>::reverse);
            }
            band.resize(start + row_pitch, 0);
            let rows = (band.len() / row_pitch) as u32;
            if rows == band_rows.min(rect.extent.height) {
                let part = rect.extent(Extent2D { height: rows, ..rect.extent });
                answer = self.server.send(Timeout::Short, |_| {
                    requests.push(self.put_image(part, &band));
                    rect.offset.y += rows as i32;
                    rect.extent.height -= rows;
                });
                band.clear();
            }
        });
        answer
    }

    fn put_image(&self, Rect2D { offset, extent }: Rect2D, bytes: &[u8]) -> VoidRequest<'_> {
        let Self { server, visual, window, context, .. } = self;
        let (format, [x, y]) = (ImageFormat::Z_PIXMAP, [offset.x as i16, offset.y as i16]);
        let (width, height) = (extent.width as u16, extent.height as u16);
        server.connection.put_image(
            format,
            self.pixmap().unwrap_or(*window),
            *context,
            width,
            height,
            x,
            y,
            0,
            visual.depth,
            bytes,
        )
    }
}

impl Drop for Drawable {
    fn drop(&mut self) {
        self.free_pixmap();
        // The round trip also makes the server let go of the segments that were dropped before. An unresponsive one
        // gets the requests with the application's next.
        self.server.complete(Timeout::Short, vec![self.server.connection.free_gc(self.context)]).ok();
    }
}
