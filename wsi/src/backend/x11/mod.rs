//! X11 windows, over the application's own connection.
//!
//! Its events and the window's event mask belong to the application. So every request here is checked, which keeps its
//! error out of the event queue, and nothing is asked for that would send an event.

mod output;

use std::ffi::{CStr, c_int, c_void};
use std::sync::{Arc, LazyLock, OnceLock};
use std::{mem, ptr};

use ash::vk::{CompositeAlphaFlagsKHR, Extent2D};
use vblank_harness::{error, info};
use x11rb::connection::Connection as _;
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt as _, Setup, VisualClass};
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

use super::{ALL_MODES, Opened, Traits, Window, WindowId};
use crate::pixels::{Appearance, Encoding};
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
    connection: Arc<XCBConnection>,
    window: u32,
    /// Asked for at first use: creating a surface has no way to say that the window is gone.
    visual: OnceLock<Option<Visual>>,
}

impl X11Window {
    /// # Safety
    /// `connection` is an `xcb_connection_t` that outlives the result and its outputs.
    pub unsafe fn new(connection: *mut c_void, window: u32) -> Result<Self> {
        // SAFETY: the caller vouches for the connection.
        Ok(Self { connection: Arc::new(unsafe { borrow(connection) }?), window, visual: OnceLock::new() })
    }

    fn visual(&self) -> Result<Option<Visual>> {
        if let Some(&visual) = self.visual.get() {
            return Ok(visual);
        }
        let id = ask(|| Ok(self.connection.get_window_attributes(self.window)?.reply()?.visual))?;
        Ok(*self.visual.get_or_init(|| Visual::find(self.connection.setup(), id)))
    }
}

impl Window for X11Window {
    fn traits(&self) -> Traits {
        let mut composite_alpha = CompositeAlphaFlagsKHR::OPAQUE | CompositeAlphaFlagsKHR::INHERIT;
        if self.visual().ok().flatten().is_some_and(|visual| visual.encoding.masks[3] != 0) {
            composite_alpha |= CompositeAlphaFlagsKHR::PRE_MULTIPLIED;
        }
        Traits {
            id: WindowId::X11 { connection: self.connection.get_raw_xcb_connection().addr(), window: self.window },
            min_images: 2,
            modes: ALL_MODES,
            composite_alpha,
            is_composited: false,
            period: None,
        }
    }

    fn is_supported(&self) -> Result<bool> {
        Ok(self.visual()?.is_some())
    }

    fn extent(&self) -> Result<Option<Extent2D>> {
        let geometry = ask(|| Ok(self.connection.get_geometry(self.window)?.reply()?))?;
        Ok(Some(Extent2D { width: geometry.width.into(), height: geometry.height.into() }))
    }

    fn resize(&self, extent: Extent2D) -> Result {
        let size = ConfigureWindowAux::new().width(extent.width).height(extent.height);
        ask(|| Ok(self.connection.configure_window(self.window, &size)?.check()?))
    }

    fn open(&self, appearance: Appearance, count: usize, _may_hold: bool) -> Result<Opened> {
        let visual = self.visual()?.ok_or_else(|| {
            error!("the window's visual is not supported: it needs true colour with 16, 24 or 32 bits a pixel");
            Error::Unsupported
        })?;
        output::open(Arc::clone(&self.connection), self.window, visual, appearance, count)
    }
}

/// Whether windows with this visual can be presented to.
///
/// # Safety
/// `connection` is null or a live `xcb_connection_t`.
pub unsafe fn supports_visual(connection: *mut c_void, visual: u32) -> bool {
    // SAFETY: the caller vouches for the connection, which is not kept.
    unsafe { borrow(connection) }.is_ok_and(|connection| Visual::find(connection.setup(), visual).is_some())
}

/// The `xcb_connection_t` under an Xlib display, or null if libX11-xcb is missing.
///
/// # Safety
/// `display` is a live `Display`.
pub unsafe fn connection_of(display: *mut c_void) -> *mut c_void {
    // SAFETY: the function takes a display and gives a connection.
    static GET_CONNECTION: LazyLock<Option<Accessor<*mut c_void>>> =
        LazyLock::new(|| unsafe { load(c"libX11-xcb.so.1", c"XGetXCBConnection") });
    // SAFETY: the caller vouches for the display.
    GET_CONNECTION.map_or(ptr::null_mut(), |get| unsafe { get(display) })
}

/// # Safety
/// `connection` is null, or an `xcb_connection_t` that outlives the result.
unsafe fn borrow(connection: *mut c_void) -> Result<XCBConnection> {
    // SAFETY: the function takes a connection and gives an `int`.
    static HAS_ERROR: LazyLock<Option<Accessor<c_int>>> =
        LazyLock::new(|| unsafe { load(c"libxcb.so.1", c"xcb_connection_has_error") });
    let has_error = HAS_ERROR.filter(|_| load_libxcb().is_ok()).ok_or(Error::SurfaceLost)?;
    // SAFETY: the caller vouches for the connection, and it is not closed on drop. x11rb would read through the null
    // setup of a broken one.
    unsafe {
        if connection.is_null() || has_error(connection) != 0 {
            return Err(Error::SurfaceLost);
        }
        XCBConnection::from_raw_xcb_connection(connection, false).map_err(|_| Error::SurfaceLost)
    }
}

type Accessor<T> = unsafe extern "C" fn(*mut c_void) -> T;

/// # Safety
/// The library's function of this name has the result's type.
unsafe fn load<T>(library: &CStr, name: &CStr) -> Option<Accessor<T>> {
    // SAFETY: both names are C strings, the library is never closed, and the caller vouches for the type.
    unsafe {
        let handle = libc::dlopen(library.as_ptr(), libc::RTLD_NOW);
        if handle.is_null() {
            error!("this kind of X11 surface needs {library:?}, which cannot be loaded");
            return None;
        }
        mem::transmute::<*mut c_void, Option<Accessor<T>>>(libc::dlsym(handle, name.as_ptr()))
    }
}

/// Runs requests that fail only if the window or the server is gone.
fn ask<T>(requests: impl FnOnce() -> std::result::Result<T, ReplyOrIdError>) -> Result<T> {
    requests().map_err(|problem| {
        info!("the X11 window is lost: {problem}");
        Error::SurfaceLost
    })
}
