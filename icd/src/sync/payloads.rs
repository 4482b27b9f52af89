//! The payloads of a fence or a semaphore, and their import and export: "Importing Semaphore Payloads".
//!
//! All of an object's state is in its payload's words. So one in shared pages is the same object in every process.

use std::os::fd::RawFd;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use ash::vk;
use vblank_guest::{error, lock};

use crate::ffi::Result;
use crate::shared_pages::{self, SharedPages, invalid_handle};
use crate::wait::{PAYLOAD_WORDS, Payload, WaitHub};

const SIZE: usize = PAYLOAD_WORDS * size_of::<u64>();
/// The word that holds the [`Kind`].
const TAG: usize = PAYLOAD_WORDS - 1;

/// What a payload's words mean. A change of their layout needs new tags.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u64)]
pub enum Kind {
    Fence = u64::from_le_bytes(*b"vblankF1"),
    BinarySemaphore = u64::from_le_bytes(*b"vblankB1"),
    TimelineSemaphore = u64::from_le_bytes(*b"vblankT1"),
}

pub struct Payloads {
    pub kind: Kind,
    slots: Mutex<Slots>,
}

struct Slots {
    permanent: Arc<Payload>,
    temporary: Option<Arc<Payload>>,
}

impl Payloads {
    pub fn local(hub: &Arc<WaitHub>, kind: Kind) -> Self {
        Self::new(Payload::new(hub, None), kind)
    }

    pub fn exportable(hub: &Arc<WaitHub>, kind: Kind) -> Result<Self> {
        let pages = SharedPages::new(SIZE).map_err(|problem| {
            error!("cannot make an exportable {kind:?}: {problem}");
            vk::Result::ERROR_OUT_OF_HOST_MEMORY
        })?;
        Ok(Self::new(Payload::new(hub, Some(pages)), kind))
    }

    fn new(permanent: Arc<Payload>, kind: Kind) -> Self {
        permanent.words()[TAG].store(kind as u64, Ordering::Release);
        Self { kind, slots: Mutex::new(Slots { permanent, temporary: None }) }
    }

    pub fn current(&self) -> Arc<Payload> {
        let slots = lock(&self.slots);
        Arc::clone(slots.temporary.as_ref().unwrap_or(&slots.permanent))
    }

    /// Goes back to the permanent payload.
    pub fn restore(&self) {
        lock(&self.slots).temporary = None;
    }

    pub fn export(&self) -> Result<RawFd> {
        let payload = self.current();
        let pages =
            payload.pages().ok_or_else(|| invalid_handle(format_args!("the {:?} is not exportable", self.kind)));
        pages?.export()
    }

    /// # Safety
    /// On success the application gives up `descriptor`.
    pub unsafe fn import(&self, hub: &Arc<WaitHub>, descriptor: RawFd, is_temporary: bool) -> Result {
        let payload = Payload::new(hub, Some(SharedPages::import(descriptor, SIZE)?));
        if payload.words()[TAG].load(Ordering::Acquire) != self.kind as u64 {
            return Err(invalid_handle(format_args!("descriptor {descriptor} is not that of a {:?}", self.kind)));
        }
        let mut slots = lock(&self.slots);
        if is_temporary {
            slots.temporary = Some(payload);
        } else {
            *slots = Slots { permanent: payload, temporary: None };
        }
        // SAFETY: the import has succeeded.
        unsafe { shared_pages::consume(descriptor) };
        Ok(())
    }
}
