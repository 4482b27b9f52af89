//! Requests to an X server that may stop answering at any time.
//!
//! libxcb's waits have no time limit, and a thread cannot be left behind in one: the application may close the
//! connection as soon as its surface is gone. So nothing is flushed unless the socket has room for it, replies are
//! polled, and a request without one is checked only once a later request has been answered.
//!
//! libxcb can still block in two cases: if the socket is full while some of the application's own requests are unsent,
//! and if the connection runs out of resource ids just as the server stops.

use std::os::fd::AsFd as _;
use std::sync::{Arc, MutexGuard, Weak};
use std::{mem, thread};

use vblank_guest::info;
use x11rb::connection::{Connection as _, DiscardMode, RequestConnection as _, RequestKind, SequenceNumber};
use x11rb::cookie::{Cookie, VoidCookie};
use x11rb::errors::{ConnectionError, ReplyOrIdError};
use x11rb::protocol::xproto::ConnectionExt as _;
use x11rb::x11_utils::TryParse;
use x11rb::xcb_ffi::XCBConnection;

use super::library::take_reply;
use crate::backend::socket::{self, Peer};
use crate::backend::{LOST_AFTER, UNRESPONSIVE_AFTER};
use crate::sync::{Mutex, now};
use crate::{Error, Nanos};

/// A thread of the application's may take a reply off the socket before ours has woken, so no sleep is longer than half
/// the wait so far, or than this.
const FIRST_SLEEP: Nanos = 100_000;

#[derive(Debug)]
pub enum XError {
    Unresponsive,
    Refused(ReplyOrIdError),
}

pub type XResult<T = ()> = Result<T, XError>;
pub type VoidRequest<'a> = Result<VoidCookie<'a, XCBConnection>, ConnectionError>;

impl<E: Into<ReplyOrIdError>> From<E> for XError {
    fn from(problem: E) -> Self {
        Self::Refused(problem.into())
    }
}

