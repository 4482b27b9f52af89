//! Checks with a trial allocation that there is memory to compile a large shader. A failed allocation in the middle of
//! the work would abort the process, whereas this one is an error.
//!
//! Each size is a little above the most that was measured, over shaders that each repeat one kind of instruction.

use std::cell::Cell;
use std::hint::black_box;

use super::error::{Error, Result};

/// Bytes for each word of a module, to parse it or to work out its declarations.
pub const PER_WORD: usize = 160;
/// Bytes for each word of a constant or variable.
pub const PER_STORED_WORD: usize = 64;
/// Bytes for each instruction, from translation to machine code.
pub const PER_INSTRUCTION: usize = 1536;
/// Bytes for each value that a break carries.
pub const PER_CARRIED: usize = 256;

/// The driver keeps a reserve that covers this many bytes.
const ALWAYS_AVAILABLE: usize = 4 << 20;

/// The bytes that are known to be there.
pub struct Headroom(Cell<usize>);

impl Default for Headroom {
    fn default() -> Self {
        Self(Cell::new(ALWAYS_AVAILABLE))
    }
}

impl Headroom {
    #[inline]
    pub fn ensure(&self, bytes: usize) -> Result<()> {
        if bytes <= self.0.get() { Ok(()) } else { self.probe(bytes.saturating_add(bytes / 4)) }
    }

    /// The block is never touched, so it costs only a system call or two.
    #[cold]
    fn probe(&self, bytes: usize) -> Result<()> {
        let mut block = Vec::<u8>::new();
        block.try_reserve_exact(bytes).map_err(|_| Error::OutOfMemory)?;
        // An allocation that nothing uses could be left out.
        black_box(block);
        self.0.set(bytes);
        Ok(())
    }
}
