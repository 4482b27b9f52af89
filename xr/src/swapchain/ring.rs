//! The order in which a swapchain's images are acquired, waited on and released.

use crate::error::{Result, fail};

/// Images go round in index order, so two counters and a flag hold the whole state.
pub struct Ring {
    length: u64,
    is_static: bool,
    acquired: u64,
    released: u64,
    /// Whether the oldest acquired image has been waited on successfully.
    waited: bool,
}

impl Ring {
    pub fn new(length: usize, is_static: bool) -> Self {
        Self { length: length as u64, is_static, acquired: 0, released: 0, waited: false }
    }

    /// Acquires the next image. If it has never been used, `prepare` must succeed first.
    pub fn acquire(&mut self, prepare: impl FnOnce(usize) -> Result<()>) -> Result<usize> {
        if self.is_static && self.acquired > 0 {
            fail!(ERROR_CALL_ORDER_INVALID, "a static image can be acquired only once");
        }
        if self.acquired - self.released == self.length {
            fail!(ERROR_CALL_ORDER_INVALID, "all {} images are acquired already", self.length);
        }
        let index = self.index(self.acquired);
        if self.acquired < self.length {
            prepare(index)?;
        }
        self.acquired += 1;
        Ok(index)
    }

    /// The image that a wait is for. It stays the same until [`Self::finish_wait`].
    pub fn wait_target(&self) -> Result<usize> {
        if self.acquired == self.released {
            fail!(ERROR_CALL_ORDER_INVALID, "no image is acquired");
        }
        if self.waited {
            fail!(ERROR_CALL_ORDER_INVALID, "the image that was waited on must be released before the next wait");
        }
        Ok(self.index(self.released))
    }

    pub fn finish_wait(&mut self) {
        self.waited = self.acquired > self.released;
    }

    pub fn release(&mut self) -> Result<usize> {
        if !self.waited {
            fail!(ERROR_CALL_ORDER_INVALID, "no image has been waited on; a wait that timed out does not count");
        }
        self.waited = false;
        self.released += 1;
        Ok(self.index(self.released - 1))
    }

    /// The image that layers show.
    pub fn last_released(&self) -> Option<usize> {
        self.released.checked_sub(1).map(|turn| self.index(turn))
    }

    fn index(&self, turn: u64) -> usize {
        (turn % self.length) as usize
    }
}
