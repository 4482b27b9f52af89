//! Why the renderer gives up, and allocations that can say so.

use std::collections::TryReserveError;

/// Why work was abandoned part of the way through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// A shader ran for longer than the time limit.
    TimedOut,
    OutOfMemory,
}

impl From<TryReserveError> for Failure {
    fn from(_: TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

/// For vectors whose length the application decides.
pub(crate) trait TryGrow<T> {
    fn try_push(&mut self, item: T) -> Result<(), Failure>;

    /// Adds default items until there are at least `len`.
    fn try_grow_to(&mut self, len: usize) -> Result<(), Failure>
    where
        T: Clone + Default;
}

impl<T> TryGrow<T> for Vec<T> {
    #[inline(always)]
    fn try_push(&mut self, item: T) -> Result<(), Failure> {
        if self.len() == self.capacity() {
            self.try_reserve(1)?;
        }
        self.push(item);
        Ok(())
    }

    #[inline]
    fn try_grow_to(&mut self, len: usize) -> Result<(), Failure>
    where
        T: Clone + Default,
    {
        if self.len() < len {
            self.try_reserve(len - self.len())?;
            self.resize(len, T::default());
        }
        Ok(())
    }
}
