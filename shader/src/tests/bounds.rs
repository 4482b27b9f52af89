//! A bounds check is removed only if it holds. Random programs load under checks of all kinds of index.

use super::programs::run_alone;
use super::*;
use crate::ir::{Kind, Label, Op, Var};

const INPUTS: usize = 3;
const NUMBERS: [i32; 14] = [0, 1, 2, 3, 4, 7, 8, 15, 16, -1, -8, i32::MAX - 1, i32::MAX, i32::MIN];

struct Generator<'a> {
    b: &'a Builder,
    random: Random,
    values: Vec<Value>,
    blocks: Vec<Label>,
    /// A hash of what the loads gave.
    seen: Var,
}

impl Generator<'_> {
    fn number(&mut self) -> Value {
        self.b.word(NUMBERS[self.random.below(NUMBERS.len())] as u32)
    }

    /// Mostly a recent one, so that comparisons and checks meet.
    fn value(&mut self) -> Value {
        let recent = 1 + self.random.below(self.values.len());
        self.values[self.values.len() - 1 - self.random.below(recent)]
    }

    fn operand(&mut self) -> Value {
        if self.random.below(3) == 0 { self.value() } else { self.number() }
    }

    fn comparison(&mut self, value: Value) -> Value {
        let (op, other) = ([Op::SLt, Op::ULt][self.random.below(2)], self.operand());
        let less = self.b.op(op, &if self.random.below(3) > 0 { [value, other] } else { [other, value] });
        if self.random.below(3) > 0 { self.b.not(less) } else { less }
    }

    fn statements(&mut self) {
        use Op::*;
        const OPS: [Op; 12] = [IAdd, ISub, IMul, And, Or, Xor, UMin, SMin, SMax, Shl, UShr, SShr];
        let (b, known) = (self.b, self.values.len());
        for _ in 0..2 + self.random.below(8) {
            let (x, y, op) = (self.value(), self.operand(), OPS[self.random.below(OPS.len())]);
            match self.random.below(if self.blocks.len() < 5 { 13 } else { 10 }) {
                0..=2 if matches!(op, Shl | UShr | SShr) => self.values.push(b.op(op, &[x, b.and(y, 31)])),
                0..=2 => self.values.push(b.op(op, &[x, y])),
                3 => {
                    let condition = self.comparison(y);
                    self.values.push(b.select(condition, x, y));
                }
                4 | 5 => b.break_if(self.comparison(x), self.blocks[self.random.below(self.blocks.len())]),
                6..=9 => {
                    let word = b.load_words(Memory::Mutable, b.argument(), 0, 1, b.ult(x, self.number()))[0];
                    b.set(self.seen, b.iadd(b.imul(b.get(self.seen), 3), word));
                }
                10 => self.block(Self::statements),
                _ => self.block(|this| this.counted_loop(y)),
            }
        }
        self.values.truncate(known);
    }

    fn block(&mut self, body: impl FnOnce(&mut Self)) {
        self.b.block(|label| {
            self.blocks.push(label);
            body(self);
            self.blocks.pop();
        });
    }

    fn counted_loop(&mut self, start: Value) {
        let (b, exit) = (self.b, self.blocks[self.blocks.len() - 1]);
        let (counter, rounds, label) = (b.var(start), b.var(0), b.begin_loop());
        let count = b.get(counter);
        b.break_if(self.comparison(count), exit);
        b.break_if(b.ieq(b.get(rounds), 5), exit);
        self.values.push(count);
        self.block(Self::statements);
        self.values.pop();
        b.set(counter, b.iadd(count, self.number()));
        b.set(rounds, b.iadd(b.get(rounds), 1));
        b.end(label);
    }
}

fn generate(seed: u64) -> Function {
    build(|b| {
        let values = (1..=INPUTS).map(|row| load_row(b, row)).collect();
        let mut generator = Generator { b, random: Random(seed), values, blocks: Vec::new(), seen: b.var(0) };
        (0..3).for_each(|_| generator.block(Generator::statements));
        store_row(b, 1, b.get(generator.seen));
    })
}

/// How many accesses still have a condition once the passes have run.
pub fn checks_left(function: Function) -> usize {
    let function = crate::passes::run(function);
    let accesses = function.insts.iter().filter(|inst| matches!(inst.kind, Kind::Load { .. } | Kind::Store { .. }));
    accesses.filter(|inst| function.constant(inst.args[2]).is_none()).count()
}

#[test]
fn no_check_that_can_fail_is_removed() {
    for seed in 0..1500 {
        let (function, mut random) = (generate(seed), Random(!seed));
        let routine = Routine::compile(function.clone(), Backend::Portable);
        for _ in 0..3 {
            let mut input = || (NUMBERS[random.below(NUMBERS.len())] as u32).wrapping_sub(random.below(2) as u32);
            let memory: Vec<u32> = [1; LANES].into_iter().chain((0..INPUTS * LANES).map(|_| input())).collect();
            let mut expected = memory.clone();
            (0..LANES).for_each(|lane| run_alone(&function, 0, lane, &mut expected));
            assert_eq!(run(&routine, &memory), expected, "seed {seed}");
        }
    }
}
