//! The system calls on the socket of a window system.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::ptr;

use crate::{Nanos, SECOND};

/// Waits until one of `events` holds or the socket fails, and gives those that do. A signal ends the wait early.
pub fn poll(socket: BorrowedFd, events: libc::c_short, timeout: Nanos) -> libc::c_short {
    let mut request = libc::pollfd { fd: socket.as_raw_fd(), events, revents: 0 };
    let timeout = libc::timespec { tv_sec: (timeout / SECOND) as _, tv_nsec: (timeout % SECOND) as _ };
    // SAFETY: there is one valid `pollfd`.
    unsafe { libc::ppoll(&mut request, 1, &timeout, ptr::null()) };
    request.revents
}

/// How many bytes can be written without blocking once [`poll`] has given `POLLOUT`. Linux does that only while a
/// third of the send buffer is free, or three quarters for a Unix socket.
pub fn room(socket: BorrowedFd, peer: Peer) -> usize {
    let (mut size, mut length) = (0 as libc::c_int, size_of::<libc::c_int>() as libc::socklen_t);
    // SAFETY: `size` has the length that is given.
    unsafe {
        libc::getsockopt(socket.as_raw_fd(), libc::SOL_SOCKET, libc::SO_SNDBUF, (&raw mut size).cast(), &mut length)
    };
    size as usize / 8 * if peer.is_unix { 5 } else { 2 }
}

/// The other end of a socket.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Peer {
    /// Whether descriptors can be sent to it.
    pub is_unix: bool,
    /// A hash of its address, if it has one.
    pub name: Option<u64>,
}

pub fn peer(socket: BorrowedFd) -> Peer {
    const FAMILY: usize = size_of::<libc::sa_family_t>();
    let mut address = [0_u8; size_of::<libc::sockaddr_storage>()];
    let mut length = address.len() as libc::socklen_t;
    // SAFETY: `address` has the length that is given, and the kernel asks for no alignment. A failure leaves it zero.
    unsafe { libc::getpeername(socket.as_raw_fd(), address.as_mut_ptr().cast(), &mut length) };
    let mut hasher = DefaultHasher::new();
    address.hash(&mut hasher);
    Peer {
        is_unix: address[..FAMILY] == (libc::AF_UNIX as libc::sa_family_t).to_ne_bytes(),
        name: address[FAMILY..].iter().any(|&byte| byte != 0).then(|| hasher.finish()),
    }
}
