//! The application's pointers.
//!
//! `In`, `Out`, `InOut` and `Text` cannot be built in Rust: they only arrive as arguments of an entry point, where the
//! specification requires them to be valid. That is why their methods are safe. Null pointers and wrong structure
//! types are still caught and reported.

mod structure;
mod text;

use std::ffi::c_char;

use crate::error::{Result, fail};
use structure::Structure;
pub use structure::{check_type, find};
pub use text::{Text, name, read_name};

fn check_not_null<T>(pointer: *const T) -> Result<()> {
    if pointer.is_null() {
        fail!(
            ERROR_VALIDATION_FAILURE,
            "a pointer to {} is null",
            std::any::type_name::<T>().rsplit(':').next().unwrap_or("")
        );
    }
    Ok(())
}

/// An array that a structure points to.
///
/// # Safety
/// `items` is null or points to `count` values that outlive `'a`.
pub unsafe fn array<'a, T>(items: *const T, count: u32) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check_not_null(items)?;
    // SAFETY: `items` is not null, so it points to `count` values that outlive `'a`.
    Ok(unsafe { std::slice::from_raw_parts(items, count as usize) })
}

/// An array that a structure points to, for the runtime to fill.
///
/// # Safety
/// As for [`array`], and nothing else uses the values meanwhile.
pub unsafe fn array_mut<'a, T>(items: *mut T, count: u32) -> Result<&'a mut [T]> {
    check_not_null(items)?;
    // SAFETY: `items` is not null, so it points to `count` values that only this slice uses during `'a`.
    Ok(unsafe { std::slice::from_raw_parts_mut(items, count as usize) })
}

/// A structure that the application passes in.
#[repr(transparent)]
pub struct In<T>(*const T);

impl<T: Structure> In<T> {
    pub fn get(&self) -> Result<&T> {
        // SAFETY: null or a structure that lives through the call; its type is checked before the rest is read.
        unsafe { check_type(self.0).map(|()| &*self.0) }
    }

    /// Checks a structure that may be left out and holds nothing.
    pub fn check_optional(&self) -> Result<()> {
        if self.0.is_null() { Ok(()) } else { self.get().map(drop) }
    }

    pub fn chained<U: Structure>(&self) -> Option<&U> {
        // SAFETY: a structure is the start of its own chain, which lives through the call.
        unsafe { find::<U>(self.0.cast()).map(|found| &*found) }
    }
}

/// A structure whose `type` and `next` the application sets, and whose other members the runtime fills.
#[repr(transparent)]
pub struct InOut<T>(*mut T);

impl<T: Structure> InOut<T> {
    pub fn get(&mut self) -> Result<&mut T> {
        // SAFETY: null or a structure that is ours to write during the call; its type is checked first.
        unsafe { check_type(self.0).map(|()| &mut *self.0) }
    }

    pub fn chained<U: Structure>(&mut self) -> Option<&mut U> {
        // SAFETY: a structure is the start of its own chain, which is ours to write during the call.
        unsafe { find::<U>(self.0.cast()).map(|found| &mut *found) }
    }
}

/// Room for plain values.
#[repr(transparent)]
pub struct Out<T>(*mut T);

impl<T> Out<T> {
    /// Stores what `make` returns. A null pointer is refused first, so that nothing is created and then lost.
    pub fn put(&self, make: impl FnOnce() -> Result<T>) -> Result<()> {
        check_not_null(self.0)?;
        let value = make()?;
        // SAFETY: not null, so it has room for a `T`.
        unsafe { self.0.write(value) };
        Ok(())
    }

    pub fn set(&self, value: T) -> Result<()> {
        self.put(|| Ok(value))
    }
}

/// The array of a command that follows the two-call idiom.
#[repr(transparent)]
pub struct OutArray<T>(*mut T);

impl<T> OutArray<T> {
    /// Reports the size, and says how many items to write.
    fn reserve(&self, capacity: u32, count: &Out<u32>, needed: usize) -> Result<usize> {
        count.set(needed as u32)?;
        if capacity == 0 {
            return Ok(0);
        }
        if (capacity as usize) < needed {
            fail!(ERROR_SIZE_INSUFFICIENT, "there is room for {capacity} of {needed} items");
        }
        check_not_null(self.0).map(|()| needed)
    }

    pub fn fill(&self, capacity: u32, count: &Out<u32>, values: &[T]) -> Result<()>
    where
        T: Copy,
    {
        let length = self.reserve(capacity, count, values.len())?;
        for (index, value) in values[..length].iter().enumerate() {
            // SAFETY: the array has room for `capacity` items.
            unsafe { self.0.add(index).write(*value) };
        }
        Ok(())
    }

    /// Fills structures in place, which keeps their `type` and `next`.
    pub fn fill_each<V>(&self, capacity: u32, count: &Out<u32>, values: &[V], fill: impl Fn(&mut T, &V)) -> Result<()>
    where
        T: Structure,
    {
        let length = self.reserve(capacity, count, values.len())?;
        for (index, value) in values[..length].iter().enumerate() {
            // SAFETY: the array has `capacity` structures.
            fill(InOut(unsafe { self.0.add(index) }).get()?, value);
        }
        Ok(())
    }
}

impl OutArray<c_char> {
    pub fn fill_text(&self, capacity: u32, count: &Out<u32>, text: &str) -> Result<()> {
        let characters: Vec<c_char> = text.bytes().chain([0]).map(|byte| byte as c_char).collect();
        self.fill(capacity, count, &characters)
    }
}
