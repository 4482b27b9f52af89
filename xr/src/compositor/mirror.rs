//! The `--mirror` window. It has an X11 connection and a thread of its own, so a slow server delays no frame.

use std::error::Error;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use vblank_guest::{lock, warn};
use vblank_harness::Picture;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ConnectionExt, CreateWindowAux, EventMask, ImageFormat, ImageOrder, PropMode, VisualClass, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// How often the window's events are looked at while no frames come.
const IDLE_POLL: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Mailbox {
    /// The newest frame; one that the thread has not got to is replaced.
    picture: Option<Picture>,
    closed: bool,
}

#[derive(Default)]
struct Shared {
    mailbox: Mutex<Mailbox>,
    changed: Condvar,
}

pub struct Mirror(Arc<Shared>);

impl Mirror {
    /// The window appears with the first frame. Any failure is logged, and the session goes on without a mirror.
    pub fn open() -> Option<Self> {
        let shared = Arc::new(Shared::default());
        let theirs = shared.clone();
        let body = move || {
            if let Err(error) = run(&theirs) {
                warn!("no mirror window, which needs an X11 or Xwayland display: {error}");
            }
            lock(&theirs.mailbox).closed = true;
        };
        let thread = vblank_guest::Threads::PLAIN.spawn("vblank-mirror", body);
        thread.inspect_err(|error| warn!("no mirror window: {error}")).ok().map(|_| Self(shared))
    }

    pub fn is_open(&self) -> bool {
        !lock(&self.0.mailbox).closed
    }

    pub fn show(&self, picture: Picture) {
        lock(&self.0.mailbox).picture = Some(picture);
        self.0.changed.notify_one();
    }
}

/// The thread is not joined: a frozen server could hold it for ever, and it uses nothing of the application's.
impl Drop for Mirror {
    fn drop(&mut self) {
        lock(&self.0.mailbox).closed = true;
        self.0.changed.notify_one();
    }
}

fn run(shared: &Shared) -> Result<()> {
    let mut window: Option<Window> = None;
    loop {
        let is_idle = |mailbox: &mut Mailbox| mailbox.picture.is_none() && !mailbox.closed;
        let waited = shared.changed.wait_timeout_while(lock(&shared.mailbox), IDLE_POLL, is_idle);
        let picture = match &mut *waited.unwrap_or_else(PoisonError::into_inner).0 {
            Mailbox { closed: true, .. } => return Ok(()),
            mailbox => mailbox.picture.take(),
        };
        if let Some(picture) = picture {
            let window = match &mut window {
                Some(window) => window,
                empty => empty.insert(Window::open(picture.width as u16, picture.height as u16)?),
            };
            window.show(&picture)?;
        }
        if window.as_ref().map(Window::handle_events).transpose()? == Some(Open::No) {
            return Ok(());
        }
    }
}

#[derive(PartialEq)]
enum Open {
    Yes,
    No,
}

struct Window {
    connection: RustConnection,
    id: u32,
    context: u32,
    width: u16,
    delete_message: u32,
    /// The latest frame as the server wants it, kept to repaint from.
    pixels: Vec<[u8; 4]>,
}

impl Window {
    const DEPTH: u8 = 24;

    fn open(width: u16, height: u16) -> Result<Self> {
        let (connection, screen) = RustConnection::connect(None)?;
        let setup = connection.setup();
        let screen = &setup.roots[screen];
        let mut visuals = screen.allowed_depths.iter().flat_map(|depth| &depth.visuals);
        let is_bgrx = screen.root_depth == Self::DEPTH
            && setup.image_byte_order == ImageOrder::LSB_FIRST
            && setup.pixmap_formats.iter().any(|format| (format.depth, format.bits_per_pixel) == (Self::DEPTH, 32))
            && visuals.any(|visual| {
                (visual.visual_id, visual.class, visual.red_mask)
                    == (screen.root_visual, VisualClass::TRUE_COLOR, 0xff_0000)
            });
        if !is_bgrx {
            return Err("the screen is not 24-bit true colour".into());
        }
        let (id, context) = (connection.generate_id()?, connection.generate_id()?);
        let values = CreateWindowAux::new().background_pixel(0).event_mask(EventMask::EXPOSURE);
        connection
            .create_window(0, id, screen.root, 0, 0, width, height, 0, WindowClass::INPUT_OUTPUT, 0, &values)?
            .check()?;
        connection.create_gc(context, id, &Default::default())?;
        connection.change_property8(PropMode::REPLACE, id, AtomEnum::WM_NAME, AtomEnum::STRING, b"vblank headset")?;
        let protocols = connection.intern_atom(false, b"WM_PROTOCOLS")?.reply()?.atom;
        let delete_message = connection.intern_atom(false, b"WM_DELETE_WINDOW")?.reply()?.atom;
        connection.change_property32(PropMode::REPLACE, id, protocols, AtomEnum::ATOM, &[delete_message])?;
        connection.map_window(id)?;
        Ok(Self { connection, id, context, width, delete_message, pixels: Vec::new() })
    }

    fn show(&mut self, picture: &Picture) -> Result<()> {
        self.pixels.clear();
        self.pixels.try_reserve(picture.pixels().len())?;
        self.pixels.extend(picture.pixels().iter().map(|&[red, green, blue]| [blue, green, red, 255]));
        self.paint()
    }

    fn paint(&self) -> Result<()> {
        const REQUEST_HEADER: usize = 28;
        let Self { connection, id, context, width, .. } = self;
        let columns = usize::from(*width);
        let rows = ((connection.maximum_request_bytes() - REQUEST_HEADER) / (columns * 4)).max(1);
        for (index, band) in self.pixels.chunks(rows * columns).enumerate() {
            let (height, top) = ((band.len() / columns) as u16, (index * rows) as i16);
            connection.put_image(
                ImageFormat::Z_PIXMAP,
                *id,
                *context,
                *width,
                height,
                0,
                top,
                0,
                Self::DEPTH,
                band.as_flattened(),
            )?;
        }
        Ok(connection.flush()?)
    }

    fn handle_events(&self) -> Result<Open> {
        while let Some(event) = self.connection.poll_for_event()? {
            match event {
                Event::Expose(expose) if expose.count == 0 => self.paint()?,
                Event::ClientMessage(message) if message.data.as_data32()[0] == self.delete_message => {
                    return Ok(Open::No);
                }
                Event::Error(error) => return Err(format!("the server reported {:?}", error.error_kind).into()),
                _ => {}
            }
        }
        Ok(Open::Yes)
    }
}
