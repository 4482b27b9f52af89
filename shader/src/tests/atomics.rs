//! Each atomic is its operation, in one lane after another.

use super::numbers::sample;
use super::*;
use crate::ir::{Atomic, AtomicOp, AtomicUpdate, Class, Number, Op, Ptr, Scalar, Visibility};

/// Row 0 has offsets, row 1 conditions, then two rows each have operands, expected numbers and results.
const DATA: usize = 8 * LANES;

fn add(b: &Builder, base: Ptr, offset: u32, term: Value, condition: Value) -> Value {
    let atomic = Atomic { op: AtomicOp::Add, ty: Scalar::U32, visibility: Visibility::AllThreads };
    b.atomic(AtomicUpdate { atomic, operand: term.into(), expected: term.into() }, base, b.word(offset), condition).low
}

#[test]
fn atomics_go_in_lane_order_and_skip_inactive_lanes() {
    let function = build(|b| {
        b.when(b.ine(b.lane_index(), 2), || {
            store_row(b, 0, add(b, b.argument(), 4 * LANES as u32, b.lane_index(), b.ine(b.lane_index(), 4)));
        });
    });
    check(&function, &[100; 9], &[100, 100, 100, 101, 0, 104, 109, 115, 122], "add");
}

#[test]
fn an_atomic_that_is_off_in_every_lane_touches_nothing() {
    let function = build(|b| store_row(b, 0, add(b, b.ptr_join(b.word(0), b.word(0)), 0, b.word(1), load_row(b, 0))));
    check(&function, &[0; LANES], &[0; LANES], "add");
}

/// A float of type `ty` with the value of a small integer.
fn float(ty: Scalar, value: i32) -> u64 {
    match ty.bits {
        16 => Op::FToHalf.eval((value as f32).to_bits(), 0, 0).into(),
        32 => (value as f32).to_bits().into(),
        _ => f64::from(value).to_bits(),
    }
}

fn changed(Atomic { op, ty, .. }: Atomic, old: u64, operand: u64, expected: u64) -> u64 {
    let value = |bits: u64| match ty.class {
        Class::Float => (-200..200).find(|&value| float(ty, value) == bits).unwrap().into(),
        Class::Signed => i128::from((bits << (64 - ty.bits)) as i64),
        _ => i128::from(bits),
    };
    match op {
        AtomicOp::Add if ty.is_float() => float(ty, (value(old) + value(operand)) as i32),
        AtomicOp::Add => old.wrapping_add(operand) & ty.ones(),
        AtomicOp::And => old & operand,
        AtomicOp::Or => old | operand,
        AtomicOp::Xor => old ^ operand,
        AtomicOp::Min if value(operand) < value(old) => operand,
        AtomicOp::Max if value(operand) > value(old) => operand,
        AtomicOp::Exchange => operand,
        AtomicOp::CompareExchange if old == expected => operand,
        _ => old,
    }
}

fn all_kinds() -> Vec<(Scalar, AtomicOp)> {
    use AtomicOp::*;
    let integers = [Scalar::U32, Scalar::I32, Scalar::U64, Scalar::I32.with_bits(64)];
    let on_integers =
        integers.map(|ty| [Add, And, Or, Xor, Min, Max, Exchange, CompareExchange, Load].map(|op| (ty, op)));
    let on_floats =
        [Scalar::F16, Scalar::F32, Scalar::F64].map(|ty| [Add, Min, Max, Exchange, Load].map(|op| (ty, op)));
    [on_integers.as_flattened(), on_floats.as_flattened()].concat()
}

#[test]
fn every_atomic_is_its_operation_in_one_lane_after_another() {
    let mut random = Random(5);
    for (ty, op) in all_kinds().repeat(20) {
        let atomic = Atomic { op, ty, visibility: [Visibility::ThisThread, Visibility::AllThreads][random.below(2)] };
        let (is_uniform, conditional) = (random.below(2) == 0, random.below(3) > 0);
        let function = build(|b| {
            let offset = b.iadd(if is_uniform { b.word(0) } else { load_row(b, 0) }, 4 * DATA as u32);
            let condition = if conditional { load_row(b, 1) } else { b.boolean(true) };
            let [operand, expected] = [2, 4].map(|row| Number { low: load_row(b, row), high: load_row(b, row + 1) });
            let old = b.atomic(AtomicUpdate { atomic, operand, expected }, b.argument(), offset, condition);
            (6..).zip(old.words(ty)).for_each(|(row, word)| store_row(b, row, word));
        });
        let number = |random: &mut Random| {
            if ty.is_float() { float(ty, random.below(41) as i32 - 20) } else { sample(ty, random) }
        };
        let set = |memory: &mut [u32], low: usize, step: usize, bits: u64| {
            (memory[low], memory[low + step]) = (bits as u32, (bits >> 32) as u32)
        };
        // The bits around a narrow number must stay.
        let around = 0x5a5a_5a5a_5a5a_5a5a & !ty.ones();
        let mut cells = [(); 4].map(|()| number(&mut random));
        let mut memory = vec![0; DATA + 8];
        (0..4).for_each(|cell| set(&mut memory, DATA + 2 * cell, 1, cells[cell] | around));
        let none_on = conditional && random.below(4) == 0;
        let mut olds = [0; LANES];
        for (lane, old) in olds.iter_mut().enumerate() {
            let (cell, is_on) =
                (if is_uniform { 0 } else { random.below(4) }, !none_on && (!conditional || random.below(2) == 0));
            let (operand, expected) = (number(&mut random), cells[random.below(4)]);
            (memory[lane], memory[LANES + lane]) = (8 * cell as u32, if is_on { u32::MAX } else { 0 });
            set(&mut memory, 2 * LANES + lane, LANES, operand);
            set(&mut memory, 4 * LANES + lane, LANES, expected);
            if is_on {
                (*old, cells[cell]) = (cells[cell], changed(atomic, cells[cell], operand, expected));
            }
        }
        let mut expected = memory.clone();
        (0..4).for_each(|cell| set(&mut expected, DATA + 2 * cell, 1, cells[cell] | around));
        (0..LANES).for_each(|lane| set(&mut expected, 6 * LANES + lane, LANES, olds[lane]));
        if ty == Scalar::F16 && matches!(op, AtomicOp::Add | AtomicOp::Exchange)
            || ty.is_float() && matches!(op, AtomicOp::Min | AtomicOp::Max)
        {
            check_rounds(&function, &memory, &expected, op);
        } else {
            check(&function, &memory, &expected, &format!("{atomic:?}"));
        }
    }
}

/// Lanes that retry may overtake one another, so only the back ends must agree on what each lane saw.
fn check_rounds(function: &Function, memory: &[u32], expected: &[u32], op: AtomicOp) {
    let [first, second] = BACKENDS.map(|backend| run(&Routine::compile(function.clone(), backend), memory));
    assert_eq!(first, second, "{op:?}");
    assert!(
        op == AtomicOp::Exchange || first[DATA..] == expected[DATA..],
        "{op:?} gives {first:x?}, not {expected:x?}"
    );
}
