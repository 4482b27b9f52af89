//! The builder's pointers, memory access and calls to the host.
//!
//! An address is a uniform base plus a signed byte offset, which may differ between lanes and need not be aligned.
//! The compiler picks a broadcast, a contiguous load or a gather. Keep four readable bytes after the data: a load of
//! three words reads a fourth.

use std::num::NonZeroUsize;

use smallvec::SmallVec;

use super::{Args, Builder, Int, Kind, Op, PointerOp, Ptr, Value};
use crate::Lanes;

/// What the compiler may assume about the memory behind a load.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    /// Does not change while the routine runs, and is safe to read in every lane even where control would not reach
    /// the load (its own condition still applies). Such loads are the cheapest: they leave every loop that they can.
    Constant,
    /// Does not change while the routine runs. If any lane is active, the address is valid in all lanes, so a gather
    /// needs no mask. Clamped texel coordinates are like that.
    Texels,
    /// Does not change while the routine runs.
    ReadOnly,
    /// May change, also through other threads. Each load reads each of its words once, in program order, and is never
    /// shared with another load.
    Mutable,
    /// May change, is valid in all lanes, and no other thread touches it.
    Private,
}

impl Memory {
    pub(crate) fn is_unchanging(self) -> bool {
        matches!(self, Memory::Constant | Memory::Texels | Memory::ReadOnly)
    }

    pub(crate) fn is_valid_in_all_lanes(self) -> bool {
        matches!(self, Memory::Constant | Memory::Texels | Memory::Private)
    }
}

/// What a fence orders. Each back end adds what its processor does not guarantee by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ordering {
    /// Earlier loads with all later accesses, and all earlier accesses with later stores.
    AcquireRelease,
    /// Also earlier stores with later loads.
    SequentiallyConsistent,
}

/// Rust code that a routine calls. `io[0]` is true in the active lanes, and the arguments follow. The function
/// leaves its results from `io[1]` on.
pub type HostFn = unsafe fn(io: &mut [Lanes]);

/// Four pixels by two in a linear image, one in each lane, as two quads side by side.
#[derive(Clone, Copy, Debug)]
pub struct PixelBlock {
    pub upper: Ptr,
    pub lower: Ptr,
    /// The size of a pixel: 1, 2, 4, 8 or 16.
    pub bytes: u8,
}

impl Builder {
    /// The pointer that the routine is run with.
    pub fn argument(&self) -> Ptr {
        Ptr(self.emit(Kind::Argument, &[]))
    }

    /// Constant words that live as long as the routine.
    pub fn table(&self, words: &[u32]) -> Ptr {
        let index = {
            let tables = &mut self.function_mut().tables;
            let padded = [words, &[0; 4]].concat();
            tables.iter().position(|table| *table == padded).unwrap_or_else(|| {
                tables.push(padded);
                tables.len() - 1
            })
        };
        Ptr(self.emit(Kind::Table(index as u32), &[]))
    }

    /// The address of data that outlives every routine.
    pub fn static_ptr<T: ?Sized>(&self, data: &'static T) -> Ptr {
        let address = std::ptr::from_ref(data).cast::<u8>().expose_provenance() as u64;
        self.ptr_join(self.word(address as u32), self.word((address >> 32) as u32))
    }

    /// `offset` is signed and must be uniform: a constant, a load from a uniform address, a [`Builder::read_first`],
    /// or arithmetic on those.
    pub fn ptr_add(&self, base: Ptr, offset: impl Int) -> Ptr {
        let offset = offset.value(self);
        if self.constant(offset) == Some(0) {
            base
        } else {
            Ptr(self.emit(Kind::Pointer(PointerOp::Add), &[base.0, offset]))
        }
    }

    /// Both halves must be uniform.
    pub fn ptr_join(&self, low: Value, high: Value) -> Ptr {
        Ptr(self.emit(Kind::Pointer(PointerOp::Join), &[low, high]))
    }

    /// The low and high halves of an address.
    pub fn ptr_split(&self, ptr: Ptr) -> [Value; 2] {
        [PointerOp::Low, PointerOp::High].map(|half| self.emit(Kind::Pointer(half), &[ptr.0]))
    }

    /// `offset` must be uniform.
    pub fn load_ptr(&self, memory: Memory, base: Ptr, offset: impl Int) -> Ptr {
        let (offset, disp) = self.displaced(offset.value(self));
        Ptr(self.emit(Kind::LoadPtr { memory, disp }, &[base.0, offset]))
    }

    pub fn load(&self, memory: Memory, base: Ptr, offset: impl Int) -> Value {
        self.load_words(memory, base, offset, 1, self.boolean(true))[0]
    }

    /// Loads one to four consecutive words, which is much faster than a gather for each. Lanes where `condition` is
    /// false get zeros. With more than one word, lanes that are off may read the first words at `base` itself.
    pub fn load_words(
        &self,
        memory: Memory,
        base: Ptr,
        offset: impl Int,
        words: u32,
        condition: Value,
    ) -> SmallVec<[Value; 4]> {
        self.load_bytes(memory, base, offset.value(self), 4 * words, condition)
    }

