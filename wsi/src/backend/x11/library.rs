//! The functions of libxcb and Xlib that x11rb does not wrap. Like its own, they are loaded at first use.

use std::ffi::{c_char, c_int, c_void};
use std::ptr::NonNull;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicI32, AtomicPtr, Ordering};
use std::{mem, ptr, slice};

use libloading::Library;
use vblank_guest::error;
use x11rb::connection::{RequestConnection as _, SequenceNumber};
use x11rb::errors::{ConnectionError, ReplyError};
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

use crate::{Error, Result};

type HasError = unsafe extern "C" fn(*mut c_void) -> c_int;
type PollForReply = unsafe extern "C" fn(*mut c_void, SequenceNumber, *mut *mut c_void, *mut *mut c_void) -> c_int;
type Register = unsafe extern "C" fn(*mut c_void, *mut Extension, u32, *mut u32) -> *mut c_void;
type PollForSpecial = unsafe extern "C" fn(*mut c_void, *mut c_void) -> *mut c_void;
type Unregister = unsafe extern "C" fn(*mut c_void, *mut c_void);
type GetConnection = unsafe extern "C" fn(*mut c_void) -> *mut c_void;

struct Xcb {
    has_error: HasError,
    poll_for_reply: PollForReply,
    register: Register,
    poll_for_special: PollForSpecial,
    unregister: Unregister,
}

static XCB: LazyLock<Option<Xcb>> = LazyLock::new(|| {
    const LIBRARY: &str = "libxcb.so.1";
    // SAFETY: the types are those of xcb.h and xcbext.h.
    let xcb = unsafe {
        Xcb {
            has_error: load(LIBRARY, "xcb_connection_has_error")?,
            poll_for_reply: load(LIBRARY, "xcb_poll_for_reply64")?,
            register: load(LIBRARY, "xcb_register_for_special_xge")?,
            poll_for_special: load(LIBRARY, "xcb_poll_for_special_event")?,
            unregister: load(LIBRARY, "xcb_unregister_for_special_event")?,
        }
    };
    load_libxcb().is_ok().then_some(xcb)
});

/// # Safety
/// `connection` is null, or an `xcb_connection_t` that outlives the result.
pub unsafe fn borrow(connection: *mut c_void) -> Result<XCBConnection> {
    let xcb = XCB.as_ref().ok_or(Error::SurfaceLost)?;
    // SAFETY: the connection outlives the result, which does not close it. A broken one is refused because x11rb would
    // read through its null setup.
    unsafe {
        if connection.is_null() || (xcb.has_error)(connection) != 0 {
            return Err(Error::SurfaceLost);
        }
        XCBConnection::from_raw_xcb_connection(connection, false).map_err(|_| Error::SurfaceLost)
    }
}

/// Reads what the server has sent without waiting, and gives the reply to `request` if that has come.
pub fn take_reply(
    connection: &XCBConnection,
    request: SequenceNumber,
) -> Option<std::result::Result<Vec<u8>, ReplyError>> {
    let (poll, mut reply, mut error) = (XCB.as_ref()?.poll_for_reply, ptr::null_mut(), ptr::null_mut());
    // SAFETY: the connection is live.
    if unsafe { poll(connection.get_raw_xcb_connection(), request, &mut reply, &mut error) } == 0 {
        return None;
    }
    // SAFETY: each is null, or a whole packet that is the caller's to free. An error has 32 bytes; a reply has as many
    // more words as its second one says.
    let (reply, error) = unsafe {
        let copy = |packet: *mut c_void, extra| slice::from_raw_parts(packet.cast::<u8>(), 32 + 4 * extra).to_vec();
        let reply_bytes = (!reply.is_null()).then(|| copy(reply, reply.cast::<u32>().add(1).read() as usize));
        let error_bytes = (!error.is_null()).then(|| copy(error, 0));
        libc::free(reply);
        libc::free(error);
        (reply_bytes, error_bytes)
    };
    Some(reply.ok_or_else(|| match error {
        Some(error) => connection.parse_error(&error).map_or_else(ReplyError::from, ReplyError::from),
        None => connection.has_error().unwrap_or(ConnectionError::UnknownError).into(),
    }))
}

