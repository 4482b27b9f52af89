//! Recorded commands. Each is a closure that is kept, with the arrays that it needs, in a few large chunks of memory.

use std::alloc::Layout;
use std::ops::Deref;
use std::ptr::NonNull;

use ash::vk;

use super::{Outcome, Replay};
use crate::descriptor::bind::PushedSets;
use crate::ffi::{Allocator, Result};

const FIRST_CHUNK_SIZE: usize = 1 << 10;
const LARGEST_CHUNK_SIZE: usize = 1 << 18;
const CHUNK_ALIGNMENT: usize = 16;

type Step = dyn Fn(&mut Replay) -> Outcome;

pub struct Tape {
    pub pushed_sets: PushedSets,
    allocator: Allocator,
    steps: Vec<NonNull<Step>>,
    chunks: Vec<(NonNull<u8>, Layout)>,
    /// The chunk being filled, and how many of its bytes are taken.
    current: usize,
    taken: usize,
}

/// An array on a tape. Only the tape's own steps may hold one, so it lives as long as they do.
pub struct Kept<T>(NonNull<[T]>);

impl Tape {
    pub fn new(allocator: Allocator) -> Self {
        Self {
            pushed_sets: PushedSets::default(),
            allocator,
            steps: Vec::new(),
            chunks: Vec::new(),
            current: 0,
            taken: 0,
        }
    }

    /// Adds a step. It is `Copy`, so nothing is lost by never dropping it.
    #[inline]
    pub fn push<F: Fn(&mut Replay) -> Outcome + Copy + 'static>(&mut self, step: F) -> Result {
        self.steps.try_reserve(1).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        let place = self.reserve::<F>(1)?;
        // SAFETY: the place was reserved for this type.
        unsafe { place.write(step) };
        self.steps.push(place);
        Ok(())
    }

    /// Adds a step that cannot fail.
    #[inline]
    pub fn set(&mut self, step: impl Fn(&mut Replay) + Copy + 'static) -> Result {
        self.push(move |replay| {
            step(replay);
            Ok(())
        })
    }

    #[inline]
    pub fn keep<T: Copy>(&mut self, items: impl ExactSizeIterator<Item = T>) -> Result<Kept<T>> {
        let room = items.len();
        let first = self.reserve::<T>(room)?;
        // SAFETY: each index is below the number of places reserved.
        let count = (0..room).zip(items).map(|(index, item)| unsafe { first.add(index).write(item) }).count();
        Ok(Kept(NonNull::slice_from_raw_parts(first, count)))
    }

    pub fn play(&self, replay: &mut Replay) -> Outcome {
        // SAFETY: the steps lie in the chunks, which `clear` reuses only after forgetting the steps.
        self.steps.iter().try_for_each(|step| unsafe { step.as_ref() }(replay))
    }

    /// Forgets the steps, and keeps the memory for the next recording.
    pub fn clear(&mut self) {
        self.steps.clear();
        self.pushed_sets.clear();
        (self.current, self.taken) = (0, 0);
    }

    #[inline]
    fn reserve<T>(&mut self, count: usize) -> Result<NonNull<T>> {
        const { assert!(align_of::<T>() <= CHUNK_ALIGNMENT) };
        let size = size_of::<T>() * count;
        loop {
            let start = self.taken.next_multiple_of(align_of::<T>());
            match self.chunks.get(self.current) {
                Some((chunk, layout)) if start + size <= layout.size() => {
                    self.taken = start + size;
                    // SAFETY: `start` is inside the chunk.
                    return Ok(unsafe { chunk.add(start) }.cast());
                }
                Some(_) => (self.current, self.taken) = (self.current + 1, 0),
                None => self.add_chunk(size)?,
            }
        }
    }

    #[cold]
    fn add_chunk(&mut self, needed: usize) -> Result {
        let usual = self.chunks.last().map_or(FIRST_CHUNK_SIZE, |(_, last)| LARGEST_CHUNK_SIZE.min(last.size() * 2));
        let layout = Layout::from_size_align(usual.max(needed), CHUNK_ALIGNMENT).ok();
        let layout =
            layout.filter(|_| self.chunks.try_reserve(1).is_ok()).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        self.chunks.push((self.allocator.allocate(layout, vk::SystemAllocationScope::OBJECT)?, layout));
        Ok(())
    }
}

impl Drop for Tape {
    fn drop(&mut self) {
        for &(chunk, layout) in &self.chunks {
            // SAFETY: `add_chunk` allocated it, and a tape is dropped only by an API command.
            unsafe { self.allocator.free(chunk, layout) };
        }
    }
}

impl<T> Deref for Kept<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: the array is alive, by the type's contract.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Clone for Kept<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Kept<T> {}
