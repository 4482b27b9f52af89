//! Memory that other processes can map: what stands behind every `OPAQUE_FD` handle.
//!
//! It is a `memfd` whose size is sealed, so that no holder of the descriptor can make an access fault.

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, IntoRawFd, OwnedFd, RawFd};

use ash::vk;
use memmap2::{MmapOptions, MmapRaw};
use vblank_guest::error;

use crate::ffi::Result;

const SEALS: libc::c_int = libc::F_SEAL_SHRINK | libc::F_SEAL_GROW | libc::F_SEAL_SEAL;

pub struct SharedPages {
    pub map: MmapRaw,
    file: File,
}

impl SharedPages {
    /// Zeroed.
    pub fn new(size: usize) -> io::Result<Self> {
        // SAFETY: the name is a C string.
        let descriptor =
            checked(unsafe { libc::memfd_create(c"vblank".as_ptr(), libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING) })?;
        // SAFETY: the descriptor is new, so nothing else owns it.
        let file = unsafe { File::from_raw_fd(descriptor) };
        file.set_len(size as u64)?;
        // SAFETY: the call takes no pointers.
        checked(unsafe { libc::fcntl(descriptor, libc::F_ADD_SEALS, SEALS) })?;
        Ok(Self { map: MmapRaw::map_raw(&file)?, file })
    }

    /// Maps the first `size` bytes behind a descriptor, which stays the application's until [`consume`].
    pub fn import(descriptor: RawFd, size: usize) -> Result<Self> {
        // SAFETY: the call takes no pointers, and fails for a descriptor that is not open.
        let seals = checked(unsafe { libc::fcntl(descriptor, libc::F_GET_SEALS) });
        if !seals.is_ok_and(|seals| seals & SEALS == SEALS) {
            return Err(invalid_handle(format_args!("descriptor {descriptor} was not exported by this driver")));
        }
        // SAFETY: it is open, or it would have no seals.
        let file =
            File::from(unsafe { BorrowedFd::borrow_raw(descriptor) }.try_clone_to_owned().map_err(invalid_handle)?);
        if file.metadata().map_err(invalid_handle)?.len() < size as u64 {
            return Err(invalid_handle(format_args!("descriptor {descriptor} holds less than is asked of it")));
        }
        Ok(Self { map: MmapOptions::new().len(size).map_raw(&file).map_err(invalid_handle)?, file })
    }

    /// A new descriptor, which the application owns.
    pub fn export(&self) -> Result<RawFd> {
        self.file.try_clone().map(File::into_raw_fd).map_err(|problem| {
            error!("cannot export descriptor {}: {problem}", self.file.as_raw_fd());
            vk::Result::ERROR_TOO_MANY_OBJECTS
        })
    }
}

/// Closes a descriptor whose import has succeeded.
///
/// # Safety
/// The application has passed its ownership to the driver.
pub unsafe fn consume(descriptor: RawFd) {
    // SAFETY: it is open, and nothing else owns it any more.
    drop(unsafe { OwnedFd::from_raw_fd(descriptor) });
}

pub fn invalid_handle(problem: impl std::fmt::Display) -> vk::Result {
    error!("an external handle is refused: {problem}");
    vk::Result::ERROR_INVALID_EXTERNAL_HANDLE
}

fn checked(result: libc::c_int) -> io::Result<libc::c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}
