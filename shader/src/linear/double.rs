//! Lowers the operations on doubles. Eight doubles fill two registers, which [`Action::Zip`] makes from the registers
//! of their low and their high words.

use super::forms::Forms;
use super::lower::Lowering;
use super::shape::UNIFORM;
use super::{Action, Content, Reg, Regs};
use crate::ir::{DoubleOp, Kind, Value};

/// The doubles of lanes 0, 1, 4 and 5, and those of the other lanes. Uniform doubles use one register for both.
pub type Doubles = [Reg; 2];

impl Lowering<'_> {
    pub fn pair(&mut self, value: Value, words: &[Value]) {
        let doubles = if let Some(bits) = self.function.constant_pair(value) {
            [self.constant(Content::VectorConstant(std::array::from_fn(|at| (bits >> (at % 2 * 32)) as u32))); 2]
        } else if let Some(source) = self.source_of(words) {
            self.doubles_of(source)
        } else {
            let words = self.vectors(words);
            self.both(value, |this, half| this.vector_step(Action::Zip { upper: half == 1 }, &words))
        };
        self.doubles.insert((value, self.subgroup), doubles);
    }

    /// Gives the low and the high word. The sweep removes those that only another operation on doubles reads.
    pub fn double(&mut self, value: Value, op: DoubleOp, args: &[Value]) -> Vec<Forms> {
        let doubles = self.both(value, |this, half| {
            let args: Regs = args.iter().map(|&arg| this.doubles_of(arg)[half]).collect();
            this.vector_step(Action::Double(op), &args)
        });
        self.doubles.insert((value, self.subgroup), doubles);
        let word = |high| {
            let word = self.vector_step(Action::Unzip { high }, &doubles);
            self.with_scalar(word, self.shapes.of(value))
        };
        [false, true].map(word).into()
    }

    /// The operation whose result `words` are.
    fn source_of(&self, words: &[Value]) -> Option<Value> {
        let [low, high] = [0, 1].map(|index| &self.function[words[index]]);
        let are_parts = (low.kind, high.kind) == (Kind::Part(0), Kind::Part(1)) && low.args == high.args;
        are_parts.then(|| low.args[0]).filter(|&source| matches!(self.function[source].kind, Kind::Double(_)))
    }

    fn doubles_of(&self, value: Value) -> Doubles {
        self.doubles[&(value, self.owner(value))]
    }

    fn both(&mut self, value: Value, mut make: impl FnMut(&mut Self, usize) -> Reg) -> Doubles {
        let first = make(self, 0);
        [first, if self.shapes.of(value) == UNIFORM { first } else { make(self, 1) }]
    }
}