/// An `xcb_extension_t`. libxcb numbers it at first use, under a lock of its own.
#[repr(C)]
struct Extension {
    name: AtomicPtr<c_char>,
    global_id: AtomicI32,
}

/// An `xcb_special_event_t`: a queue for the generic events of one extension that have one event id.
pub struct SpecialEvents {
    connection: AtomicPtr<c_void>,
    /// Null once leaked.
    queue: AtomicPtr<c_void>,
    xcb: &'static Xcb,
}

impl SpecialEvents {
    /// Waits for one reply from the server, the first time on each connection.
    ///
    /// # Safety
    /// The `xcb_connection_t` outlives the result.
    pub unsafe fn of_present(connection: &XCBConnection, event_id: u32) -> Option<Self> {
        static PRESENT: Extension =
            Extension { name: AtomicPtr::new(c"Present".as_ptr().cast_mut()), global_id: AtomicI32::new(0) };
        let (xcb, connection) = (XCB.as_ref()?, connection.get_raw_xcb_connection());
        // SAFETY: the connection is live, and libxcb writes only to `global_id`, which is atomic. It takes a null stamp.
        let queue = unsafe { (xcb.register)(connection, (&raw const PRESENT).cast_mut(), event_id, ptr::null_mut()) };
        (!queue.is_null()).then(|| Self { connection: connection.into(), queue: queue.into(), xcb })
    }

    /// Reads what the server has sent without waiting, and gives the next event as it was on the wire.
    pub fn poll(&self) -> Option<Vec<u8>> {
        let [connection, queue] = [&self.connection, &self.queue].map(|pointer| pointer.load(Ordering::Relaxed));
        // SAFETY: both are live. An event is ours to free, and has 32 bytes, a word that libxcb inserts, and as many more
        // words as its second one says.
        unsafe {
            let event = NonNull::new((self.xcb.poll_for_special)(connection, queue))?;
            let extra = 4 * event.cast::<u32>().add(1).read() as usize;
            let bytes = slice::from_raw_parts(event.cast::<u8>().as_ptr(), 36 + extra);
            let wire = [&bytes[..32], &bytes[36..]].concat();
            libc::free(event.as_ptr());
            Some(wire)
        }
    }

    /// Leaves the queue to the connection, where it goes on catching events. Only dropping may follow.
    pub fn leak(&mut self) {
        *self.queue.get_mut() = ptr::null_mut();
    }
}

impl Drop for SpecialEvents {
    fn drop(&mut self) {
        // SAFETY: the connection is live, and the queue is its own or null, which libxcb ignores.
        unsafe { (self.xcb.unregister)(*self.connection.get_mut(), *self.queue.get_mut()) };
    }
}

/// The `xcb_connection_t` under an Xlib display, or null if libX11-xcb is missing.
///
/// # Safety
/// `display` is a live `Display`.
pub unsafe fn xcb_connection_of(display: *mut c_void) -> *mut c_void {
    // SAFETY: the type is that of Xlib-xcb.h.
    static GET_CONNECTION: LazyLock<Option<GetConnection>> =
        LazyLock::new(|| unsafe { load("libX11-xcb.so.1", "XGetXCBConnection") });
    // SAFETY: the display is live, which is all that the function asks.
    GET_CONNECTION.map_or(ptr::null_mut(), |get| unsafe { get(display) })
}

/// # Safety
/// `F` is the type of a pointer to the library's function of this name.
unsafe fn load<F: Copy>(library: &str, name: &str) -> Option<F> {
    // SAFETY: the X libraries run no harmful initialisers, the function has the type `F`, and the library stays loaded.
    let function = unsafe {
        Library::new(library).and_then(|library| mem::ManuallyDrop::new(library).get::<F>(name).map(|symbol| *symbol))
    };
    function.inspect_err(|problem| error!("this kind of X11 surface needs {name} from {library}: {problem}")).ok()
}
