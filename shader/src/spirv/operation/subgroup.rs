//! Subgroup operations. A subgroup is the lanes of one routine, so a ballot has eight bits.

use ::spirv::{GroupOperation, Op};

use super::glsl::{number_max, number_min};
use super::{Operation, Words, one};
use crate::ir::{Builder, TRUE, Value};
use crate::spirv::error::{Result, invalid, require, unsupported};
use crate::spirv::types::Kind;
use crate::{LANES, math};

const ALL_LANES: u32 = (1 << LANES) - 1;

type Combine = fn(&Builder, Value, Value) -> Value;

impl Operation<'_, '_> {
    /// The operands start after the scope.
    pub(super) fn subgroup(self) -> Result<Words> {
        use Op::*;
        let (b, lane) = (self.b, self.b.lane_index());
        let ballot = |index| Ok(b.and(self.operand(index)?.exactly::<4>()?[0], ALL_LANES));
        let bit = |bits: Value, index: Value| one(b.ine(b.and(b.ushr(bits, index), 1), 0));
        let from = |source: Value| self.unary(&|x| b.shuffle(x, source));
        match self.inst.op {
            GroupNonUniformElect => Ok(one(b.ieq(lane, b.read_first(lane)))),
            GroupNonUniformAny => Ok(one(b.any(self.scalar(0)?))),
            GroupNonUniformAll => Ok(one(b.not(b.any(b.not(self.scalar(0)?))))),
            GroupNonUniformAllEqual => {
                let is_float = matches!(self.operand(0)?.ty.innermost().kind, Kind::Float);
                let equal: Combine = if is_float { Builder::feq } else { Builder::ieq };
                let same = self.unary(&|x| equal(b, x, b.read_first(x)))?;
                Ok(one(b.not(b.any(b.not(same.into_iter().fold(b.boolean(true), |all, x| b.and(all, x)))))))
            }

            GroupNonUniformBallot => Ok([b.ballot(self.scalar(0)?), b.word(0), b.word(0), b.word(0)].into()),
            GroupNonUniformInverseBallot => Ok(bit(ballot(0)?, lane)),
            GroupNonUniformBallotBitExtract => Ok(bit(ballot(0)?, self.scalar(1)?)),
            GroupNonUniformBallotFindLSB => Ok(one(math::find_lsb(b, ballot(0)?))),
            GroupNonUniformBallotFindMSB => Ok(one(math::find_msb(b, ballot(0)?))),
            GroupNonUniformBallotBitCount => {
                let counted = match self.inst.choice(0, GroupOperation::from_u32)? {
                    GroupOperation::InclusiveScan => b.isub(b.shl(2, lane), 1),
                    GroupOperation::ExclusiveScan => b.isub(b.shl(1, lane), 1),
                    _ => b.word(ALL_LANES),
                };
                Ok(one(math::bit_count(b, b.and(ballot(1)?, counted))))
            }

            GroupNonUniformBroadcastFirst => self.unary(&|x| b.read_first(x)),
            GroupNonUniformBroadcast | GroupNonUniformShuffle => from(self.scalar(1)?),
            GroupNonUniformShuffleXor => from(b.xor(lane, self.scalar(1)?)),
            GroupNonUniformShuffleUp => from(b.isub(lane, self.scalar(1)?)),
            GroupNonUniformShuffleDown => from(b.iadd(lane, self.scalar(1)?)),
            GroupNonUniformRotateKHR => {
                let within = if self.inst.operands.len() > 2 { self.cluster(2)? } else { LANES as u32 } - 1;
                from(b.or(b.and(lane, !within), b.and(b.iadd(lane, self.scalar(1)?), within)))
            }
            GroupNonUniformQuadBroadcast => from(b.or(b.and(lane, !3), b.and(self.scalar(1)?, 3))),
            GroupNonUniformQuadSwap => {
                let flip = (self.literal(1)? % 3 + 1) as u8;
                self.unary(&|x| b.quad_swizzle(x, [0, 1, 2, 3].map(|lane| lane ^ flip)))
            }
            _ => self.group_arithmetic(),
        }
    }

    fn literal(self, index: usize) -> Result<u32> {
        self.b.constant(self.scalar(index)?).ok_or_else(|| invalid("an operand is not a constant"))
    }

    fn cluster(self, index: usize) -> Result<u32> {
        let size = self.literal(index)?;
        require(size.is_power_of_two(), "the cluster size is not a power of two")?;
        Ok(size.min(LANES as u32))
    }

    fn group_arithmetic(self) -> Result<Words> {
        let b = self.b;
        let (combine, identity) = combiner(self.inst.op).ok_or_else(|| self.inst.unsupported())?;
        let steps = |size: u32| (0..size.ilog2()).map(|step| 1u8 << step);
        let reduce = |x: Value, size: u32| {
            steps(size).fold(x, |x, step| combine(b, x, b.swizzle(x, std::array::from_fn(|lane| lane as u8 ^ step))))
        };
        let earlier = |x: Value, step: u8| {
            let exists = b.lanes(std::array::from_fn(|lane| if lane as u8 >= step { TRUE } else { 0 }));
            b.select(exists, b.swizzle(x, std::array::from_fn(|lane| (lane as u8).saturating_sub(step))), identity)
        };
        let scan = |x: Value| steps(LANES as u32).fold(x, |x, step| combine(b, earlier(x, step), x));
        let each = |f: &dyn Fn(Value) -> Value| self.skip(1).unary(&|x| f(b.select(b.active(), x, identity)));
        match self.inst.choice(0, GroupOperation::from_u32)? {
            GroupOperation::Reduce => each(&|x| b.read_first(reduce(x, LANES as u32))),
            GroupOperation::InclusiveScan => each(&scan),
            GroupOperation::ExclusiveScan => each(&|x| earlier(scan(x), 1)),
            GroupOperation::ClusteredReduce => self.cluster(2).and_then(|size| each(&|x| reduce(x, size))),
            operation => Err(unsupported(format_args!("the group operation {operation:?}"))),
        }
    }
}

/// How two lanes combine, and the word that changes nothing.
fn combiner(op: Op) -> Option<(Combine, u32)> {
    use Op::*;
    Some(match op {
        GroupNonUniformIAdd => (Builder::iadd, 0),
        GroupNonUniformFAdd => (Builder::fadd, 0),
        GroupNonUniformIMul => (Builder::imul, 1),
        GroupNonUniformFMul => (Builder::fmul, 1f32.to_bits()),
        GroupNonUniformSMin => (Builder::smin, i32::MAX as u32),
        GroupNonUniformUMin => (Builder::umin, u32::MAX),
        GroupNonUniformFMin => (number_min, f32::INFINITY.to_bits()),
        GroupNonUniformSMax => (Builder::smax, i32::MIN as u32),
        GroupNonUniformUMax => (Builder::umax, 0),
        GroupNonUniformFMax => (number_max, f32::NEG_INFINITY.to_bits()),
        GroupNonUniformBitwiseAnd | GroupNonUniformLogicalAnd => (Builder::and, TRUE),
        GroupNonUniformBitwiseOr | GroupNonUniformLogicalOr => (Builder::or, 0),
        GroupNonUniformBitwiseXor | GroupNonUniformLogicalXor => (Builder::xor, 0),
        _ => return None,
    })
}