/// For requests that fail only if the window or the server is gone.
impl From<XError> for Error {
    fn from(failure: XError) -> Self {
        match failure {
            XError::Unresponsive => info!("the X11 window is lost: its server does not answer"),
            XError::Refused(problem) => info!("the X11 window is lost: {problem}"),
        }
        Self::SurfaceLost
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timeout {
    /// For a request that can be skipped or repeated later. An unresponsive server is not waited for again.
    Short,
    /// For a request that the call cannot go on without.
    Long,
}

impl Timeout {
    fn deadline(self) -> Nanos {
        now() + if self == Self::Short { UNRESPONSIVE_AFTER } else { LOST_AFTER }
    }
}

#[derive(Clone, Copy)]
enum Stall {
    /// The socket had no room for a request.
    Full,
    Unanswered(SequenceNumber),
}

/// Surfaces on one connection share its socket, and so its locks and whether it responds.
static SERVERS: Mutex<Vec<Weak<Server>>> = Mutex::new(Vec::new());

pub struct Server {
    pub connection: XCBConnection,
    pub peer: Peer,
    stall: Mutex<Option<Stall>>,
    /// Held from seeing room in the socket until it has been used.
    writer: Mutex<()>,
    /// Held while sleeping on the socket, since a second thread there would take the first one's reply off it.
    reader: Mutex<()>,
}

impl Server {
    pub fn for_connection(connection: XCBConnection) -> Arc<Self> {
        let (address, peer) = (connection.get_raw_xcb_connection(), socket::peer(connection.as_fd()));
        let is_same = |server: &Arc<Self>| server.connection.get_raw_xcb_connection() == address && server.peer == peer;
        let mut servers = SERVERS.lock();
        servers.retain(|server| server.strong_count() > 0);
        let known = servers.iter().filter_map(Weak::upgrade).find(is_same);
        known.unwrap_or_else(|| {
            let (stall, writer, reader) = Default::default();
            let server = Arc::new(Self { connection, peer, stall, writer, reader });
            servers.push(Arc::downgrade(&server));
            server
        })
    }

    pub fn has_extension(&self, name: &'static str) -> XResult<bool> {
        // x11rb would wait for the answer with no time limit.
        self.connection.prefetch_extension_information(name)?;
        self.complete(Timeout::Long, Vec::new())?;
        Ok(self.connection.extension_information(name)?.is_some())
    }

    /// Sends a request and gives its reply.
    pub fn ask<'a, R: TryParse>(
        &'a self,
        timeout: Timeout,
        request: impl FnOnce(&'a XCBConnection) -> Result<Cookie<'a, XCBConnection, R>, ConnectionError>,
    ) -> XResult<R> {
        let request = self.send(timeout, |connection| request(connection).map(into_sequence))??;
        Ok(R::try_parse(&self.await_reply(timeout, request)?)?.0)
    }

    /// Sends a request that has no reply, and waits until it has been carried out.
    pub fn run<'a>(&'a self, timeout: Timeout, request: impl FnOnce(&'a XCBConnection) -> VoidRequest<'a>) -> XResult {
        self.complete(timeout, vec![self.send(timeout, request)?])
    }

    /// Waits until every request so far has been carried out, and gives the first error of `requests`. All of them are
    /// seen to even after a failure: the error of a dropped one would be kept for ever.
    pub fn complete(&self, timeout: Timeout, requests: Vec<VoidRequest>) -> XResult {
        let mut answer = self.ask(timeout, |connection| connection.get_input_focus()).map(drop);
        for request in requests {
            match answer {
                Ok(()) => answer = request.map_err(XError::from).and_then(|request| Ok(request.check()?)),
                Err(_) => request.into_iter().for_each(VoidCookie::ignore_error),
            }
        }
        answer
    }

    /// Waits until [`socket::room`] bytes fit in the socket, and then flushes what `request` writes.
    pub fn send<'a, T>(&'a self, timeout: Timeout, request: impl FnOnce(&'a XCBConnection) -> T) -> XResult<T> {
        if timeout == Timeout::Short {
            self.check_responsive()?;
        }
        let deadline = timeout.deadline();
        loop {
            if let Some(_writer) = self.lock_room() {
                let sent = request(&self.connection);
                // A broken connection is found by whatever waits for the request.
                self.connection.flush().ok();
                return Ok(sent);
            }
            if now() >= deadline {
                self.set_stall(Some(Stall::Full));
                return Err(XError::Unresponsive);
            }
            socket::poll(self.connection.as_fd(), libc::POLLOUT, deadline.saturating_sub(now()));
        }
    }

    fn lock_room(&self) -> Option<MutexGuard<'_, ()>> {
        Some(self.writer.lock()).filter(|_| socket::poll(self.connection.as_fd(), libc::POLLOUT, 0) != 0)
    }

    fn await_reply(&self, timeout: Timeout, request: SequenceNumber) -> XResult<Vec<u8>> {
        let (start, deadline) = (now(), timeout.deadline());
        let _reader = self.reader.lock();
        let mut idle_wakes = 0;
        loop {
            if let Some(reply) = take_reply(&self.connection, request) {
                self.set_stall(None);
                return Ok(reply?);
            }
            if now() >= deadline {
                self.set_stall(Some(Stall::Unanswered(request)));
                return Err(XError::Unresponsive);
            }
            let sleep = ((now() - start) / 2).max(FIRST_SLEEP).min(deadline.saturating_sub(now()));
            idle_wakes += u32::from(socket::poll(self.connection.as_fd(), libc::POLLIN, sleep) != 0);
            // While a thread of the application's waits inside libxcb only that one reads, and it may need this core.
            if idle_wakes > 2 {
                thread::yield_now();
            }
        }
    }

    /// Fails while the server is unresponsive. It looks, without waiting, whether it has come back.
    pub fn check_responsive(&self) -> XResult {
        let mut stall = self.stall.lock();
        match *stall {
            Some(Stall::Full) => {
                if let Some(_writer) = self.lock_room() {
                    *stall = Some(Stall::Unanswered(into_sequence(self.connection.get_input_focus()?)));
                    self.connection.flush()?;
                }
            }
            Some(Stall::Unanswered(request)) if take_reply(&self.connection, request).is_some() => *stall = None,
            _ => {}
        }
        stall.map_or(Ok(()), |_| Err(XError::Unresponsive))
    }

    fn set_stall(&self, stall: Option<Stall>) {
        let before = mem::replace(&mut *self.stall.lock(), stall);
        match before {
            None if stall.is_some() => info!("the X server does not answer, so frames are dropped until it does"),
            Some(Stall::Unanswered(request)) => {
                self.connection.discard_reply(request, RequestKind::HasResponse, DiscardMode::DiscardReplyAndError);
            }
            _ => {}
        }
    }
}

/// Keeps the reply coming, which dropping the cookie would discard.
fn into_sequence<R: TryParse>(cookie: Cookie<XCBConnection, R>) -> SequenceNumber {
    let sequence = cookie.sequence_number();
    mem::forget(cookie);
    sequence
}

impl Drop for Server {
    fn drop(&mut self) {
        self.set_stall(None);
    }
}
