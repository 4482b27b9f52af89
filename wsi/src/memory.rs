//! Pixel memory that a window system can read in place.

use std::fs::File;
use std::os::fd::{FromRawFd, OwnedFd};
use std::{io, ptr};

use memmap2::{MmapOptions, MmapRaw};
use vblank_guest::error;

use crate::{Error, Result};

/// Zeroed pages that cost nothing until they are touched.
///
/// The renderer and the window system use them through raw pointers, at the same time in the shared present modes. So no
/// reference to them is ever made: bytes are copied in and out.
pub struct Memory(MmapRaw);

impl Memory {
    pub(crate) fn private(size: usize) -> Result<Self> {
        MmapOptions::new().len(size).map_anon().map(|map| Self(map.into())).map_err(exhausted)
    }

    /// Memory and a descriptor for it. It lives in no file system, so the size of /dev/shm does not matter.
    pub(crate) fn shared(size: usize) -> io::Result<(Self, OwnedFd)> {
        // SAFETY: the name is a C string.
        let descriptor = unsafe { libc::memfd_create(c"vblank-image".as_ptr(), libc::MFD_CLOEXEC) };
        if descriptor < 0 {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: the descriptor is new, so nothing else owns it.
        let file = unsafe { File::from_raw_fd(descriptor) };
        file.set_len(size as u64)?;
        Ok((Self(MmapRaw::map_raw(&file)?), file.into()))
    }

    /// Aligned to a page, and valid while `self` lives.
    pub fn address(&self) -> *mut u8 {
        self.0.as_mut_ptr()
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn read(&self, offset: usize, bytes: &mut [u8]) {
        // SAFETY: `at` checks the range, and `bytes` cannot lie in it as no reference to it exists.
        unsafe { ptr::copy_nonoverlapping(self.at(offset, bytes.len()), bytes.as_mut_ptr(), bytes.len()) }
    }

    pub(crate) fn write(&self, offset: usize, bytes: &[u8]) {
        // SAFETY: `at` checks the range, and no reference to the mapping exists for `bytes` to overlap.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), self.at(offset, bytes.len()), bytes.len()) }
    }

    /// Overwrites the start of this with all of `source`.
    pub(crate) fn copy_from(&self, source: &Self) {
        // SAFETY: `at` checks the range, and the source is the whole of its mapping.
        unsafe { ptr::copy(source.address(), self.at(0, source.size()), source.size()) }
    }

    /// Whether the two, of one size, hold the same bytes.
    pub(crate) fn equals(&self, other: &Self) -> bool {
        // SAFETY: `at` checks the range in `other`, and it is the whole of this mapping.
        unsafe { libc::memcmp(self.address().cast(), other.at(0, self.size()).cast(), self.size()) == 0 }
    }

    fn at(&self, offset: usize, length: usize) -> *mut u8 {
        assert!(offset <= self.size() && length <= self.size() - offset, "an access outside a swapchain image");
        self.address().wrapping_add(offset)
    }
}

pub(crate) fn exhausted(problem: io::Error) -> Error {
    error!("no memory for a swapchain image: {problem}");
    Error::OutOfDeviceMemory
}