    /// [`Builder::load_words`], or a load of one or two bytes, which are extended with zeros. With those too, lanes
    /// that are off may read at `base`.
    pub fn load_bytes(
        &self,
        memory: Memory,
        base: Ptr,
        offset: Value,
        bytes: u32,
        condition: Value,
    ) -> SmallVec<[Value; 4]> {
        assert!(matches!(bytes, 1 | 2 | 4 | 8 | 12 | 16), "a load has one or two bytes, or one to four words");
        let (offset, disp) = self.displaced(offset);
        let load = self.emit(Kind::Load { memory, disp, bytes: bytes as u8 }, &[base.0, offset, condition]);
        self.parts(load, bytes.div_ceil(4))
    }

    /// Stores one to four consecutive words in the lanes where `condition` holds. The last lane wins a conflict.
    pub fn store_words(&self, base: Ptr, offset: impl Int, words: &[Value], condition: Value) {
        assert!((1..=4).contains(&words.len()), "a store has one to four words");
        self.store(false, 4 * words.len() as u8, base, offset.value(self), words, condition);
    }

    /// Stores the low one or two bytes of `value` in the lanes where `condition` holds.
    pub fn store_bytes(&self, base: Ptr, offset: impl Int, value: Value, bytes: u8, condition: Value) {
        assert!(matches!(bytes, 1 | 2), "a narrow store has one or two bytes");
        self.store(false, bytes, base, offset.value(self), &[value], condition);
    }

    pub(crate) fn store(&self, private: bool, bytes: u8, base: Ptr, offset: Value, words: &[Value], condition: Value) {
        let (offset, disp) = self.displaced(offset);
        let args: Args = [base.0, offset, condition].iter().chain(words).copied().collect();
        self.emit(Kind::Store { private, disp, bytes }, &args);
    }

    /// Loads the words of all eight pixels, whichever lanes are active. Small pixels are extended with zeros.
    pub fn load_pixels(&self, PixelBlock { upper, lower, bytes }: PixelBlock) -> SmallVec<[Value; 4]> {
        self.parts(self.emit(Kind::LoadPixels { bytes }, &[upper.0, lower.0]), bytes.div_ceil(4).into())
    }

    /// Stores all eight pixels, whichever lanes are active. Small pixels take the low bits.
    pub fn store_pixels(&self, PixelBlock { upper, lower, bytes }: PixelBlock, words: &[Value]) {
        assert_eq!(words.len(), usize::from(bytes.div_ceil(4)), "the words must fill a pixel");
        let args: Args = [upper.0, lower.0].iter().chain(words).copied().collect();
        self.emit(Kind::StorePixels { bytes }, &args);
    }

    /// Starts to fetch what lies at the offsets of the four corners of the block of lanes. Any address is harmless.
    pub fn prefetch(&self, base: Ptr, offset: Value) {
        self.emit(Kind::Prefetch, &[base.0, offset]);
    }

    /// Orders the memory accesses before it with those after it, as other threads see them.
    pub fn fence(&self, ordering: Ordering) {
        self.emit(Kind::Fence(ordering), &[]);
    }

    /// Calls `function`, at the cost of some fifty instructions. Pass a pointer as its [`Builder::ptr_split`].
    pub fn call(&self, function: HostFn, args: &[Value], results: u8) -> SmallVec<[Value; 4]> {
        self.parts(self.emit(Kind::Call { function: function as usize, for_both: None, results }, args), results.into())
    }

    /// A call that leaves the function free to [interleave](Builder::interleave). It then goes to `for_both`, which
    /// finds each of its vectors twice in a row: the first subgroup's and the second's. One may have no active lane.
    /// Pointers are the same in both.
    pub fn call_for_subgroups(
        &self,
        [function, for_both]: [HostFn; 2],
        args: &[Value],
        results: u8,
    ) -> SmallVec<[Value; 4]> {
        let call = Kind::Call { function: function as usize, for_both: NonZeroUsize::new(for_both as usize), results };
        self.parts(self.emit(call, args), results.into())
    }

    pub(super) fn parts(&self, of: Value, count: u32) -> SmallVec<[Value; 4]> {
        (0..count).map(|part| self.emit(Kind::Part(part), &[of])).collect()
    }

    /// Moves a constant term of the offset into a displacement. It stays small enough that the sum cannot wrap.
    pub(super) fn displaced(&self, offset: Value) -> (Value, i32) {
        let split = self.constant(offset).map(|term| (self.word(0), term)).or_else(|| self.split(Op::IAdd, offset));
        match split {
            Some((rest, term)) if (term as i32).unsigned_abs() < 1 << 24 => (rest, term as i32),
            _ => (offset, 0),
        }
    }
}
