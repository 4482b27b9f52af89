//! Why a shader is refused.

use std::fmt;

/// Why a shader is refused. The text is a clause that fits after "the shader is refused: ".
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The code breaks a rule of SPIR-V or Vulkan.
    Invalid(String),
    /// The code needs something that the device does not offer.
    Unsupported(String),
    /// The code is past a limit on size or nesting.
    TooLarge(String),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Invalid(reason) => write!(f, "invalid SPIR-V: {reason}"),
            Error::Unsupported(what) => write!(f, "the shader uses {what}, which is not supported"),
            Error::TooLarge(what) => write!(f, "the shader is too large: {what}"),
        }
    }
}

impl std::error::Error for Error {}
