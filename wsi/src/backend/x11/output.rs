//! Sends frames to an X server by the cheapest way that works: it reads the image in place, or a converted copy in
//! shared memory, or the pixels go down the socket.

use std::os::fd::AsFd as _;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use ash::vk::{Extent2D, Rect2D};
use vblank_harness::info;
use x11rb::connection::{Connection as _, RequestConnection as _};
use x11rb::cookie::VoidCookie;
use x11rb::errors::{ConnectionError, ReplyError, ReplyOrIdError};
use x11rb::protocol::ErrorKind;
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, ImageFormat, ImageOrder};
use x11rb::xcb_ffi::XCBConnection;

use super::{Visual, ask};
use crate::backend::{Opened, Output, private_images};
use crate::pixels::{Appearance, Composer};
use crate::state::{Outcome, Show};
use crate::{Damage, Memory, Result};

/// The header of a `PutImage` request in its big form.
const REQUEST_HEADER: usize = 28;
/// Larger bands are no faster, and only cost memory here and in the server.
const LARGEST_BAND: usize = 1 << 20;

type Sent<'a> = std::result::Result<VoidCookie<'a, Arc<XCBConnection>>, ConnectionError>;

pub fn open(
    connection: Arc<XCBConnection>,
    window: u32,
    visual: Visual,
    appearance: Appearance,
    count: usize,
) -> Result<Opened> {
    let context = ask(|| {
        let context = connection.generate_id()?;
        connection.create_gc(context, window, &CreateGCAux::new().graphics_exposures(0))?.check()?;
        Ok(context)
    })?;
    let mut output = X11Output {
        can_share: can_share(&connection),
        target: Target { connection, window, context, visual },
        appearance,
        composer: Composer::new(appearance, visual.encoding),
        segments: Vec::new(),
        staging: None,
        last_extent: None,
    };
    let shared = appearance.suits(visual.encoding).then(|| output.share_images(count)).flatten();
    let images = shared.map_or_else(|| private_images(&appearance, count), Ok)?;
    Ok(Opened { images, output: Some(Box::new(output)) })
}

/// Whether memory can be passed to the server as a descriptor.
fn can_share(connection: &XCBConnection) -> bool {
    let probe = || -> std::result::Result<bool, ReplyOrIdError> {
        if connection.extension_information(shm::X11_EXTENSION_NAME)?.is_none() {
            return Ok(false);
        }
        let version = connection.shm_query_version()?.reply()?;
        // A local client is told that there is no segment 0; a remote one that there is no such request.
        let is_local = match connection.shm_detach(0)?.check() {
            Err(ReplyError::X11Error(error)) => error.error_kind != ErrorKind::Request,
            other => other.is_ok(),
        };
        Ok((version.major_version, version.minor_version) >= (1, 2) && is_local)
    };
    let can_share = is_unix_socket(connection)
        && connection.setup().image_byte_order == ImageOrder::LSB_FIRST
        && probe().unwrap_or(false);
    if !can_share {
        info!("the X server cannot share memory, so frames go through its socket");
    }
    can_share
}

/// xcb closes a connection on which it fails to send a descriptor.
fn is_unix_socket(connection: &XCBConnection) -> bool {
    connection.as_fd().try_clone_to_owned().is_ok_and(|socket| UnixStream::from(socket).local_addr().is_ok())
}

/// Memory that the server has mapped.
struct Segment {
    connection: Arc<XCBConnection>,
    id: u32,
}

impl Drop for Segment {
    fn drop(&mut self) {
        self.connection.shm_detach(self.id).map(VoidCookie::ignore_error).ok();
    }
}

/// The window, and what draws to it.
struct Target {
    connection: Arc<XCBConnection>,
    window: u32,
    context: u32,
    visual: Visual,
}

