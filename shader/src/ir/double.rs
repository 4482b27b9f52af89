//! The operations on doubles and their exact results. The constant folder and the interpreter call
//! [`DoubleOp::eval`]; machine code is tested against it.
//!
//! A double is two words like any 64-bit number, and that is how variables, phis and memory hold it. An operation takes
//! each operand as a `Pair` of words and gives two `Part`s. The lowering leaves out a split that the next operation
//! would only undo.

use super::{Args, Builder, Kind, Number, Op, Value};

/// Each is the [`Op`] on floats of the same name. A comparison gives its boolean in both words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DoubleOp {
    Add,
    Sub,
    Mul,
    Div,
    Fma,
    Fnma,
    Sqrt,
    Min,
    Max,
    Floor,
    Ceil,
    Trunc,
    RoundEven,
    Eq,
    Lt,
    Le,
    Unordered,
    And,
    Xor,
    /// Widens the float in the low word.
    FromSingle,
    /// Rounds to a float in the low word; the high one is zero.
    ToSingle,
}

const DEFAULT_NAN: u64 = 0xfff8 << 48;
const QUIET: u64 = 1 << 51;
/// The bits of a double's mantissa that a float lacks.
const EXTRA_BITS: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;

impl Op {
    /// The same operation on doubles, if it is one on floats.
    pub(crate) fn on_doubles(self) -> Option<DoubleOp> {
        Some(match self {
            Op::FAdd => DoubleOp::Add,
            Op::FSub => DoubleOp::Sub,
            Op::FMul => DoubleOp::Mul,
            Op::FDiv => DoubleOp::Div,
            Op::Fma => DoubleOp::Fma,
            Op::Fnma => DoubleOp::Fnma,
            Op::Sqrt => DoubleOp::Sqrt,
            Op::FMin => DoubleOp::Min,
            Op::FMax => DoubleOp::Max,
            Op::Floor => DoubleOp::Floor,
            Op::Ceil => DoubleOp::Ceil,
            Op::Trunc => DoubleOp::Trunc,
            Op::RoundEven => DoubleOp::RoundEven,
            Op::FEq => DoubleOp::Eq,
            Op::FLt => DoubleOp::Lt,
            Op::FLe => DoubleOp::Le,
            Op::FUnordered => DoubleOp::Unordered,
            _ => return None,
        })
    }
}

impl DoubleOp {
    /// The result for one lane. Operands that the operation does not have are ignored.
    #[inline(always)]
    pub fn eval(self, a: u64, b: u64, c: u64) -> u64 {
        let [x, y, z] = [f64::from_bits(a), f64::from_bits(b), f64::from_bits(c)];
        let either = |first: bool, a: u64, b: u64| if first { a } else { b };
        let boolean = |holds: bool| either(holds, u64::MAX, 0);
        match self {
            Self::Add => double(x + y, [a, b]),
            Self::Sub => double(x - y, [a, b]),
            Self::Mul => double(x * y, [a, b]),
            Self::Div => double(x / y, [a, b]),
            Self::Fma => double(x.mul_add(y, z), [a, b, c]),
            Self::Fnma => double((-x).mul_add(y, z), [a, b, c]),
            Self::Sqrt => double(x.sqrt(), [a]),
            Self::Min => either(x < y, a, b),
            Self::Max => either(x > y, a, b),
            Self::Floor => double(x.floor(), [a]),
            Self::Ceil => double(x.ceil(), [a]),
            Self::Trunc => double(x.trunc(), [a]),
            Self::RoundEven => double(x.round_ties_even(), [a]),
            Self::Eq => boolean(x == y),
            Self::Lt => boolean(x < y),
            Self::Le => boolean(x <= y),
            Self::Unordered => boolean(x.is_nan() || y.is_nan()),
            Self::And => a & b,
            Self::Xor => a ^ b,
            // A NaN becomes quiet, and keeps its sign and the top of its payload.
            Self::FromSingle => match f32::from_bits(a as u32) {
                nan if nan.is_nan() => (a >> 31) << 63 | 0x7ff8 << 48 | (a & 0x007f_ffff) << EXTRA_BITS,
                number => f64::from(number).to_bits(),
            },
            Self::ToSingle if x.is_nan() => (a >> 63) << 31 | 0x7fc0_0000 | a >> EXTRA_BITS & 0x007f_ffff,
            Self::ToSingle => (x as f32).to_bits().into(),
        }
    }
}

/// As for floats, a NaN is the first NaN operand made quiet, or else a fixed one.
#[inline(always)]
fn double<const N: usize>(result: f64, operands: [u64; N]) -> u64 {
    if !result.is_nan() {
        return result.to_bits();
    }
    operands.into_iter().find(|&bits| f64::from_bits(bits).is_nan()).map_or(DEFAULT_NAN, |nan| nan | QUIET)
}

impl Builder {
    pub(crate) fn double(&self, op: DoubleOp, args: &[Number]) -> Number {
        let pairs: Args = args.iter().map(|arg| self.emit(Kind::Pair, &[arg.low, arg.high])).collect();
        let result = self.double_of_pairs(op, &pairs);
        Number { low: self.part(result, 0), high: self.part(result, 1) }
    }

    /// Folds to a pair of constants where it can.
    pub(super) fn double_of_pairs(&self, op: DoubleOp, pairs: &[Value]) -> Value {
        let known = |index: usize| pairs.get(index).map_or(Some(0), |&pair| self.function().constant_pair(pair));
        let [Some(a), Some(b), Some(c)] = [0, 1, 2].map(known) else { return self.emit(Kind::Double(op), pairs) };
        let result = op.eval(a, b, c);
        self.emit(Kind::Pair, &[self.word(result as u32), self.word((result >> 32) as u32)])
    }

    /// One result of an instruction that has several.
    pub(super) fn part(&self, of: Value, index: u32) -> Value {
        let word = Some(&self.function()[of]).filter(|inst| inst.kind == Kind::Pair).map(|it| it.args[index as usize]);
        word.unwrap_or_else(|| self.emit(Kind::Part(index), &[of]))
    }
}
