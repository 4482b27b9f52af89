//! Random structured programs give in each lane what that lane would get alone. This covers the passes, the masks
//! and the register allocator, with more live values than there are registers.

use super::numbers::DOUBLE_OPS;
use super::*;
use crate::ir::{Kind, Label, Local, Number, Op, Scalar};

const ROWS: usize = 24;
/// The words of each subgroup: rows of inputs, then of outputs.
const WORDS: usize = 2 * ROWS * LANES;

struct Generator<'a> {
    b: &'a Builder,
    random: Random,
    /// Values that every lane that gets here has made.
    values: Vec<Value>,
    locals: Vec<Local>,
    array: Local,
    blocks: Vec<Label>,
    /// Per cent of inputs that are uniform.
    uniform: usize,
    /// The byte offset of this subgroup's words, if the program is interleaved.
    subgroup: Option<Value>,
}

impl Generator<'_> {
    fn value(&mut self) -> Value {
        let b = self.b;
        match self.random.below(10) {
            0 => b.word(self.random.below(5) as u32),
            1..=4 => b.get_at(self.locals[self.random.below(self.locals.len())], 0),
            _ => self.values[self.values.len() - 1 - self.random.below(self.values.len().min(30))],
        }
    }

    fn input(&mut self) -> Value {
        let row = self.random.below(ROWS);
        let uniform = self.random.below(100) < self.uniform;
        let offset = if uniform { self.b.word((4 * LANES * row) as u32) } else { row_offset(self.b, row) };
        let own = self.subgroup.filter(|_| self.random.below(3) > 0).unwrap_or(self.b.word(0));
        let memory = if uniform { Memory::Constant } else { Memory::ReadOnly };
        self.b.load(memory, self.b.argument(), self.b.iadd(own, offset))
    }

    fn output(&self, row: usize, value: Value) {
        let offset = self.b.iadd(self.subgroup.unwrap_or(self.b.word(0)), row_offset(self.b, ROWS + row));
        self.b.store_words(self.b.argument(), offset, &[value], self.b.boolean(true));
    }

    fn condition(&mut self) -> Value {
        let (value, bit) = (self.value(), 1 << self.random.below(4));
        let condition = self.b.ieq(self.b.and(value, bit), 0);
        if self.random.below(2) == 0 { condition } else { self.b.not(condition) }
    }

    fn statements(&mut self, depth: usize) {
        (0..2 + self.random.below(8)).for_each(|_| self.statement(depth));
    }

    fn statement(&mut self, depth: usize) {
        let b = self.b;
        let [x, y] = [self.value(), self.value()];
        let made = match self.random.below(if depth < 4 { 22 } else { 17 }) {
            0..=3 => b.op([Op::IAdd, Op::ISub, Op::Xor, Op::IMul, Op::UMin, Op::Add16][self.random.below(6)], &[x, y]),
            4 => b.f_to_s(b.fma(b.s_to_f(b.and(x, 255)), b.s_to_f(b.and(y, 255)), b.s_to_f(b.and(x, 15)))),
            5 if self.random.below(2) == 0 => self.other_widths(x, y),
            5 => b.select(self.condition(), x, y),
            6 => self.input(),
            7..=10 => return b.set_at(self.locals[self.random.below(self.locals.len())], 0, b.iadd(x, y)),
            11 => b.get_at(self.array, b.and(x, 31)),
            12 => return b.set_at(self.array, b.and(x, 31), y),
            13 => {
                let row = self.random.below(ROWS);
                return self.output(row, x);
            }
            14 if self.random.below(4) == 0 => return b.barrier(),
            14..=16 => return b.break_if(self.condition(), self.blocks[self.random.below(self.blocks.len())]),
            17 | 18 => return self.block(|this| this.statements(depth + 1)),
            19 => {
                return self.block(|this| {
                    b.break_if(this.condition(), this.blocks[this.blocks.len() - 1]);
                    (0..this.random.below(3)).for_each(|_| this.statement(depth + 1));
                    b.break_to(this.blocks[this.random.below(this.blocks.len())]);
                });
            }
            _ => self.repetition(depth, b.and(x, 3)),
        };
        self.values.push(made);
    }

    /// A few operations in a row on 64-bit numbers or on halves.
    fn other_widths(&mut self, x: Value, y: Value) -> Value {
        let (b, longs) = (self.b, self.b.arithmetic(Scalar::U64));
        let mut number = Number { low: x, high: y };
        for _ in 0..=self.random.below(3) {
            let other = Number { low: self.value(), high: self.value() };
            let (op, arity) = DOUBLE_OPS[self.random.below(DOUBLE_OPS.len())];
            number = match self.random.below(6) {
                0 => longs.shr(longs.mul(number, other), x),
                1 => b.f_to_half(b.fmin(b.half_to_f(number.low), b.half_to_f(b.and(other.low, 0xffff)))).into(),
                _ => b.double(op, &[number, other, number][..arity]),
            };
        }
        self.values.push(number.low);
        number.high
    }

    fn block(&mut self, body: impl FnOnce(&mut Self)) {
        let (known, label) = (self.values.len(), self.b.begin());
        self.blocks.push(label);
        body(self);
        self.blocks.pop();
        self.b.end(label);
        self.values.truncate(known);
    }

    /// A loop, and a value from inside it that is used after it.
    fn repetition(&mut self, depth: usize, count: Value) -> Value {
        let (b, counter) = (self.b, self.b.var(0));
        let mut escaping = count;
        self.block(|this| {
            let (exit, label) = (this.blocks[this.blocks.len() - 1], b.begin_loop());
            escaping = b.iadd(this.value(), b.get(counter));
            b.break_if(b.ule(count, b.get(counter)), exit);
            this.values.push(escaping);
            this.block(|this| this.statements(depth + 1));
            b.set(counter, b.iadd(b.get(counter), 1));
            b.end(label);
        });
        escaping
    }
}

