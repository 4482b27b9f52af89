//! Arrays that the application passes as a pointer and a count.

use std::ffi::c_char;
use std::slice;

use super::guard::{Result, Status};
use super::handle::{Handle, Object};

/// A null pointer gives an empty array.
///
/// # Safety
/// Unless it is null or `count` is zero, `first` points at `count` values that stay unchanged for `'a`.
pub unsafe fn array<'a, T>(first: *const T, count: u32) -> &'a [T] {
    // SAFETY: a pointer that is not null points at `count` values.
    if first.is_null() || count == 0 { &[] } else { unsafe { slice::from_raw_parts(first, count as usize) } }
}

/// # Safety
/// As for [`array`], and nothing else uses the values for `'a`.
pub unsafe fn array_mut<'a, T>(first: *mut T, count: u32) -> &'a mut [T] {
    // SAFETY: a pointer that is not null points at `count` values that nothing else uses.
    if first.is_null() || count == 0 { &mut [] } else { unsafe { slice::from_raw_parts_mut(first, count as usize) } }
}

/// # Safety
/// As for [`array`], and each handle is valid as for [`Handle::from_vk`].
pub unsafe fn handles<'a, T: Object>(first: *const T::Vk, count: u32) -> &'a [Handle<T>] {
    const { assert!(size_of::<T::Vk>() == size_of::<Handle<T>>()) };
    // SAFETY: a valid Vulkan handle has the bits of its `Handle`.
    unsafe { array(first.cast(), count) }
}

/// # Safety
/// As for [`handles`], except that a handle may be null.
pub unsafe fn optional_handles<'a, T: Object>(first: *const T::Vk, count: u32) -> &'a [Option<Handle<T>>] {
    const { assert!(size_of::<T::Vk>() == size_of::<Option<Handle<T>>>()) };
    // SAFETY: a Vulkan handle that is null or valid has the bits of its `Option<Handle>`.
    unsafe { array(first.cast(), count) }
}

/// Writes `text` to a fixed-size C string, cutting what does not fit.
pub fn copy_text(to: &mut [c_char], text: &str) {
    to.fill(0);
    let room = to.len() - 1;
    to[..room].iter_mut().zip(text.bytes()).for_each(|(to, byte)| *to = byte as c_char);
}

/// Gives the size of `data` and, unless `out` is null, all of its bytes or none. It never fails.
///
/// # Safety
/// `out` is null, or has room for `size` bytes.
pub unsafe fn fill_whole<T: Copy>(data: &[T], size: &mut usize, out: *mut u8) -> Result<Status> {
    let needed = size_of_val(data);
    if !out.is_null() {
        if *size < needed {
            *size = 0;
            return Ok(Status::Incomplete);
        }
        // SAFETY: `out` has room for `size` bytes, which is enough.
        unsafe { out.copy_from_nonoverlapping(data.as_ptr().cast(), needed) };
    }
    *size = needed;
    Ok(Status::Success)
}

/// The count and array parameters of a command that is called once to count and once to fill.
pub struct Enumeration<'a, T> {
    count: &'a mut u32,
    slots: Option<&'a mut [T]>,
}

impl<'a, T> Enumeration<'a, T> {
    /// # Safety
    /// `first` is null, or has room for `count` values.
    pub unsafe fn new(count: &'a mut u32, first: *mut T) -> Self {
        // SAFETY: a pointer that is not null has room for `count` values.
        let slots = (!first.is_null()).then(|| unsafe { array_mut(first, *count) });
        Self { count, slots }
    }

    /// Gives [`Status::Incomplete`] if the array is too short. It never fails.
    pub fn fill(self, items: impl IntoIterator<Item = T>) -> Result<Status> {
        self.fill_with(items, |slot, item| *slot = item)
    }

    /// Like [`Self::fill`], for structures whose `sType` and `pNext` must be kept.
    pub fn fill_with<I>(self, items: impl IntoIterator<Item = I>, mut write: impl FnMut(&mut T, I)) -> Result<Status> {
        let mut items = items.into_iter();
        let Some(slots) = self.slots else {
            *self.count = items.count() as u32;
            return Ok(Status::Success);
        };
        *self.count = 0;
        for (slot, item) in slots.iter_mut().zip(&mut items) {
            write(slot, item);
            *self.count += 1;
        }
        Ok(items.next().map_or(Status::Success, |_| Status::Incomplete))
    }
}
