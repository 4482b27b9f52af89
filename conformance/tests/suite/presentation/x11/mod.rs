//! Real X servers, however awkward.

mod desktop;
mod drawing;
mod transport;
mod window;

use vblank_conformance::{X11Window, Xvfb, eventually, isolated};
use x11rb::connection::Connection;
use x11rb::wrapper::ConnectionExt as _;

use super::*;

/// A server's flags for each way that pixels can reach it.
const WITH_AND_WITHOUT_SHARED_MEMORY: [&[&str]; 2] = [&[], &["-extension", "MIT-SHM"]];

fn assert_no_event(window: &X11Window) {
    window.connection.sync().unwrap();
    let event = window.connection.poll_for_event().unwrap();
    assert!(event.is_none(), "the application got {event:?}");
}