fn generate(seed: u64, is_interleaved: bool) -> Function {
    build(|b| {
        let mut random = Random(seed);
        let locals = (0..1 + random.below(ROWS)).map(|_| b.local(1)).collect();
        let (array, uniform) = (b.local([3, 20][random.below(2)]), [0, 70, 95, 100][random.below(4)]);
        let subgroup = is_interleaved.then(|| b.imul(b.interleave().0, 4 * WORDS as u32));
        let mut generator =
            Generator { b, random, values: Vec::new(), locals, array, blocks: Vec::new(), uniform, subgroup };
        for local in generator.locals.clone() {
            let input = generator.input();
            generator.values.push(input);
            b.set_at(local, 0, input);
        }
        (0..3).for_each(|_| generator.block(|this| this.statements(0)));
        generator.locals.iter().enumerate().for_each(|(row, &local)| generator.output(row, b.get_at(local, 0)));
    })
}

/// Runs one lane of a function that no pass has touched.
pub fn run_alone(function: &Function, subgroup: usize, lane: usize, memory: &mut [u32]) {
    let find = |kind: Kind| function.insts.iter().position(|inst| inst.kind == kind);
    let mut locals: Vec<Vec<u32>> = function.locals.iter().map(|&len| vec![0; len as usize]).collect();
    let mut values: Vec<u32> = function.values().map(|(value, _)| function.constant(value).unwrap_or(0)).collect();
    let mut high_words = vec![0; values.len()];
    let mut position = 0;
    while let Some(inst) = function.insts.get(position) {
        let arg = |index: usize| inst.args.get(index).map_or(0, |arg| values[arg.index()]);
        let word = |local: Local| arg(0).min(function.locals[local.index()] - 1) as usize;
        let address = |disp: i32| arg(1).wrapping_add_signed(disp) as usize / 4;
        match inst.kind {
            Kind::ConstLanes(words) => values[position] = words[lane],
            Kind::SubgroupIndex => values[position] = subgroup as u32,
            Kind::Op(op) => values[position] = op.eval(arg(0), arg(1), arg(2)),
            Kind::Load { .. } if arg(2) == 0 => values[position] = 0,
            Kind::Load { disp, .. } => values[position] = memory[address(disp)],
            Kind::Pair => (values[position], high_words[position]) = (arg(0), arg(1)),
            Kind::Double(op) => {
                let high = |index: usize| inst.args.get(index).map_or(0, |arg| high_words[arg.index()]);
                let [a, b, c] = [0, 1, 2].map(|index| u64::from(high(index)) << 32 | u64::from(arg(index)));
                let result = op.eval(a, b, c);
                (values[position], high_words[position]) = (result as u32, (result >> 32) as u32);
            }
            Kind::Part(0) => values[position] = arg(0),
            Kind::Part(_) => values[position] = high_words[inst.args[0].index()],
            Kind::Get(local) => values[position] = locals[local.index()][word(local)],
            Kind::Store { disp, .. } => memory[address(disp)] = arg(3),
            Kind::Declare(local) => locals[local.index()].fill(0),
            Kind::Set(local) => locals[local.index()][word(local)] = arg(1),
            Kind::Break { label, .. } if arg(0) != 0 => position = find(Kind::End(label)).unwrap(),
            Kind::End(label) => position = find(Kind::Loop(label)).unwrap_or(position),
            _ => {}
        }
        position += 1;
    }
}

