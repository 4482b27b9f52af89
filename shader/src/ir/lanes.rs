//! The builder's operations across lanes. Lanes 0 to 3 and 4 to 7 are each a quad: top left, top right, bottom left,
//! bottom right.

use super::{Builder, Kind, Value};
use crate::{LANES, Lanes};

impl Builder {
    /// A constant with its own word in each lane.
    pub fn lanes(&self, words: Lanes) -> Value {
        if words == [words[0]; LANES] { self.word(words[0]) } else { self.emit(Kind::ConstLanes(words), &[]) }
    }

    pub fn lane_index(&self) -> Value {
        self.lanes(std::array::from_fn(|lane| lane as u32))
    }

    /// Lane `i` gets the word of lane `from[i]`, whether that is active or not.
    pub fn swizzle(&self, value: Value, from: [u8; LANES]) -> Value {
        self.across(Kind::Swizzle(from.map(|lane| lane % LANES as u8)), &[value])
    }

    /// The same swizzle in each quad.
    pub fn quad_swizzle(&self, value: Value, from: [u8; 4]) -> Value {
        self.swizzle(value, std::array::from_fn(|lane| (lane & !3) as u8 + from[lane & 3] % 4))
    }

    /// Each lane gets the word of the lane that it names, modulo the lane count.
    pub fn shuffle(&self, value: Value, lane: Value) -> Value {
        self.across(Kind::Shuffle, &[value, lane])
    }

    /// The word of the first active lane. The result is uniform, so it may go into a [`Ptr`](super::Ptr).
    pub fn read_first(&self, value: Value) -> Value {
        self.across(Kind::ReadFirst, &[value])
    }

    /// A uniform word with a bit for each active lane in which `condition` holds.
    pub fn ballot(&self, condition: Value) -> Value {
        if self.constant(condition) == Some(0) { condition } else { self.emit(Kind::Ballot, &[condition]) }
    }

    /// A uniform boolean: whether `condition` holds in an active lane.
    pub fn any(&self, condition: Value) -> Value {
        self.ine(self.ballot(condition), 0)
    }

    /// True in active lanes and false in the others, for work across lanes that must leave those out.
    pub fn active(&self) -> Value {
        self.emit(Kind::Active, &[])
    }

    /// Asks for the function to be run by two subgroups with their instructions interleaved, which is much faster than
    /// one after the other. Gives the index of this subgroup and their count: the compiler may settle for one.
    ///
    /// Their memory accesses interleave too, with one exception: a subgroup finishes the straight-line code from a
    /// [`Builder::load_pixels`] to its [`Builder::store_pixels`] before the next starts it.
    pub fn interleave(&self) -> (Value, Value) {
        (self.emit(Kind::SubgroupIndex, &[]), self.emit(Kind::SubgroupCount, &[]))
    }

    pub(super) fn across(&self, kind: Kind, args: &[Value]) -> Value {
        if self.constant(args[0]).is_some() { args[0] } else { self.emit(kind, args) }
    }
}
