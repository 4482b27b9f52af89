//! A private X server, and windows on it.

use ash::vk;
use x11rb::connection::Connection;
use x11rb::errors::ReplyError;
use x11rb::protocol::randr::{ConnectionExt as _, ModeInfo, Rotation};
use x11rb::protocol::xproto::{
    CloseDown, ConfigureWindowAux, ConnectionExt, CreateWindowAux, ImageFormat, MapState, Window, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::xcb_ffi::XCBConnection;

use crate::{DisplayServer, Picture, Program, Running, eventually};

/// An Xvfb with a black background and no window manager, which ends when this is dropped.
pub struct Xvfb {
    pub process: Running,
    display: String,
}

impl Xvfb {
    /// A 1024x768 screen of depth 24.
    pub fn start() -> Self {
        Self::with("1024x768x24", &[])
    }

    /// `screen` is `WIDTHxHEIGHTxDEPTH`; `flags` are such as `["-extension", "MIT-SHM"]`.
    pub fn with(screen: &str, flags: &[&str]) -> Self {
        // Without -noreset, the server refuses connections for a moment whenever its last client leaves.
        let process = Program::without_driver("Xvfb")
            .args(["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-nocursor", "-br", "-screen", "0", screen])
            // GLX loads all of Mesa into the server, which is most of its start-up time. `+extension GLX` restores it.
            .args(["-extension", "GLX"])
            .args(flags)
            .spawn();
        eventually("Xvfb listens", || {
            process.assert_alive();
            process.stdout().ends_with('\n')
        });
        Self { display: format!(":{}", process.stdout().trim()), process }
    }

    /// A 400x300 screen that has vblanks at this rate and says so in its mode, as a real monitor does.
    pub fn with_refresh(hertz: u32, flags: &[&str]) -> Self {
        let server = Self::with("400x300x24", &[&["-fakescreenfps", &hertz.to_string()], flags].concat());
        server.set_mode(400, 300, hertz).expect("a new RandR mode");
        server
    }

    fn set_mode(&self, width: u16, height: u16, hertz: u32) -> Result<(), ReplyError> {
        let (connection, root) = self.connect();
        let screen = connection.randr_get_screen_resources(root)?.reply()?;
        let dot_clock = u32::from(width) * u32::from(height) * hertz;
        let mode =
            ModeInfo { width, height, dot_clock, htotal: width, vtotal: height, name_len: 4, ..Default::default() };
        let mode = connection.randr_create_mode(root, mode, b"test")?.reply()?.mode;
        connection.randr_add_output_mode(screen.outputs[0], mode)?.check()?;
        let (crtc, time) = (screen.crtcs[0], screen.config_timestamp);
        connection.randr_set_crtc_config(crtc, 0, time, 0, 0, mode, Rotation::ROTATE0, &screen.outputs)?.reply()?;
        Ok(())
    }

    /// The value for `DISPLAY`.
    pub fn display(&self) -> &str {
        &self.display
    }

    /// A new connection, and the root window.
    pub fn connect(&self) -> (RustConnection, Window) {
        let (connection, screen) = RustConnection::connect(Some(&self.display)).expect("a connection to Xvfb");
        let root = connection.setup().roots[screen].root;
        (connection, root)
    }

    /// Makes the screen go on showing a window after it has closed, so that a program's last frame can be read.
    pub fn keep_last_frames(&self) {
        let (connection, root) = self.connect();
        let screen = &connection.setup().roots[0];
        let (width, height) = (screen.width_in_pixels, screen.height_in_pixels);
        // Exposing a window that has no background paints nothing.
        let (id, class) = (connection.generate_id().expect("a window id"), WindowClass::INPUT_OUTPUT);
        connection.create_window(0, id, root, 0, 0, width, height, 0, class, 0, &Default::default()).expect("a window");
        connection.map_window(id).expect("a live server");
        connection.set_close_down_mode(CloseDown::RETAIN_PERMANENT).expect("a live server").check().expect("a window");
    }

    /// The whole screen.
    pub fn screenshot(&self) -> Picture {
        let (connection, root) = self.connect();
        read_window(&connection, root)
    }

    /// Another program's topmost visible window, if there is one yet.
    pub fn top_window(&self) -> Option<Window> {
        let (connection, root) = self.connect();
        let windows = connection.query_tree(root).ok()?.reply().ok()?.children;
        windows.into_iter().rev().find(|&window| {
            let attributes = connection.get_window_attributes(window).ok().and_then(|cookie| cookie.reply().ok());
            attributes.is_some_and(|attributes| attributes.map_state == MapState::VIEWABLE)
        })
    }

    /// The contents of a window that lies wholly on the screen.
    pub fn window_screenshot(&self, window: Window) -> Picture {
        read_window(&self.connect().0, window)
    }

    /// Gives another program's window a new size, in the screen's corner.
    pub fn resize(&self, window: Window, width: u32, height: u32) {
        place(&self.connect().0, window, width, height);
    }
}

impl DisplayServer for Xvfb {
    fn variables(&self) -> Vec<(&'static str, String)> {
        vec![("DISPLAY", self.display.clone())]
    }
}

/// A mapped window in the corner of the screen that `DISPLAY` names, on a libxcb connection of its own.
pub struct X11Window {
    pub connection: XCBConnection,
    pub id: Window,
}

impl X11Window {
    pub fn open(width: u32, height: u32) -> Self {
        let (connection, screen) = XCBConnection::connect(None).expect("a connection to DISPLAY");
        let root = connection.setup().roots[screen].root;
        let id = connection.generate_id().expect("a window id");
        let (class, values) = (WindowClass::INPUT_OUTPUT, CreateWindowAux::new().background_pixel(0));
        let created = connection.create_window(0, id, root, 0, 0, width as u16, height as u16, 0, class, 0, &values);
        created.expect("a live server").check().expect("a new window");
        connection.map_window(id).expect("a live server").check().expect("a mapped window");
        Self { connection, id }
    }

    pub fn extent(&self) -> vk::Extent2D {
        let geometry = self.connection.get_geometry(self.id).expect("a live server").reply().expect("a live window");
        vk::Extent2D { width: geometry.width.into(), height: geometry.height.into() }
    }

    pub fn resize(&self, width: u32, height: u32) {
        place(&self.connection, self.id, width, height);
    }

    pub fn screenshot(&self) -> Picture {
        read_window(&self.connection, self.id)
    }

    /// `None` while the window is unmapped or partly off the screen.
    pub fn try_screenshot(&self) -> Option<Picture> {
        try_read_window(&self.connection, self.id)
    }
}

fn place(connection: &impl Connection, window: Window, width: u32, height: u32) {
    let values = ConfigureWindowAux::new().x(0).y(0).width(width).height(height);
    connection.configure_window(window, &values).expect("a live server").check().expect("a live window");
}

fn read_window(connection: &impl Connection, window: Window) -> Picture {
    try_read_window(connection, window).expect("a window that is wholly on the screen")
}

/// Reads a window of depth 15 or more as opaque 8-bit colour.
fn try_read_window(connection: &impl Connection, window: Window) -> Option<Picture> {
    let size = connection.get_geometry(window).expect("a live server").reply().expect("a live window");
    let request = connection.get_image(ImageFormat::Z_PIXMAP, window, 0, 0, size.width, size.height, !0);
    let image = request.expect("a live server").reply().ok()?;
    let depths = connection.setup().roots.iter().flat_map(|screen| &screen.allowed_depths);
    let mut visuals = depths.flat_map(|depth| &depth.visuals);
    let visual = visuals.find(|visual| visual.visual_id == image.visual).expect("the window's visual");
    let row_size = image.data.len() / usize::from(size.height);
    let pixel_size = if image.depth > 16 { 4 } else { 2 };
    Some(Picture::from_fn(size.width.into(), size.height.into(), |x, y| {
        let bytes = &image.data[y as usize * row_size + x as usize * pixel_size..][..pixel_size];
        let pixel = bytes.iter().rev().fold(0, |pixel, &byte| pixel << 8 | u32::from(byte));
        let channel = |mask: u32| {
            let (value, most) = ((pixel & mask) >> mask.trailing_zeros(), mask >> mask.trailing_zeros());
            ((value * 255 + most / 2) / most) as u8
        };
        [channel(visual.red_mask), channel(visual.green_mask), channel(visual.blue_mask), 255]
    }))
}