#[test]
fn lanes_behave_as_if_alone() {
    let mut paired = 0;
    for seed in 0..2000 {
        let (function, mut random) = (generate(seed, seed % 2 == 1), Random(seed));
        let memory: Vec<u32> = (0..2 * WORDS).map(|_| random.word()).collect();
        let mut expected = memory.clone();
        let subgroups = crate::linear::interleave::analyse(&crate::passes::run(function.clone())).shapes.subgroups;
        paired += subgroups - 1;
        (0..subgroups * LANES).for_each(|lane| run_alone(&function, lane / LANES, lane % LANES, &mut expected));
        check(&function, &memory, &expected, &format!("seed {seed}"));
    }
    assert!(paired > 900, "only {paired} programs were interleaved");
}

/// A back end may leave out the correction of a NaN whose bits nothing sees. These programs make NaNs everywhere, and
/// see some of them.
#[test]
fn the_bits_of_a_nan_are_the_same_wherever_they_show() {
    use Op::*;
    const OPS: [Op; 16] =
        [FAdd, FSub, FMul, FDiv, Fma, Fnma, Sqrt, FMin, FMax, Floor, RoundToHalf, FToS, And, Xor, UShr16, FToHalf];
    const INPUTS: [u32; 8] =
        [0, 0x3f80_0000, 0xbf80_0000, 0x7f80_0000, 0xff80_0000, 0x7fc0_0001, 0xffc0_0002, 0x7f80_0003];
    for seed in 0..300 {
        let mut random = Random(seed);
        let function = build(|b| {
            let vars = [0, 1, 2, 3].map(|row| b.var(load_row(b, row)));
            b.count_to(b.iadd(b.and(load_row(b, 0), 1), 2), 1, |_| {
                for _ in 0..6 {
                    let [x, y, z] = [(); 3].map(|()| b.get(vars[random.below(4)]));
                    let result = match (OPS[random.below(OPS.len())], random.below(3)) {
                        (And, 0) => b.fabs(x),
                        (And, 1) => b.and(x, b.flt(y, z)),
                        (Xor, 0) => b.fneg(x),
                        (Xor, 1) => b.select(b.funordered(y, y), x, z),
                        (UShr16, _) => b.ushr16(x, 9),
                        (op, _) => b.op(op, &[x, y, z][..super::ops::arity(op)]),
                    };
                    b.set(vars[random.below(4)], result);
                }
            });
            store_row(b, 0, b.get(vars[0]));
            store_row(b, 1, b.fclamp(b.get(vars[1]), 0.0, 1.0));
        });
        let memory: Vec<u32> = (0..4 * LANES).map(|_| INPUTS[random.below(INPUTS.len())]).collect();
        let [compiled, interpreted] =
            BACKENDS.map(|backend| run(&Routine::compile(function.clone(), backend), &memory));
        assert_eq!(compiled, interpreted, "seed {seed}");
    }
}
