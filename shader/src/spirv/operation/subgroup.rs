//! Subgroup operations (SPIR-V, "Non-Uniform Instructions"). A subgroup has eight lanes, so a ballot has eight bits.

use ::spirv::{GroupOperation, Op};

use super::{Operation, Typed, Words, one, words_of};
use crate::ir::{Arithmetic, Class, Number, Scalar, TRUE, Value};
use crate::spirv::error::{Result, invalid, require, unsupported};
use crate::{LANES, math};

const ALL_LANES: u32 = (1 << LANES) - 1;

type Combine<'a> = fn(Arithmetic<'a>, Number, Number) -> Number;

impl Operation<'_, '_> {
    /// The operands start after the scope.
    pub(super) fn subgroup(self) -> Result<Words> {
        use Op::*;
        let (b, lane) = (self.b, self.b.lane_index());
        let ballot = |index| Ok(b.and(self.operand(index)?.exactly::<4>(b)?[0], ALL_LANES));
        let bit = |bits: Value, index: Value| one(b.ine(b.and(b.ushr(bits, index), 1), 0));
        let count = |word: Value| words_of(b, [word.into()], Scalar::U32, self.ty);
        let from = |source: Value| self.moved(&|x| b.shuffle(x, source));
        match self.inst.op {
            GroupNonUniformElect => Ok(one(b.ieq(lane, b.read_first(lane)))),
            GroupNonUniformAny | SubgroupAnyKHR => Ok(one(b.any(self.scalar(0)?))),
            GroupNonUniformAll | SubgroupAllKHR => Ok(one(b.not(b.any(b.not(self.scalar(0)?))))),
            GroupNonUniformAllEqual | SubgroupAllEqualKHR => {
                let typed @ Typed { m, .. } = self.typed(self.operand(0)?.ty.scalar().class)?;
                let [vector] = typed.vectors()?;
                let same = vector.into_iter().map(|x| m.eq(x, m.map_words([x], |[word]| b.read_first(word))));
                Ok(one(b.not(b.any(b.not(same.fold(b.boolean(true), |all, x| b.and(all, x)))))))
            }
            GroupNonUniformQuadAllKHR | GroupNonUniformQuadAnyKHR => {
                let op = if self.inst.op == GroupNonUniformQuadAllKHR {
                    GroupNonUniformLogicalAnd
                } else {
                    GroupNonUniformLogicalOr
                };
                self.group_arithmetic(op, GroupOperation::ClusteredReduce, 4)
            }

            GroupNonUniformBallot | SubgroupBallotKHR => {
                Ok([b.ballot(self.scalar(0)?), b.word(0), b.word(0), b.word(0)].into())
            }
            GroupNonUniformInverseBallot => Ok(bit(ballot(0)?, lane)),
            GroupNonUniformBallotBitExtract => Ok(bit(ballot(0)?, self.scalar(1)?)),
            GroupNonUniformBallotFindLSB => Ok(count(math::find_lsb(b, ballot(0)?))),
            GroupNonUniformBallotFindMSB => Ok(count(math::find_msb(b, ballot(0)?))),
            GroupNonUniformBallotBitCount => {
                let counted = match self.inst.choice(0, GroupOperation::from_u32)? {
                    GroupOperation::InclusiveScan => b.isub(b.shl(2, lane), 1),
                    GroupOperation::ExclusiveScan => b.isub(b.shl(1, lane), 1),
                    _ => b.word(ALL_LANES),
                };
                Ok(count(math::bit_count(b, b.and(ballot(1)?, counted))))
            }

            GroupNonUniformBroadcastFirst | SubgroupFirstInvocationKHR => self.moved(&|x| b.read_first(x)),
            GroupNonUniformBroadcast | GroupNonUniformShuffle | SubgroupReadInvocationKHR => from(self.scalar(1)?),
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
                self.moved(&|x| b.quad_swizzle(x, [0, 1, 2, 3].map(|lane| lane ^ flip)))
            }
            op => {
                let operation = self.inst.choice(0, GroupOperation::from_u32)?;
                let cluster =
                    if operation == GroupOperation::ClusteredReduce { self.cluster(2)? } else { LANES as u32 };
                self.skip(1).group_arithmetic(op, operation, cluster)
            }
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

    /// Applies `f` to each word of the first operand.
    fn moved(self, f: &dyn Fn(Value) -> Value) -> Result<Words> {
        Ok(self.vector(0)?.words.iter().map(|&word| f(word)).collect())
    }

    /// `cluster` is the number of lanes that a reduction covers.
    fn group_arithmetic(self, op: Op, operation: GroupOperation, cluster: u32) -> Result<Words> {
        let (class, combine, identity) = combiner(op).ok_or_else(|| self.inst.unsupported())?;
        let typed @ Typed { m, operand, .. } = self.typed(class)?;
        let (b, identity) = (self.b, identity.of(m, operand));
        let swizzle = |x, from: &dyn Fn(u8) -> u8| {
            m.map_words([x], |[word]| b.swizzle(word, std::array::from_fn(|lane| from(lane as u8))))
        };
        let steps = |size: u32| (0..size.ilog2()).map(|step| 1u8 << step);
        let reduce = |x| steps(cluster).fold(x, |x, step| combine(m, x, swizzle(x, &|lane| lane ^ step)));
        let earlier = |x, step: u8| {
            let exists = b.lanes(std::array::from_fn(|lane| if lane as u8 >= step { TRUE } else { 0 }));
            m.select(exists, swizzle(x, &|lane| lane.saturating_sub(step)), identity)
        };
        let scan = |x| steps(LANES as u32).fold(x, |x, step| combine(m, earlier(x, step), x));
        let each = |f: &dyn Fn(Number) -> Number| typed.unary(&|x| f(m.select(b.active(), x, identity)));
        match operation {
            GroupOperation::Reduce => each(&|x| m.map_words([reduce(x)], |[word]| b.read_first(word))),
            GroupOperation::InclusiveScan => each(&scan),
            GroupOperation::ExclusiveScan => each(&|x| earlier(scan(x), 1)),
            GroupOperation::ClusteredReduce => each(&reduce),
            operation => Err(unsupported(format_args!("the group operation {operation:?}"))),
        }
    }
}

/// The operand with which an operation leaves its other one unchanged.
#[derive(Clone, Copy)]
enum Identity {
    Zero,
    One,
    Least,
    Greatest,
}

impl Identity {
    /// That of `ty`, in its working type.
    fn of(self, m: Arithmetic, ty: Scalar) -> Number {
        match self {
            Identity::Zero => m.bits(0),
            Identity::One => m.constant(1.0),
            Identity::Least if ty.is_float() => m.constant(f64::NEG_INFINITY),
            Identity::Greatest if ty.is_float() => m.constant(f64::INFINITY),
            Identity::Least => m.bits(ty.range()[0] as u64),
            Identity::Greatest => m.bits(ty.range()[1] as u64),
        }
    }
}

/// How an instruction reads its operand, and how it combines two lanes.
fn combiner<'a>(op: Op) -> Option<(Class, Combine<'a>, Identity)> {
    use {Class::*, Identity::*, Op::*};
    Some(match op {
        GroupNonUniformIAdd => (Unsigned, Arithmetic::add, Zero),
        GroupNonUniformFAdd => (Float, Arithmetic::add, Zero),
        GroupNonUniformIMul => (Unsigned, Arithmetic::mul, One),
        GroupNonUniformFMul => (Float, Arithmetic::mul, One),
        GroupNonUniformSMin => (Signed, Arithmetic::min, Greatest),
        GroupNonUniformUMin => (Unsigned, Arithmetic::min, Greatest),
        GroupNonUniformFMin => (Float, Arithmetic::number_min, Greatest),
        GroupNonUniformSMax => (Signed, Arithmetic::max, Least),
        GroupNonUniformUMax => (Unsigned, Arithmetic::max, Least),
        GroupNonUniformFMax => (Float, Arithmetic::number_max, Least),
        GroupNonUniformBitwiseAnd | GroupNonUniformLogicalAnd => (Unsigned, Arithmetic::and, Greatest),
        GroupNonUniformBitwiseOr | GroupNonUniformLogicalOr => (Unsigned, Arithmetic::or, Zero),
        GroupNonUniformBitwiseXor | GroupNonUniformLogicalXor => (Unsigned, Arithmetic::xor, Zero),
        _ => return None,
    })
}
