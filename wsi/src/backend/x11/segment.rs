//! Memory that the X server maps, through MIT-SHM.

use std::sync::Arc;

use vblank_guest::info;
use x11rb::connection::Connection as _;
use x11rb::cookie::VoidCookie;
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::ErrorKind;
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::ImageOrder;

use super::server::{Server, Timeout, XError, XResult};
use crate::Memory;

/// Whether memory can be passed to the server as a descriptor.
pub fn can_share(server: &Server) -> XResult<bool> {
    match ask_about_sharing(server) {
        Err(XError::Refused(_)) => Ok(false),
        answer => answer,
    }
}

fn ask_about_sharing(server: &Server) -> XResult<bool> {
    let connection = &server.connection;
    // xcb closes a connection on which it fails to send a descriptor.
    if !server.peer.is_unix || connection.setup().image_byte_order != ImageOrder::LSB_FIRST {
        return Ok(false);
    }
    if !server.has_extension(shm::X11_EXTENSION_NAME)? {
        return Ok(false);
    }
    // A local client is told that there is no segment 0; a remote one that there is no such request.
    match server.run(Timeout::Long, |connection| connection.shm_detach(0)) {
        Err(XError::Refused(ReplyOrIdError::X11Error(error))) if error.error_kind != ErrorKind::Request => {}
        answer => answer?,
    }
    let version = server.ask(Timeout::Long, |connection| connection.shm_query_version())?;
    Ok((version.major_version, version.minor_version) >= (1, 2))
}

pub struct Segment {
    server: Arc<Server>,
    pub id: u32,
}

impl Segment {
    /// New memory that the server can read. `None`, with the reason logged, if it cannot be made or is refused.
    pub fn new(server: &Arc<Server>, size: usize, timeout: Timeout) -> XResult<Option<(Memory, Self)>> {
        let refused = |problem: &dyn std::fmt::Display| {
            info!("cannot share memory with the X server, so using its socket: {problem}");
            Ok(None)
        };
        let (memory, descriptor) = match Memory::shared(size) {
            Ok(shared) => shared,
            Err(problem) => return refused(&problem),
        };
        // A server that is unresponsive now still attaches the memory later, so the segment is detached in every case.
        let segment = Self { server: Arc::clone(server), id: server.connection.generate_id()? };
        match server.run(timeout, |connection| connection.shm_attach_fd(segment.id, descriptor, true)) {
            Err(XError::Refused(problem)) => refused(&problem),
            other => other.map(|()| Some((memory, segment))),
        }
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        self.server.connection.shm_detach(self.id).map(VoidCookie::ignore_error).ok();
    }
}
