//! Arithmetic on ranges of integers.

use crate::ir::Op;

/// The least and greatest that a word can be, read as a signed integer.
#[derive(Clone, Copy)]
pub struct Interval {
    pub min: i64,
    pub max: i64,
}

impl Interval {
    pub const ANY: Self = Self { min: i32::MIN as i64, max: i32::MAX as i64 };

    pub fn of(words: &[u32]) -> Self {
        Self::around(words.iter().map(|&word| i64::from(word as i32)))
    }

    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    /// Whether every word in it, read as unsigned, is below `limit`.
    pub fn is_below(self, limit: u32) -> bool {
        self.min >= 0 && self.max < i64::from(limit)
    }

    /// The results of `op`, given the interval of each operand by its index.
    pub fn after(op: Op, mut operand: impl FnMut(usize) -> Self) -> Self {
        // These only rise or only fall with each operand, so their extremes are at the corners.
        let monotonic: fn(i64, i64) -> i64 = match op {
            Op::IAdd => |a, b| a + b,
            Op::ISub => |a, b| a - b,
            Op::IMul => |a, b| a * b,
            Op::SMin => i64::min,
            Op::SMax => i64::max,
            Op::Select => return Self::around([operand(1), operand(2)].into_iter().flat_map(|it| [it.min, it.max])),
            Op::Shl | Op::SShr | Op::UShr => return operand(0).shifted(op, operand(1)),
            Op::And | Op::UMin => return Self::up_to(operand(0).unsigned_max().min(operand(1).unsigned_max())),
            Op::Or | Op::Xor => {
                let bits = operand(0).unsigned_max() | operand(1).unsigned_max();
                return Self::up_to(u32::MAX.unbounded_shr(bits.leading_zeros()));
            }
            _ => return Self::ANY,
        };
        operand(0).corners(operand(1), monotonic)
    }

    fn shifted(self, op: Op, count: Self) -> Self {
        let count = Self { min: count.min.clamp(0, 31), max: count.max.clamp(0, 31) };
        match op {
            Op::Shl => self.corners(count, |a, count| a << count),
            Op::UShr if self.min < 0 => Self::up_to(u32::MAX >> count.min),
            _ => self.corners(count, |a, count| a >> count),
        }
    }

    fn corners(self, other: Self, f: fn(i64, i64) -> i64) -> Self {
        Self::around([f(self.min, other.min), f(self.min, other.max), f(self.max, other.min), f(self.max, other.max)])
    }

    fn unsigned_max(self) -> u32 {
        if self.min < 0 { u32::MAX } else { self.max as u32 }
    }

    fn up_to(unsigned_max: u32) -> Self {
        Self::around([0, unsigned_max.into()])
    }

    /// A number that does not fit a word wraps around, and then anything is possible.
    fn around(numbers: impl IntoIterator<Item = i64>) -> Self {
        let (min, max) = numbers.into_iter().fold((i64::MAX, i64::MIN), |(min, max), x| (x.min(min), x.max(max)));
        if min < Self::ANY.min || max > Self::ANY.max { Self::ANY } else { Self { min, max } }
    }
}
