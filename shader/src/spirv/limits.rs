//! How large a shader may be. Past a limit it is refused with [`Error::TooLarge`].
//!
//! Below the limits, translation takes time linear in the inlined size and under 64 KB of stack. Code generation takes
//! time about linear in the size times the depth of nesting, plus the [`CARRIED`] values.

use super::error::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub max: u32,
    /// What is counted, in the plural.
    pub what: &'static str,
}

impl Limit {
    pub(super) fn check(self, count: impl TryInto<u32>) -> Result<()> {
        match count.try_into() {
            Ok(count) if count <= self.max => Ok(()),
            _ => Err(Error::TooLarge(format!("it has more than {} {}", self.max, self.what))),
        }
    }
}

pub const MODULE_WORDS: Limit = Limit { max: 1 << 24, what: "words of code" };
pub const TYPE_DEPTH: Limit = Limit { max: 64, what: "levels of nested types" };
pub const VALUE_PARTS: Limit = Limit { max: 1 << 18, what: "parts in one value" };
pub const CONSTANT_WORDS: Limit = Limit { max: 1 << 22, what: "words of constants" };
pub const VARIABLE_WORDS: Limit = Limit { max: 1 << 19, what: "words of variables in each invocation" };
pub const WORKGROUP_BYTES: Limit = Limit { max: 1 << 20, what: "bytes of workgroup memory" };
pub const WORKGROUP_INVOCATIONS: Limit = Limit { max: 1024, what: "invocations in a workgroup" };
pub const PATCH_VERTICES: Limit = Limit { max: 32, what: "vertices in a patch" };
pub const EMITTED_VERTICES: Limit = Limit { max: 1024, what: "output vertices" };
pub const GEOMETRY_INVOCATIONS: Limit = Limit { max: 32, what: "invocations for each primitive" };
pub const LOCATIONS: Limit = Limit { max: 32, what: "input or output locations" };
pub const DISTANCES: Limit = Limit { max: 8, what: "clip or cull distances" };
/// Each case of a switch is a level, and so is each call.
pub const NESTING: Limit = Limit { max: 2048, what: "levels of control flow" };
pub const INSTRUCTIONS: Limit = Limit { max: 1 << 21, what: "scalar instructions once its calls are inlined" };
/// Each exit from a loop or selection counts the words that are set inside it and read after it.
pub const CARRIED: Limit = Limit { max: 1 << 20, what: "values carried out of loops and selections" };
/// Bounds the work that leaves no instructions behind, such as calls of empty functions and copies of arrays.
pub const WORK: Limit = Limit { max: 1 << 23, what: "operations and copied words once its calls are inlined" };
