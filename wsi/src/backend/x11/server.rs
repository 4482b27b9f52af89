//! Requests to an X server that may stop answering at any time.
//!
//! libxcb's waits have no time limit, and a thread cannot be left behind in one: the application may close the
//! connection as soon as its surface is gone. So nothing is flushed unless the socket has room for it, replies are
//! polled, and a request without one is checked only once a later request has been answered.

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
use crate::backend::{DEAD_AFTER, SILENT_AFTER};
use crate::sync::{Mutex, now};
use crate::{Error, Nanos};

/// A thread of the application's may take a reply off the socket before ours has woken, so no sleep is longer than half
/// the wait so far, or than this.
const FIRST_SLEEP: Nanos = 100_000;

#[derive(Debug)]
pub enum Failure {
    Silent,
    Refused(ReplyOrIdError),
}

pub type Answer<T = ()> = Result<T, Failure>;
pub type Sent<'a> = Result<VoidCookie<'a, XCBConnection>, ConnectionError>;

impl<E: Into<ReplyOrIdError>> From<E> for Failure {
    fn from(problem: E) -> Self {
        Self::Refused(problem.into())
    }
}

/// For requests that fail only if the window or the server is gone.
impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Silent => info!("the X11 window is lost: its server does not answer"),
            Failure::Refused(problem) => info!("the X11 window is lost: {problem}"),
        }
        Self::SurfaceLost
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Patience {
    /// For what can be done without, or later. A server that has fallen silent is not waited for again.
    Brief,
    /// For what cannot.
    Long,
}

impl Patience {
    fn deadline(self) -> Nanos {
        now() + if self == Self::Brief { SILENT_AFTER } else { DEAD_AFTER }
    }
}

#[derive(Clone, Copy)]
enum Silence {
    /// The socket had no room for a request.
    Full,
    Unanswered(SequenceNumber),
}

/// Surfaces on one connection share its socket, and so its locks and its silence.
static SERVERS: Mutex<Vec<Weak<Server>>> = Mutex::new(Vec::new());

pub struct Server {
    pub connection: XCBConnection,
    pub peer: Peer,
    silence: Mutex<Option<Silence>>,
    /// Held from seeing room in the socket until it has been used.
    writer: Mutex<()>,
    /// Held while sleeping on the socket, since a second thread there would take the first one's reply off it.
    reader: Mutex<()>,
}

impl Server {
    pub fn behind(connection: XCBConnection) -> Arc<Self> {
        let (address, peer) = (connection.get_raw_xcb_connection(), socket::peer(connection.as_fd()));
        let is_same = |server: &Arc<Self>| server.connection.get_raw_xcb_connection() == address && server.peer == peer;
        let mut servers = SERVERS.lock();
        servers.retain(|server| server.strong_count() > 0);
        let known = servers.iter().filter_map(Weak::upgrade).find(is_same);
        known.unwrap_or_else(|| {
            let (silence, writer, reader) = Default::default();
            let server = Arc::new(Self { connection, peer, silence, writer, reader });
            servers.push(Arc::downgrade(&server));
            server
        })
    }

    /// Sends a request and gives its reply.
    pub fn ask<'a, R: TryParse>(
        &'a self,
        patience: Patience,
        request: impl FnOnce(&'a XCBConnection) -> Result<Cookie<'a, XCBConnection, R>, ConnectionError>,
    ) -> Answer<R> {
        let request = self.send(patience, |connection| request(connection).map(into_sequence))??;
        Ok(R::try_parse(&self.await_reply(patience, request)?)?.0)
    }

    /// Sends a request that has no reply, and waits until it has been carried out.
    pub fn run<'a>(&'a self, patience: Patience, request: impl FnOnce(&'a XCBConnection) -> Sent<'a>) -> Answer {
        self.complete(patience, vec![self.send(patience, request)?])
    }

    /// Waits until every request so far has been carried out, and gives the first error of `requests`. All of them are
    /// seen to even after a failure: the error of a dropped one would be kept for ever.
    pub fn complete(&self, patience: Patience, requests: Vec<Sent>) -> Answer {
        let mut answer = self.ask(patience, |connection| connection.get_input_focus()).map(drop);
        for request in requests {
            match answer {
                Ok(()) => answer = request.map_err(Failure::from).and_then(|request| Ok(request.check()?)),
                Err(_) => request.into_iter().for_each(VoidCookie::ignore_error),
            }
        }
        answer
    }

    /// Waits until [`socket::room`] bytes fit in the socket, and then flushes what `request` writes.
    pub fn send<'a, T>(&'a self, patience: Patience, request: impl FnOnce(&'a XCBConnection) -> T) -> Answer<T> {
        if patience == Patience::Brief {
            self.check_silence()?;
        }
        let deadline = patience.deadline();
        loop {
            if let Some(_writer) = self.lock_room() {
                let sent = request(&self.connection);
                // A broken connection is found by whatever waits for the request.
                self.connection.flush().ok();
                return Ok(sent);
            }
            if now() >= deadline {
                self.set_silence(Some(Silence::Full));
                return Err(Failure::Silent);
            }
            socket::poll(self.connection.as_fd(), libc::POLLOUT, deadline.saturating_sub(now()));
        }
    }

    fn lock_room(&self) -> Option<MutexGuard<'_, ()>> {
        Some(self.writer.lock()).filter(|_| socket::poll(self.connection.as_fd(), libc::POLLOUT, 0) != 0)
    }

    fn await_reply(&self, patience: Patience, request: SequenceNumber) -> Answer<Vec<u8>> {
        let (start, deadline) = (now(), patience.deadline());
        let _reader = self.reader.lock();
        let mut idle_wakes = 0;
        loop {
            if let Some(reply) = take_reply(&self.connection, request) {
                self.set_silence(None);
                return Ok(reply?);
            }
            if now() >= deadline {
                self.set_silence(Some(Silence::Unanswered(request)));
                return Err(Failure::Silent);
            }
            let sleep = ((now() - start) / 2).max(FIRST_SLEEP).min(deadline.saturating_sub(now()));
            idle_wakes += u32::from(socket::poll(self.connection.as_fd(), libc::POLLIN, sleep) != 0);
            // While a thread of the application's waits inside libxcb only that one reads, and it may need this core.
            if idle_wakes > 2 {
                thread::yield_now();
            }
        }
    }

    /// Fails while the server is silent. It looks, without waiting, whether it has come back.
    pub fn check_silence(&self) -> Answer {
        let mut silence = self.silence.lock();
        match *silence {
            Some(Silence::Full) => {
                if let Some(_writer) = self.lock_room() {
                    *silence = Some(Silence::Unanswered(into_sequence(self.connection.get_input_focus()?)));
                    self.connection.flush()?;
                }
            }
            Some(Silence::Unanswered(request)) if take_reply(&self.connection, request).is_some() => *silence = None,
            _ => {}
        }
        silence.map_or(Ok(()), |_| Err(Failure::Silent))
    }

    fn set_silence(&self, silence: Option<Silence>) {
        let before = mem::replace(&mut *self.silence.lock(), silence);
        match before {
            None if silence.is_some() => info!("the X server does not answer, so frames are dropped until it does"),
            Some(Silence::Unanswered(request)) => {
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
        self.set_silence(None);
    }
}
