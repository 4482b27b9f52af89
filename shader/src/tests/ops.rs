//! Each operation gives the bits of `Op::eval`, whether its operands are varying, uniform or constant.

use super::*;
use crate::ir::Op;

#[rustfmt::skip]
const EDGES: &[u32] = &[
    0, 1, 2, 3, 7, 31, 32, 0x7f, 0x80, 0x3ff, 0x7c00, 0x7d01, 0x8000, 0xffff, 0x007f_ffff, 0x3300_0000, 0x3300_0001,
    0x387f_f000, 0x3f00_0000, 0x3f80_0000, 0x3f80_1000, 0x3fc0_0000, 0x4020_0000, 0x477f_efff, 0x477f_f000,
    0x4f00_0000, 0x7f7f_ffff, 0x7f80_0000, 0x7f80_0001, 0x7fc1_2345, 0x7fff_ffff, 0x8000_0000, 0x8000_8000,
    0xbf00_0000, 0xcf00_0000, 0xff80_0000, 0xffc5_4321, 0xffff_ffff,
];

pub fn arity(op: Op) -> usize {
    use Op::*;
    match op {
        Select | Fma | Fnma => 3,
        IAbs | Sqrt | Floor | Ceil | Trunc | RoundEven | FToS | FToSRound | SToF | HalfToF | FToHalf => 1,
        RoundToHalf | Bytes(_) => 1,
        _ => 2,
    }
}

/// Operands that are valid for `op`.
pub fn operands(op: Op, random: &mut Random) -> [u32; 3] {
    let [a, b, c] =
        [(); 3].map(|()| if random.below(3) == 0 { random.word() } else { EDGES[random.below(EDGES.len())] });
    match op {
        Op::Shl | Op::UShr | Op::SShr => [a, b & 31, c],
        Op::Shl16 | Op::UShr16 => [a, b & 15, c],
        Op::Select => [(a & 1).wrapping_neg(), b, c],
        _ => [a, b, c],
    }
}

#[test]
fn varying_and_uniform_operands() {
    let mut random = Random(1);
    let ops = Op::ALL.iter().filter(|op| !matches!(op, Op::Shl16 | Op::UShr16));
    for (&op, backend) in ops.flat_map(|op| BACKENDS.map(|backend| (op, backend))) {
        let function = build(|b| {
            let varying: Vec<Value> = (0..arity(op)).map(|row| load_row(b, row)).collect();
            store_row(b, 3, b.op(op, &varying));
            let first = |row: usize| b.load(Memory::Mutable, b.argument(), (4 * LANES * row) as u32);
            let uniform = b.op(op, &(0..arity(op)).map(first).collect::<Vec<_>>());
            // Passing through a pointer asks for the scalar form.
            store_row(b, 4, b.ptr_split(b.ptr_join(b.word(0), uniform))[1]);
        });
        let routine = Routine::compile(function, backend);
        for _ in 0..400 {
            let lanes = [(); LANES].map(|()| operands(op, &mut random));
            let memory: Vec<u32> = (0..5 * LANES).map(|at| lanes[at % LANES][at / LANES % 3]).collect();
            let (results, expected) = (run(&routine, &memory), lanes.map(|[a, b, c]| op.eval(a, b, c)));
            assert_eq!(results[3 * LANES..4 * LANES], expected, "{op:?} of {lanes:x?} on {backend:?}");
            assert_eq!(results[4 * LANES], expected[0], "uniform {op:?} of {:x?} on {backend:?}", lanes[0]);
        }
    }
}

#[test]
fn a_processor_that_cannot_fuse_gets_the_same_bits() {
    let mut random = Random(3);
    // In these the exact sum is just beside a point halfway between two floats, the second time between denormals.
    let traps = [[0x3f80_0001, 0x337f_fffe, 0x3f80_0001], [0x1a00_0001, 0x19ff_fffe, 0x0040_0001]];
    let cases: Vec<_> = traps.into_iter().chain((0..20_000).map(|_| operands(Op::Fma, &mut random))).collect();
    for (op, [a, b, c]) in cases.into_iter().flat_map(|case| [(Op::Fma, case), (Op::Fnma, case)]) {
        let found = op.eval_lanes::<false>(&[a; LANES], &[b; LANES], &[c; LANES]);
        assert_eq!(found, [op.eval(a, b, c); LANES], "{op:?} of {:x?}", [a, b, c]);
    }
}

#[test]
fn simplifying_with_constants_changes_no_result() {
    let mut random = Random(2);
    for &op in Op::ALL.iter().filter(|&&op| arity(op) > 1) {
        let cases = [(); 60].map(|()| operands(op, &mut random));
        let function = build(|b| {
            for (row, case) in cases.iter().enumerate() {
                let variable = if matches!(op, Op::Shl16 | Op::UShr16) { 0 } else { row % arity(op) };
                let loaded = b.load(Memory::Mutable, b.argument(), (4 * (LANES * row + variable)) as u32);
                let args: Vec<Value> =
                    (0..arity(op)).map(|i| if i == variable { loaded } else { b.word(case[i]) }).collect();
                store_row(b, row, b.op(op, &args));
            }
        });
        let memory: Vec<u32> = (0..cases.len() * LANES).map(|at| cases[at / LANES][at % LANES % 3]).collect();
        let [jit, interpreted] = BACKENDS.map(|backend| run(&Routine::compile(function.clone(), backend), &memory));
        assert_eq!(jit, interpreted, "{op:?}");
        let gives_float = matches!(op, Op::FAdd | Op::FSub | Op::FMul | Op::FDiv | Op::Fma | Op::Fnma);
        let canonical = |bits| if gives_float && f32::from_bits(bits).is_nan() { u32::MAX } else { bits };
        for (row, [a, b, c]) in cases.into_iter().enumerate() {
            assert_eq!(canonical(jit[row * LANES]), canonical(op.eval(a, b, c)), "{op:?} of {:x?}", [a, b, c]);
        }
    }
}
