//! Strings, terminated or of a fixed size.

use std::ffi::{CStr, c_char};

use super::check_not_null;
use crate::error::{Result, fail};

/// A string that ends in a null character.
#[repr(transparent)]
pub struct Text(*const c_char);

impl Text {
    pub fn get(&self) -> Result<std::borrow::Cow<'_, str>> {
        check_not_null(self.0)?;
        // SAFETY: a terminated string that lives through the call.
        Ok(unsafe { CStr::from_ptr(self.0) }.to_string_lossy())
    }
}

/// Reads a fixed-size name.
pub fn read_name(name: &[c_char]) -> Result<String> {
    let Some(length) = name.iter().position(|&character| character == 0) else {
        fail!(ERROR_VALIDATION_FAILURE, "a name does not end within its {} bytes", name.len());
    };
    let bytes: Vec<u8> = name[..length].iter().map(|&character| character.to_ne_bytes()[0]).collect();
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Makes a fixed-size name, cut short if need be.
pub fn name<const N: usize>(text: &str) -> [c_char; N] {
    let mut name = [0; N];
    for (character, byte) in name[..N - 1].iter_mut().zip(text.bytes()) {
        *character = byte as c_char;
    }
    name
}
