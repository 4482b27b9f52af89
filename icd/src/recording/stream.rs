//! Recorded commands. Each is a closure that is kept, with the arrays that it needs, in a few large chunks of memory.

use std::alloc::Layout;
use std::ops::Deref;
use std::ptr::NonNull;

use ash::vk;

use super::pushed_sets::PushedSets;
use crate::ffi::{Allocator, Result};
use crate::queue::{Outcome, Rendering, Replay, Undefined};

const FIRST_CHUNK_SIZE: usize = 1 << 10;
const LARGEST_CHUNK_SIZE: usize = 1 << 18;
const CHUNK_ALIGNMENT: usize = 16;

type Recorded = dyn Fn(&mut Replay) -> Outcome;

pub struct CommandStream {
    pub pushed_sets: PushedSets,
    /// The subpasses of the current render pass that have not begun, last first.
    pub later_subpasses: Vec<Rendering>,
    /// What `--poison` overwrites when the current render pass ends.
    pub undefined_after_pass: Vec<Undefined>,
    /// How many frames a run of these commands makes by reading images back.
    pub readbacks: usize,
    allocator: Allocator,
    commands: Vec<NonNull<Recorded>>,
    chunks: Vec<(NonNull<u8>, Layout)>,
    /// The chunk being filled, and how many of its bytes are taken.
    current: usize,
    taken: usize,
}

/// An array in a stream. Only the stream's own commands may hold one, so it lives as long as they do.
pub struct Stored<T>(NonNull<[T]>);

impl CommandStream {
    pub fn new(allocator: Allocator) -> Self {
        Self {
            pushed_sets: PushedSets::default(),
            later_subpasses: Vec::new(),
            undefined_after_pass: Vec::new(),
            readbacks: 0,
            allocator,
            commands: Vec::new(),
            chunks: Vec::new(),
            current: 0,
            taken: 0,
        }
    }

    /// Adds a command. It is `Copy`, so nothing is lost by never dropping it.
    #[inline]
    pub fn push<F: Fn(&mut Replay) -> Outcome + Copy + 'static>(&mut self, command: F) -> Result {
        self.commands.try_reserve(1).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        let place = self.reserve::<F>(1)?;
        // SAFETY: the place was reserved for this type.
        unsafe { place.write(command) };
        self.commands.push(place);
        Ok(())
    }

    /// Adds a command that cannot fail.
    #[inline]
    pub fn set(&mut self, command: impl Fn(&mut Replay) + Copy + 'static) -> Result {
        self.push(move |replay| {
            command(replay);
            Ok(())
        })
    }

    #[inline]
    pub fn store<T: Copy>(&mut self, items: impl ExactSizeIterator<Item = T>) -> Result<Stored<T>> {
        let room = items.len();
        let first = self.reserve::<T>(room)?;
        // SAFETY: each index is below the number of places reserved.
        let count = (0..room).zip(items).map(|(index, item)| unsafe { first.add(index).write(item) }).count();
        Ok(Stored(NonNull::slice_from_raw_parts(first, count)))
    }

    pub fn play(&self, replay: &mut Replay) -> Outcome {
        // SAFETY: the commands lie in the chunks, which `clear` reuses only after forgetting the commands.
        self.commands.iter().try_for_each(|command| unsafe { command.as_ref() }(replay))
    }

    /// Forgets the commands, and keeps the memory for the next recording.
    pub fn clear(&mut self) {
        self.commands.clear();
        self.pushed_sets.clear();
        self.later_subpasses.clear();
        self.undefined_after_pass.clear();
        (self.readbacks, self.current, self.taken) = (0, 0, 0);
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

impl Drop for CommandStream {
    fn drop(&mut self) {
        for &(chunk, layout) in &self.chunks {
            // SAFETY: `add_chunk` allocated it, and a stream is dropped only by an API command.
            unsafe { self.allocator.free(chunk, layout) };
        }
    }
}

impl<T> Deref for Stored<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: the array is alive, by the type's contract.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Clone for Stored<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Stored<T> {}
