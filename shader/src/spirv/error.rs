//! Why a shader is refused.

use std::fmt;

/// Why a shader is refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The code breaks a rule of SPIR-V or Vulkan.
    Invalid(String),
    /// The code needs something that the device does not offer.
    Unsupported(String),
    /// The code is past a limit on size or nesting.
    TooLarge(String),
    /// The process does not have the memory that the code would need.
    OutOfMemory,
}

pub(super) type Result<T, E = Error> = std::result::Result<T, E>;

#[cold]
pub(super) fn invalid(reason: impl fmt::Display) -> Error {
    Error::Invalid(reason.to_string())
}

#[cold]
pub(super) fn unsupported(what: impl fmt::Display) -> Error {
    Error::Unsupported(what.to_string())
}

pub(super) fn require(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(invalid(otherwise)) }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Invalid(reason) => write!(f, "invalid SPIR-V: {reason}"),
            Error::Unsupported(what) => write!(f, "the shader uses {what}, which is not supported"),
            Error::TooLarge(what) => write!(f, "the shader is too large: {what}"),
            Error::OutOfMemory => write!(f, "there is not enough memory to compile the shader"),
        }
    }
}

impl std::error::Error for Error {}
