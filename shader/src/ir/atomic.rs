//! Atomic changes to numbers in memory. All are sequentially consistent.

use super::{Args, Builder, Class, DoubleOp, Kind, Memory, Number, Op, Ptr, Scalar, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AtomicOp {
    Add,
    And,
    Or,
    Xor,
    /// Of floats, a NaN gives way to a number.
    Min,
    Max,
    Exchange,
    /// Stores only if the number has the expected bits.
    CompareExchange,
    /// Changes nothing. A plain load would read the two words of a wide number one after the other.
    Load,
}

/// Who may access a number while a routine changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Visibility {
    ThisThread,
    AllThreads,
}

/// A kind of atomic. Integers have 32 or 64 bits, and floats may also have 16.
///
/// The back ends get no minimum or maximum of floats, and at 16 bits only `CompareExchange`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Atomic {
    pub op: AtomicOp,
    pub ty: Scalar,
    pub visibility: Visibility,
}

/// An atomic with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AtomicUpdate {
    pub atomic: Atomic,
    pub operand: Number,
    /// For `CompareExchange`.
    pub expected: Number,
}

impl Atomic {
    /// What a back end leaves in place of `old`. All bits beyond the type's are zero in the operands.
    pub(crate) fn eval(self, old: u64, operand: u64, expected: u64) -> u64 {
        let rank = |bits: u64| bits ^ u64::from(self.ty.is_signed()) << (self.ty.bits - 1);
        match self.op {
            AtomicOp::Add if self.ty == Scalar::F32 => Op::FAdd.eval(old as u32, operand as u32, 0).into(),
            AtomicOp::Add if self.ty == Scalar::F64 => DoubleOp::Add.eval(old, operand, 0),
            AtomicOp::Add => old.wrapping_add(operand),
            AtomicOp::And => old & operand,
            AtomicOp::Or => old | operand,
            AtomicOp::Xor => old ^ operand,
            AtomicOp::Min => rank(rank(old).min(rank(operand))),
            AtomicOp::Max => rank(rank(old).max(rank(operand))),
            AtomicOp::CompareExchange if old != expected => old,
            AtomicOp::CompareExchange | AtomicOp::Exchange => operand,
            AtomicOp::Load => old,
        }
    }
}

impl Builder {
    /// Changes an aligned number in each lane where `condition` holds, and gives what it was before. The other lanes
    /// get zero. Lanes go in order, or in rounds that are each in order.
    pub fn atomic(&self, update: AtomicUpdate, base: Ptr, offset: Value, condition: Value) -> Number {
        let AtomicUpdate { atomic: atomic @ Atomic { op, ty, .. }, operand, expected } = update;
        let is_native = match op {
            AtomicOp::CompareExchange => true,
            AtomicOp::Min | AtomicOp::Max if ty.is_float() => false,
            _ => ty.bits >= 32,
        };
        if !is_native {
            return self.compare_exchange_loop(update, base, offset, condition);
        }
        let args: Args =
            [base.0, offset, condition].into_iter().chain(operand.words(ty)).chain(expected.words(ty)).collect();
        Number::from_words(&self.parts(self.emit(Kind::Atomic(atomic), &args), ty.words() as u32))
    }

    fn compare_exchange_loop(&self, update: AtomicUpdate, base: Ptr, offset: Value, condition: Value) -> Number {
        let Atomic { op, ty, .. } = update.atomic;
        let (m, bits) = (self.arithmetic(ty), ty.with_class(Class::Unsigned));
        let changed = |old: Number| {
            let [x, y] = [old, update.operand].map(|number| self.convert(number, ty, m.ty));
            let result = match op {
                AtomicOp::Add => m.add(x, y),
                AtomicOp::Min => m.number_min(x, y),
                AtomicOp::Max => m.number_max(x, y),
                AtomicOp::Load => return old,
                _ => return update.operand,
            };
            self.convert(result, m.ty, ty)
        };
        // The first guess need not be atomic: a wrong one only costs a round.
        let guess = Number::from_words(&self.load_bytes(Memory::Mutable, base, offset, ty.bytes(), condition));
        let guess = [guess.low, guess.high].map(|word| self.var(word));
        self.repeat(|exit| {
            let expected = Number::from_words(&guess.map(|var| self.get(var)));
            let atomic = Atomic { op: AtomicOp::CompareExchange, ty: bits, ..update.atomic };
            let old =
                self.atomic(AtomicUpdate { atomic, operand: changed(expected), expected }, base, offset, condition);
            self.break_if(m.unsigned().eq(old, expected), exit);
            self.set(guess[0], old.low);
            self.set(guess[1], old.high);
            old
        })
    }
}
