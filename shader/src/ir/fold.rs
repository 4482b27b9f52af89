//! Simplifies operations as they are built. No rule changes a result, except for the bits of a NaN.

use super::{Builder, Kind, Op, TRUE, Value};

const ONE: u32 = 1f32.to_bits();

impl Builder {
    /// Writes an instruction of another function, now that more may be known about its arguments.
    pub(crate) fn rebuild(&self, mut kind: Kind, args: &mut [Value]) -> Value {
        match &mut kind {
            Kind::Const(bits) => return self.word(*bits),
            Kind::Op(op) => return self.op(*op, args),
            Kind::Double(op) => return self.double_of_pairs(*op, args),
            Kind::Part(index) => return self.part(args[0], *index),
            Kind::Swizzle(_) | Kind::Shuffle | Kind::ReadFirst | Kind::ReadAny => return self.across(kind, args),
            Kind::Ballot => return self.ballot(args[0]),
            Kind::Load { disp, .. } | Kind::LoadPtr { disp, .. } | Kind::Store { disp, .. } => {
                (args[1], *disp) = self.displaced(self.iadd(args[1], *disp));
            }
            _ => {}
        }
        self.emit(kind, args)
    }

    /// Applies `op`. Shift counts must already be below the width of what they shift.
    pub(crate) fn op(&self, op: Op, args: &[Value]) -> Value {
        let known: [Option<u32>; 3] = std::array::from_fn(|i| args.get(i).map_or(Some(0), |&arg| self.constant(arg)));
        let simpler = match known {
            [Some(a), Some(b), Some(c)] => Some(self.word(op.eval(a, b, c))),
            [Some(_), None, _] if op.is_commutative() || matches!(op, Op::FAdd | Op::FMul) => {
                Some(self.op(op, &[args[1], args[0]]))
            }
            _ => match *args {
                [a, b, c] => self.simplify_ternary(op, [a, b, c], known),
                [a, b] => match known[1] {
                    Some(constant) => self.simplify_with_constant(op, a, constant),
                    None => self.simplify_binary(op, a, b),
                },
                _ => self.simplify_unary(op, args[0]),
            },
        };
        simpler.unwrap_or_else(|| self.emit(Kind::Op(op), args))
    }

    /// `(x, c)` if `value` is `x op c`.
    pub(super) fn split(&self, op: Op, value: Value) -> Option<(Value, u32)> {
        let function = self.function();
        let inst = &function[value];
        (inst.kind == Kind::Op(op)).then(|| Some((inst.args[0], function.constant(inst.args[1])?)))?
    }

    fn negated(&self, value: Value) -> Option<Value> {
        self.function().negated(value)
    }

    fn simplify_unary(&self, op: Op, a: Value) -> Option<Value> {
        match op {
            Op::Bytes([0, 1, 2, 3]) => Some(a),
            Op::HalfToF if let Some((x, 0xffff)) = self.split(Op::And, a) => Some(self.half_to_f(x)),
            Op::HalfToF if self.function()[a].kind == Kind::Op(Op::FToHalf) => {
                let float = self.function()[a].args[0];
                Some(self.op(Op::RoundToHalf, &[float]))
            }
            _ => None,
        }
    }

    fn simplify_with_constant(&self, op: Op, a: Value, c: u32) -> Option<Value> {
        use Op::*;
        Some(match (op, c) {
            (IAdd | Or | Xor | Shl | UShr | SShr | UMax | Shl16 | UShr16 | Add16 | Sub16, 0) => a,
            (And | UMin, TRUE) | (FMul, ONE) | (FSub, 0) => a,
            (And | IMul | UMulHigh | UMin | ULt | Mul16, 0) | (Or, TRUE) => self.word(c),
            (ISub, _) => self.iadd(a, c.wrapping_neg()),
            (AndNot, _) => self.and(a, !c),
            (IMul, _) if c.is_power_of_two() => self.shl(a, c.ilog2()),
            (UDiv, 1..) => self.divide_by_constant(a, c),
            // The reciprocal of a power of two is exact.
            (FDiv, _) if c << 9 == 0 && (1..254).contains(&(c >> 23 & 0xff)) => self.fmul(a, f32::from_bits(c).recip()),
            (IAdd | And | Or | Xor, _) => {
                let (x, inner) = self.split(op, a)?;
                self.op(op, &[x, self.word(op.eval(inner, c, 0))])
            }
            // Extending the sign of a narrow number needs no mask first.
            (Shl, _)
                if let Some((x, mask)) = self.split(And, a)
                    && mask << c == TRUE << c =>
            {
                self.shl(x, c)
            }
            // Constant terms move outwards, where they become the displacement of an address.
            (IMul | Shl, _) => {
                let (x, term) = self.split(IAdd, a)?;
                self.iadd(self.op(op, &[x, self.word(c)]), op.eval(term, c, 0))
            }
            _ => return None,
        })
    }

    fn simplify_binary(&self, op: Op, a: Value, b: Value) -> Option<Value> {
        use Op::*;
        match op {
            And | Or | UMin | UMax | SMin | SMax if a == b => Some(a),
            ISub | Xor | AndNot | SLt | ULt if a == b => Some(self.word(0)),
            IEq if a == b => Some(self.word(TRUE)),
            And => match (self.negated(a), self.negated(b)) {
                (_, Some(b)) => Some(self.and_not(a, b)),
                (Some(a), _) => Some(self.and_not(b, a)),
                _ => None,
            },
            AndNot => self.negated(b).map(|b| self.and(a, b)),
            IAdd => match (self.split(IAdd, a), self.split(IAdd, b)) {
                (Some((a, term)), _) => Some(self.iadd(self.iadd(a, b), term)),
                (_, Some((b, term))) => Some(self.iadd(self.iadd(a, b), term)),
                _ => None,
            },
            _ => None,
        }
    }

    fn simplify_ternary(&self, op: Op, [a, b, c]: [Value; 3], known: [Option<u32>; 3]) -> Option<Value> {
        match (op, known) {
            (Op::Select, [Some(condition), ..]) => Some(if (condition as i32) < 0 { b } else { c }),
            (Op::Select, _) if b == c => Some(b),
            (Op::Select, [_, _, Some(0)]) => Some(self.and(a, b)),
            (Op::Select, [_, Some(0), _]) => Some(self.and_not(c, a)),
            (Op::Select, [_, Some(TRUE), _]) => Some(self.or(a, c)),
            (Op::Select, _) => self.negated(a).map(|a| self.select(a, c, b)),
            (Op::Fma | Op::Fnma, [Some(_), None, _]) => Some(self.op(op, &[b, a, c])),
            (Op::Fma, [_, Some(ONE), _]) => Some(self.fadd(a, c)),
            (Op::Fnma, [_, Some(ONE), _]) => Some(self.fsub(c, a)),
            _ => None,
        }
    }

    /// Multiplies by a 33-bit reciprocal, rounded up, which is exact for every 32-bit dividend.
    fn divide_by_constant(&self, dividend: Value, divisor: u32) -> Value {
        let shift = divisor.ilog2();
        if divisor.is_power_of_two() {
            return self.ushr(dividend, shift);
        }
        let reciprocal = (1u128 << (33 + shift)) / u128::from(divisor) + 1;
        let high = self.umul_high(dividend, reciprocal as u32);
        self.ushr(self.iadd(self.ushr(self.isub(dividend, high), 1), high), shift)
    }
}