impl Target {
    /// Has the server copy `rects` from a segment that holds `rows` rows of `row_pitch` bytes.
    fn put_shared(&self, segment: &Segment, row_pitch: usize, rows: u32, rects: &[Rect2D]) -> Result {
        let Self { connection, window, context, visual } = self;
        let columns = (row_pitch / visual.encoding.bytes) as u16;
        let put = |&Rect2D { offset, extent }: &Rect2D| {
            connection.shm_put_image(
                *window,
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
        complete(rects.iter().map(put).collect())
    }

    /// Sends `rect` down the socket in bands that each fit a request.
    fn put_bands(&self, composer: &Composer, image: &Memory, shown: Extent2D, rect: Rect2D) -> Result {
        let Self { connection, window, context, visual } = self;
        let row_pitch = visual.row_pitch(rect.extent.width);
        let band_rows = ((connection.maximum_request_bytes() - REQUEST_HEADER).min(LARGEST_BAND) / row_pitch).max(1);
        let is_big_endian = connection.setup().image_byte_order == ImageOrder::MSB_FIRST;
        let bottom = rect.offset.y as usize + rect.extent.height as usize;
        let (mut band, mut requests) = (Vec::new(), Vec::new());
        composer.draw(image, shown, rect, |y, row| {
            let start = band.len();
            band.extend_from_slice(row);
            if is_big_endian {
                band[start..].chunks_mut(visual.encoding.bytes).for_each(<[u8]>::reverse);
            }
            band.resize(start + row_pitch, 0);
            let rows = band.len() / row_pitch;
            if rows == band_rows || y + 1 == bottom {
                let (format, width) = (ImageFormat::Z_PIXMAP, rect.extent.width as u16);
                let (left, top) = (rect.offset.x as i16, (y + 1 - rows) as i16);
                let depth = visual.depth;
                requests.push(connection.put_image(
                    format,
                    *window,
                    *context,
                    width,
                    rows as u16,
                    left,
                    top,
                    0,
                    depth,
                    &band,
                ));
                band.clear();
            }
        });
        complete(requests)
    }
}

/// Waits until the server has carried out every request, so that it no longer reads their memory. All are checked
/// even after a failure: the error of a dropped one would be kept for ever.
fn complete(requests: Vec<Sent>) -> Result {
    let results: Vec<_> = requests.into_iter().map(|request| Ok(request?.check()?)).collect();
    ask(|| results.into_iter().collect())
}

impl Drop for Target {
    fn drop(&mut self) {
        // The round trip also makes the server let go of the segments that were dropped before.
        self.connection.free_gc(self.context).map(VoidCookie::check).ok();
    }
}

/// A window's worth of converted pixels.
struct Staging {
    memory: Memory,
    segment: Segment,
    extent: Extent2D,
}

struct X11Output {
    appearance: Appearance,
    composer: Composer,
    can_share: bool,
    /// One for each image, or none.
    segments: Vec<Segment>,
    staging: Option<Staging>,
    last_extent: Option<Extent2D>,
    target: Target,
}

impl X11Output {
    /// `None` if sharing fails, after which it is not tried again.
    fn share(&mut self, size: usize) -> Option<(Memory, Segment)> {
        let connection = &self.target.connection;
        let attach = || -> std::result::Result<_, Box<dyn std::error::Error>> {
            let (memory, descriptor) = Memory::shared(size)?;
            let id = connection.generate_id()?;
            connection.shm_attach_fd(id, descriptor, true)?.check()?;
            Ok((memory, Segment { connection: Arc::clone(connection), id }))
        };
        let shared = self.can_share.then(attach)?;
        self.can_share = shared.is_ok();
        shared
            .inspect_err(|problem| info!("cannot share memory with the X server, so using its socket: {problem}"))
            .ok()
    }

    fn share_images(&mut self, count: usize) -> Option<Vec<Memory>> {
        let (images, segments) = (0..count).map(|_| self.share(self.appearance.layout.size)).collect::<Option<_>>()?;
        self.segments = segments;
        Some(images)
    }

    fn prepare_staging(&mut self, extent: Extent2D, size: usize) {
        if self.staging.as_ref().is_none_or(|staging| staging.extent != extent) {
            self.staging = self.share(size).map(|(memory, segment)| Staging { memory, segment, extent });
        }
    }
}

impl Output for X11Output {
    fn show(&mut self, frame: &Show, image: &Memory, shown: Extent2D) -> Result<Outcome> {
        let damage = if self.last_extent.replace(shown) == Some(shown) { &frame.damage } else { &Damage::Everything };
        let rects = self.appearance.changed_rects(damage, shown);
        if let Some(segment) = self.segments.get(frame.image).filter(|_| self.appearance.is_unmoved(shown)) {
            self.target.put_shared(segment, self.appearance.layout.row_pitch, shown.height, &rects)?;
            return Ok(Outcome::Copied);
        }
        // Four pixels are a whole number of any scanline unit, so the pitch can be given as a width.
        let row_pitch = self.target.visual.row_pitch(shown.width.next_multiple_of(4));
        self.prepare_staging(shown, row_pitch * shown.height as usize);
        match &self.staging {
            Some(staging) => {
                rects.iter().for_each(|&rect| self.composer.draw_to(image, shown, rect, &staging.memory, row_pitch));
                self.target.put_shared(&staging.segment, row_pitch, shown.height, &rects)?;
            }
            None => rects.iter().try_for_each(|&rect| self.target.put_bands(&self.composer, image, shown, rect))?,
        }
        Ok(Outcome::Copied)
    }
}
