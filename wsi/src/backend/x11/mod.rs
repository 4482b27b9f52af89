//! X11 windows, over the application's own connection.
//!
//! Its events and the window's event mask belong to the application. So every request here is checked, which keeps its
//! error out of the event queue, and nothing is asked for that would put an event in it.

mod drawable;
mod library;
mod output;
mod present;
mod randr;
mod segment;
mod server;

use std::ffi::c_void;
use std::sync::{Arc, OnceLock};

use ash::vk::{CompositeAlphaFlagsKHR, Extent2D};
use drawable::Drawable;
use library::borrow;
pub use library::xcb_connection_of;
use server::{Server, Timeout, XError};
use vblank_guest::error;
use x11rb::connection::Connection as _;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt as _, Setup, VisualClass};

use super::{ALL_MODES, Config, Opened, Properties, TRANSLUCENT, Window, WindowId};
use crate::pixels::Encoding;
use crate::sync::Mutex;
use crate::{Error, Result};

/// How the server wants a window's pixels.
#[derive(Clone, Copy, Debug)]
struct Visual {
    depth: u8,
    encoding: Encoding,
    /// Rows are a multiple of this many bytes long.
    row_alignment: usize,
}

impl Visual {
    /// `None` for a visual with a colour map.
    fn find(setup: &Setup, id: u32) -> Option<Self> {
        let mut depths = setup.roots.iter().flat_map(|screen| &screen.allowed_depths);
        let (depth, visual) = depths
            .find_map(|depth| Some((depth.depth, depth.visuals.iter().find(|visual| visual.visual_id == id)?)))?;
        let format = setup.pixmap_formats.iter().find(|format| format.depth == depth)?;
        let colours = visual.red_mask | visual.green_mask | visual.blue_mask;
        let alpha = if depth == 32 { !colours } else { 0 };
        let masks = [visual.red_mask, visual.green_mask, visual.blue_mask, alpha];
        let is_direct = matches!(visual.class, VisualClass::TRUE_COLOR | VisualClass::DIRECT_COLOR);
        (is_direct && matches!(format.bits_per_pixel, 16 | 24 | 32)).then_some(Self {
            depth,
            encoding: Encoding { bytes: usize::from(format.bits_per_pixel / 8), masks },
            row_alignment: usize::from(format.scanline_pad / 8),
        })
    }

    fn row_pitch(self, width: u32) -> usize {
        (width as usize * self.encoding.bytes).next_multiple_of(self.row_alignment)
    }
}

pub struct X11Window {
    server: Arc<Server>,
    window: u32,
    id: WindowId,
    /// Asked for at first use: creating a surface has no way to say that the window is gone.
    visual: OnceLock<Result<Option<Visual>>>,
    /// What is reported while the server is unresponsive.
    last_extent: Mutex<Option<Extent2D>>,
}

impl X11Window {
    /// # Safety
    /// `address` is null, or an `xcb_connection_t` that outlives the result and its outputs.
    pub unsafe fn new(address: *mut c_void, window: u32) -> Result<Self> {
        // SAFETY: the connection outlives the server, which only windows and outputs hold.
        let server = Server::for_connection(unsafe { borrow(address) }?);
        // Every connection to a server knows a window by the same number.
        let id = WindowId::X11 { server: server.peer.name.unwrap_or(address.addr() as u64), window };
        Ok(Self { server, window, id, visual: OnceLock::new(), last_extent: Mutex::default() })
    }

    fn visual(&self) -> Result<Option<Visual>> {
        *self.visual.get_or_init(|| {
            let window = self.server.ask(Timeout::Long, |connection| connection.get_window_attributes(self.window))?;
            Ok(Visual::find(self.server.connection.setup(), window.visual))
        })
    }
}

impl Window for X11Window {
    fn properties(&self) -> Properties {
        let mut composite_alpha = CompositeAlphaFlagsKHR::OPAQUE | CompositeAlphaFlagsKHR::INHERIT;
        if self.visual().ok().flatten().is_some_and(|visual| visual.encoding.has_alpha()) {
            composite_alpha |= TRANSLUCENT;
        }
        Properties {
            id: self.id,
            min_images: 2,
            modes: ALL_MODES.to_vec(),
            composite_alpha,
            is_composited: false,
            knows_display_time: true,
            period: None,
        }
    }

    fn is_supported(&self) -> Result<bool> {
        Ok(self.visual()?.is_some())
    }

    fn extent(&self) -> Result<Option<Extent2D>> {
        self.visual()?;
        let last = *self.last_extent.lock();
        let timeout = if last.is_some() { Timeout::Short } else { Timeout::Long };
        let geometry = match self.server.ask(timeout, |connection| connection.get_geometry(self.window)) {
            Err(XError::Unresponsive) if last.is_some() => return Ok(last),
            answer => answer?,
        };
        let extent = Some(Extent2D { width: geometry.width.into(), height: geometry.height.into() });
        *self.last_extent.lock() = extent;
        Ok(extent)
    }

    fn resize(&self, extent: Extent2D) -> Result {
        let size = ConfigureWindowAux::new().width(extent.width).height(extent.height);
        Ok(self.server.run(Timeout::Long, |connection| connection.configure_window(self.window, &size))?)
    }

    fn open(&self, config: Config) -> Result<Opened> {
        let visual = self.visual()?.ok_or_else(|| {
            error!("the window's visual is not supported: it needs true colour with 16, 24 or 32 bits a pixel");
            Error::Unsupported
        })?;
        output::open(Drawable::new(Arc::clone(&self.server), self.window, visual)?, config)
    }
}

/// Whether windows with this visual can be presented to.
///
/// # Safety
/// `connection` is null or a live `xcb_connection_t`.
pub unsafe fn supports_visual(connection: *mut c_void, visual: u32) -> bool {
    // SAFETY: the connection is live during this call, and is not kept.
    unsafe { borrow(connection) }.is_ok_and(|connection| Visual::find(connection.setup(), visual).is_some())
}
