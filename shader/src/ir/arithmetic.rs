//! The builder's lane-wise arithmetic. Floats round to nearest even and keep denormals.

use super::{Builder, Op, SIGN, TRUE, Value};

/// An integer or boolean operand: a [`Value`] or a literal.
pub trait Int: Copy {
    fn value(self, b: &Builder) -> Value;
}

/// A float operand: a [`Value`] or a literal.
pub trait Float: Copy {
    fn float(self, b: &Builder) -> Value;
}

impl Int for Value {
    fn value(self, _: &Builder) -> Value {
        self
    }
}

impl Int for u32 {
    fn value(self, b: &Builder) -> Value {
        b.word(self)
    }
}

impl Int for i32 {
    fn value(self, b: &Builder) -> Value {
        b.word(self as u32)
    }
}

impl Float for Value {
    fn float(self, _: &Builder) -> Value {
        self
    }
}

impl Float for f32 {
    fn float(self, b: &Builder) -> Value {
        b.float(self)
    }
}

macro_rules! operations {
    ($operand:ident::$convert:ident; $($(#[$doc:meta])* $name:ident($($arg:ident),+) = $op:ident;)+) => {
        impl Builder {
            $($(#[$doc])*
            pub fn $name(&self, $($arg: impl $operand),+) -> Value {
                self.op(Op::$op, &[$($arg.$convert(self)),+])
            })+
        }
    };
}

operations! {
    Int::value;
    iadd(a, b) = IAdd;
    isub(a, b) = ISub;
    imul(a, b) = IMul;
    umul_high(a, b) = UMulHigh;
    smul_high(a, b) = SMulHigh;
    /// Division by zero gives all ones.
    udiv(a, b) = UDiv;
    and(a, b) = And;
    /// `a & !b`
    and_not(a, b) = AndNot;
    or(a, b) = Or;
    xor(a, b) = Xor;
    umin(a, b) = UMin;
    umax(a, b) = UMax;
    smin(a, b) = SMin;
    smax(a, b) = SMax;
    iabs(a) = IAbs;
    ieq(a, b) = IEq;
    slt(a, b) = SLt;
    ult(a, b) = ULt;
    /// `condition` must be a boolean. For float literals use [`Builder::float`].
    select(condition, yes, no) = Select;
    s_to_f(a) = SToF;
    /// Widens the half-precision float in the low 16 bits; the high ones are ignored.
    half_to_f(a) = HalfToF;
    /// Wrapping, on each 16-bit half of the word, like all the operations that end in 16.
    add16(a, b) = Add16;
    sub16(a, b) = Sub16;
    mul16(a, b) = Mul16;
    umul_high16(a, b) = UMulHigh16;
    /// Unsigned and saturating, on each byte.
    add_sat8(a, b) = AddSat8;
    sub_sat8(a, b) = SubSat8;
}

operations! {
    Float::float;
    fadd(a, b) = FAdd;
    fsub(a, b) = FSub;
    fmul(a, b) = FMul;
    fdiv(a, b) = FDiv;
    /// `a * b + c`, rounded once.
    fma(a, b, c) = Fma;
    /// `c - a * b`, rounded once.
    fnma(a, b, c) = Fnma;
    sqrt(a) = Sqrt;
    /// `if a < b { a } else { b }`, so a NaN gives `b`.
    fmin(a, b) = FMin;
    /// `if a > b { a } else { b }`, so a NaN gives `b`.
    fmax(a, b) = FMax;
    floor(a) = Floor;
    ceil(a) = Ceil;
    trunc(a) = Trunc;
    round_even(a) = RoundEven;
    /// Like `flt` and `fle`, false if an operand is NaN.
    feq(a, b) = FEq;
    flt(a, b) = FLt;
    fle(a, b) = FLe;
    /// Whether either operand is NaN.
    funordered(a, b) = FUnordered;
    /// Rounds towards zero. NaN and what does not fit give `i32::MIN`.
    f_to_s(a) = FToS;
    /// Rounds to nearest even. NaN and what does not fit give `i32::MIN`.
    f_to_s_round(a) = FToSRound;
    /// Rounds to a half-precision float in the low 16 bits; the high ones are zero.
    f_to_half(a) = FToHalf;
}

impl Builder {
    /// Like the other shifts, takes the count modulo 32.
    pub fn shl(&self, a: impl Int, count: impl Int) -> Value {
        self.op(Op::Shl, &[a.value(self), self.and(count, 31)])
    }

    pub fn ushr(&self, a: impl Int, count: impl Int) -> Value {
        self.op(Op::UShr, &[a.value(self), self.and(count, 31)])
    }

    pub fn sshr(&self, a: impl Int, count: impl Int) -> Value {
        self.op(Op::SShr, &[a.value(self), self.and(count, 31)])
    }

    pub fn shl16(&self, a: Value, count: u32) -> Value {
        self.op(Op::Shl16, &[a, self.word(count & 15)])
    }

    pub fn ushr16(&self, a: Value, count: u32) -> Value {
        self.op(Op::UShr16, &[a, self.word(count & 15)])
    }

    /// Byte `i` of the result is byte `from[i]` of `a`, or zero if that is 4 or more.
    pub fn bytes(&self, a: Value, from: [u8; 4]) -> Value {
        self.op(Op::Bytes(from), &[a])
    }

    /// Flips every bit, which also negates a boolean.
    pub fn not(&self, a: impl Int) -> Value {
        self.xor(a, TRUE)
    }

    pub fn ineg(&self, a: impl Int) -> Value {
        self.isub(0, a)
    }

    pub fn ine(&self, a: impl Int, b: impl Int) -> Value {
        self.not(self.ieq(a, b))
    }

    pub fn sle(&self, a: impl Int, b: impl Int) -> Value {
        self.not(self.slt(b, a))
    }

    pub fn ule(&self, a: impl Int, b: impl Int) -> Value {
        self.not(self.ult(b, a))
    }

    pub fn urem(&self, a: impl Int, b: impl Int) -> Value {
        match self.constant(b.value(self)) {
            Some(divisor) if divisor.is_power_of_two() => self.and(a, divisor - 1),
            _ => self.isub(a, self.imul(self.udiv(a, b), b)),
        }
    }

    /// Rounds towards zero.
    pub fn sdiv(&self, a: impl Int, b: impl Int) -> Value {
        let negative = self.sshr(self.xor(a, b), 31);
        self.isub(self.xor(self.udiv(self.iabs(a), self.iabs(b)), negative), negative)
    }

    /// Has the sign of `a`.
    pub fn srem(&self, a: impl Int, b: impl Int) -> Value {
        self.isub(a, self.imul(self.sdiv(a, b), b))
    }

    pub fn sclamp(&self, a: impl Int, low: impl Int, high: impl Int) -> Value {
        self.smin(self.smax(a, low), high)
    }

    pub fn fneg(&self, a: impl Float) -> Value {
        self.xor(a.float(self), SIGN)
    }

    pub fn fabs(&self, a: impl Float) -> Value {
        self.and(a.float(self), !SIGN)
    }

    /// A NaN gives `low`.
    pub fn fclamp(&self, a: impl Float, low: impl Float, high: impl Float) -> Value {
        self.fmin(self.fmax(a, low), high)
    }

    pub fn u_to_f(&self, a: impl Int) -> Value {
        self.fma(self.s_to_f(self.ushr(a, 16)), 65536.0, self.s_to_f(self.and(a, 0xffff)))
    }

    /// Rounds towards zero. What does not fit gives the nearest number that does, and NaN gives zero.
    pub fn f_to_u(&self, a: impl Float) -> Value {
        let a = self.fmax(a, 0.0);
        let low = self.f_to_s(a);
        let high = self.f_to_s_saturating(self.fsub(a, 2_147_483_648.0));
        self.or(low, self.and(high, self.sshr(low, 31)))
    }

    /// Rounds towards zero. What does not fit gives the nearest number that does, and NaN gives `i32::MIN`.
    pub fn f_to_s_saturating(&self, a: impl Float) -> Value {
        self.xor(self.f_to_s(a), self.fle(2_147_483_648.0, a))
    }
}
