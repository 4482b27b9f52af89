//! `pNext` chains.

use std::ffi::c_void;
use std::iter;
use std::ptr::NonNull;

use ash::vk::{self, TaggedStructure};

/// One structure of a chain.
#[derive(Clone, Copy)]
pub struct Link {
    pub s_type: vk::StructureType,
    pub address: NonNull<u8>,
}

/// # Safety
/// `next` is a valid chain for as long as the iterator is used.
pub unsafe fn chain(next: *const c_void) -> impl Iterator<Item = Link> {
    let mut next = next.cast::<vk::BaseInStructure>();
    iter::from_fn(move || {
        let address = NonNull::new(next.cast_mut())?;
        // SAFETY: every structure of a chain starts with this header.
        let header = unsafe { address.read() };
        next = header.p_next;
        Some(Link { s_type: header.s_type, address: address.cast() })
    })
}

/// # Safety
/// `next` is a valid chain for `'a`.
pub unsafe fn find<'a, T: TaggedStructure>(next: *const c_void) -> Option<&'a T> {
    // SAFETY: the tag gives the structure's type.
    unsafe { chain(next).find(|link| link.s_type == T::STRUCTURE_TYPE).map(|link| link.address.cast().as_ref()) }
}

/// # Safety
/// `next` is a valid chain of output structures, and nothing else uses the one found for `'a`.
pub unsafe fn find_mut<'a, T: TaggedStructure>(next: *mut c_void) -> Option<&'a mut T> {
    // SAFETY: the tag gives the structure's type.
    unsafe { chain(next).find(|link| link.s_type == T::STRUCTURE_TYPE).map(|link| link.address.cast().as_mut()) }
}
