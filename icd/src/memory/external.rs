//! Memory that is shared by descriptor, or imported from a host pointer.

use std::ffi::c_void;
use std::os::fd::RawFd;

use ash::vk::{self, ExternalMemoryHandleTypeFlags as HandleType};

use super::{Backing, Memory, OVERREAD};
use crate::device::Device;
use crate::ffi::{Command, Handle, Out, Result, commands, find, guard};
use crate::physical::external::HOST_POINTER_ALIGNMENT;
use crate::shared_pages::{SharedPages, invalid_handle};

pub const FD_COMMANDS: &[Command] = commands! {
    PFN_vkGetMemoryFdKHR: get_fd,
    PFN_vkGetMemoryFdPropertiesKHR: get_fd_properties,
};
pub const HOST_COMMANDS: &[Command] =
    commands! { PFN_vkGetMemoryHostPointerPropertiesEXT: get_host_pointer_properties };

/// Where an allocation's pages come from.
#[derive(Clone, Copy)]
pub enum Source {
    Private,
    Exportable,
    Descriptor(RawFd),
    HostPointer(*mut c_void),
}

impl Source {
    /// # Safety
    /// `info` has a valid chain.
    pub unsafe fn of(info: &vk::MemoryAllocateInfo) -> Result<Self> {
        // SAFETY: the chain is valid.
        let (descriptor, pointer, export) = unsafe {
            (
                find::<vk::ImportMemoryFdInfoKHR>(info.p_next).filter(|import| !import.handle_type.is_empty()),
                find::<vk::ImportMemoryHostPointerInfoEXT>(info.p_next).filter(|import| !import.handle_type.is_empty()),
                find::<vk::ExportMemoryAllocateInfo>(info.p_next).filter(|export| !export.handle_types.is_empty()),
            )
        };
        match (descriptor, pointer, export) {
            (Some(import), ..) => {
                expect(import.handle_type, HandleType::OPAQUE_FD).map(|()| Self::Descriptor(import.fd))
            }
            (_, Some(import), _) => expect(import.handle_type, HandleType::HOST_ALLOCATION_EXT)
                .map(|()| Self::HostPointer(import.p_host_pointer)),
            (.., Some(export)) => expect(export.handle_types, HandleType::OPAQUE_FD).map(|()| Self::Exportable),
            _ => Ok(Self::Private),
        }
    }
}

fn expect(given: HandleType, supported: HandleType) -> Result {
    if given == supported { Ok(()) } else { Err(invalid_handle(format_args!("{given:?} is not supported here"))) }
}

/// Refuses a range that is not whole pages of the process.
pub fn check_host_range(pointer: *mut c_void, size: usize) -> Result {
    let is_aligned = !pointer.is_null() && pointer.addr().is_multiple_of(HOST_POINTER_ALIGNMENT as usize);
    // SAFETY: these two calls touch no memory. With `MS_ASYNC`, the second only fails where nothing is mapped.
    let is_mapped = || unsafe {
        let before = pointer.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        libc::msync(pointer.wrapping_byte_sub(before), before + size, libc::MS_ASYNC) == 0
    };
    if is_aligned && is_mapped() {
        return Ok(());
    }
    Err(invalid_handle(format_args!("the {size} bytes at {pointer:p} are not aligned, or not all mapped")))
}

/// The bytes that a resource needs beyond its own if shaders may read it from memory of these types. Nothing can be
/// read after the end of a host allocation, so the resource itself has to hold the [`OVERREAD`].
pub fn padding(handle_types: Option<HandleType>) -> u64 {
    if handle_types.is_some_and(|types| types.contains(HandleType::HOST_ALLOCATION_EXT)) { OVERREAD as u64 } else { 0 }
}

unsafe extern "system" fn get_fd(_: Handle<Device>, info: &vk::MemoryGetFdInfoKHR, out: Out<RawFd>) -> vk::Result {
    guard(|| {
        expect(info.handle_type, HandleType::OPAQUE_FD)?;
        // SAFETY: live memory, by VUID-VkMemoryGetFdInfoKHR-memory-parameter.
        let memory = unsafe { Handle::<Memory>::from_vk(info.memory) };
        let Backing::Shared(pages) = &memory.backing else {
            return Err(invalid_handle("the memory is not exportable"));
        };
        SharedPages::export(pages).map(|descriptor| _ = out.write(descriptor))
    })
}

/// Only opaque descriptors are supported, and those must not be asked about.
extern "system" fn get_fd_properties(
    _: Handle<Device>,
    handle_type: HandleType,
    _: RawFd,
    _: &mut vk::MemoryFdPropertiesKHR,
) -> vk::Result {
    guard(|| Err::<(), _>(invalid_handle(format_args!("{handle_type:?} has no properties"))))
}

extern "system" fn get_host_pointer_properties(
    _: Handle<Device>,
    handle_type: HandleType,
    pointer: *const c_void,
    out: &mut vk::MemoryHostPointerPropertiesEXT,
) -> vk::Result {
    guard(|| {
        expect(handle_type, HandleType::HOST_ALLOCATION_EXT)?;
        check_host_range(pointer.cast_mut(), 1).map(|()| out.memory_type_bits = 1)
    })
}
