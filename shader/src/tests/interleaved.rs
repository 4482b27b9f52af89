//! Interleaved subgroups each get what they would get alone, also where a back end keeps two in one register.

use super::ops::{arity, operands};
use super::*;
use crate::MAX_SUBGROUPS;
use crate::ir::{Op, PixelBlock};

/// The rows of each subgroup.
const ROWS: usize = 8;

/// A function on the rows of a subgroup, whose offset `body` gets.
fn build_interleaved(body: impl FnOnce(&Builder, Value)) -> Function {
    build(|b| body(b, b.imul(b.interleave().0, (4 * ROWS * LANES) as u32)))
}

fn load(b: &Builder, own: Value, row: usize) -> Value {
    b.load(Memory::Mutable, b.argument(), b.iadd(own, row_offset(b, row)))
}

fn store(b: &Builder, own: Value, row: usize, value: Value) {
    b.store_words(b.argument(), b.iadd(own, row_offset(b, row)), &[value], b.boolean(true));
}

/// `expected` gets a subgroup's rows, and gives a lane of the last one.
fn check_last_row(function: &Function, memory: &[u32], what: &str, expected: impl Fn(&[u32], usize) -> u32) {
    let mut after = memory.to_vec();
    for (before, after) in memory.chunks(ROWS * LANES).zip(after.chunks_mut(ROWS * LANES)) {
        (0..LANES).for_each(|lane| after[(ROWS - 1) * LANES + lane] = expected(before, lane));
    }
    check(function, memory, &after, what);
}

#[test]
fn every_operation() {
    let mut random = Random(7);
    for (&op, round) in Op::ALL.iter().flat_map(|op| (0..24).map(move |round| (op, round))) {
        let is_shift = matches!(op, Op::Shl | Op::UShr | Op::SShr) && round % 2 == 0;
        let count = (is_shift || matches!(op, Op::Shl16 | Op::UShr16)).then_some(round % 16);
        let function = build_interleaved(|b, own| {
            let mut args: Vec<Value> = (0..arity(op)).map(|row| load(b, own, row)).collect();
            count.inspect(|&count| args[1] = b.word(count));
            if op == Op::Select && round % 2 == 0 {
                args[0] = b.slt(args[0], 0);
            }
            store(b, own, ROWS - 1, b.op(op, &args));
            // Which operands live on decides which form of an instruction is used.
            (0..arity(op)).filter(|row| round >> (1 + row) & 1 == 1 && (count.is_none() || *row == 0)).for_each(
                |row| {
                    store(b, own, row, args[row]);
                },
            );
        });
        let lanes = [(); MAX_SUBGROUPS * LANES].map(|()| operands(op, &mut random));
        let word = |at: usize| lanes[at / (ROWS * LANES) * LANES + at % LANES][at / LANES % ROWS % 3];
        let memory: Vec<u32> = (0..MAX_SUBGROUPS * ROWS * LANES).map(word).collect();
        check_last_row(&function, &memory, &format!("{op:?}"), |rows, lane| {
            op.eval(rows[lane], count.unwrap_or(rows[LANES + lane]), rows[2 * LANES + lane])
        });
    }
}

#[test]
fn operations_across_lanes_stay_within_a_subgroup() {
    let mut random = Random(8);
    let memory: Vec<u32> = (0..MAX_SUBGROUPS * ROWS * LANES).map(|_| random.word()).collect();
    let across = |f: &dyn Fn(&Builder, Value, Value) -> Value| {
        build_interleaved(|b, own| store(b, own, ROWS - 1, f(b, load(b, own, 0), load(b, own, 1))))
    };
    for from in [[1, 0, 3, 2, 5, 4, 7, 6], [7, 0, 0, 5, 1, 2, 6, 3], [0; LANES]] {
        let function = across(&|b, x, _| b.swizzle(x, from));
        check_last_row(&function, &memory, "a swizzle", |rows, lane| rows[usize::from(from[lane])]);
    }
    let function = across(&|b, x, lanes| b.shuffle(x, lanes));
    check_last_row(&function, &memory, "a shuffle", |rows, lane| rows[rows[LANES + lane] as usize % LANES]);
    let function = across(&|b, x, y| b.iadd(y, b.ballot(b.slt(x, 0))));
    check_last_row(&function, &memory, "a ballot", |rows, lane| {
        (0..LANES).fold(rows[LANES + lane], |sum, bit| sum.wrapping_add(rows[bit] >> 31 << bit))
    });
}

#[test]
fn registers_outlive_a_look_at_the_clock() {
    const ROUNDS: u32 = 2 * crate::frame::ITERATIONS_PER_CHECK + 1;
    let function = build_interleaved(|b, own| {
        let sums: Vec<_> = (0..20).map(|index| b.var(load(b, own, index % ROWS))).collect();
        b.count_to(b.iadd(b.and(b.load(Memory::Constant, b.argument(), 0), 1), ROUNDS), 1, |round| {
            let step = b.load(Memory::Constant, b.argument(), b.iadd(own, b.shl(b.ushr(round, 30), 2)));
            sums.iter().for_each(|&sum| b.set(sum, b.iadd(b.get(sum), step)));
        });
        store(b, own, ROWS - 1, sums.iter().fold(b.word(0), |total, &sum| b.iadd(total, b.get(sum))));
    });
    let memory: Vec<u32> = (0..MAX_SUBGROUPS * ROWS * LANES).map(|at| 2 + at as u32).collect();
    check_last_row(&function, &memory, "sums", |rows, lane| {
        (0..20).map(|index| rows[index % ROWS * LANES + lane] + ROUNDS * rows[0]).sum()
    });
}

#[test]
fn a_subgroup_finds_the_pixels_that_the_one_before_wrote() {
    let function = build_interleaved(|b, own| {
        let (factor, term) = (load(b, own, 1), load(b, own, 2));
        // Each subgroup works out an address of its own, and they turn out the same.
        let upper = b.ptr_add(b.argument(), b.ushr(own, 20));
        let block = PixelBlock { upper, lower: b.ptr_add(upper, 16), bytes: 4 };
        b.store_pixels(block, &[b.iadd(b.imul(b.load_pixels(block)[0], factor), term)]);
    });
    let memory: Vec<u32> = (0..MAX_SUBGROUPS * ROWS * LANES).map(|at| 2 + (at / LANES) as u32).collect();
    let pixel = memory.chunks(ROWS * LANES).fold(memory[0], |pixel, own| pixel * own[LANES] + own[2 * LANES]);
    check(&function, &memory, &[&[pixel; LANES], &memory[LANES..]].concat(), "a blend");
}

#[test]
fn only_a_derivative_of_a_merged_value_in_a_split_quad_reads_inactive_lanes() {
    for (is_split, is_merged) in [(true, true), (true, false), (false, true)] {
        let function = build_interleaved(|b, own| {
            let (x, y) = (load(b, own, 0), load(b, own, 1));
            b.when(if is_split { b.slt(x, 0) } else { b.any(b.slt(x, 0)) }, || {
                let [z] = if is_merged { b.choose(b.slt(y, 0), || [b.imul(x, y)], || [y]) } else { [b.imul(x, y)] };
                store(b, own, 2, b.isub(b.quad_swizzle(z, [1; 4]), z));
            });
        });
        assert_eq!(Routine::compile(function, Backend::Portable).reads_inactive_lanes(), is_split && is_merged);
    }
}

#[test]
fn each_distinct_key_is_one_call_for_both_subgroups() {
    fn add_key<const SUBGROUPS: usize>(io: &mut [crate::Lanes]) {
        assert_eq!(SUBGROUPS, MAX_SUBGROUPS, "the function was not interleaved");
        let key = io[SUBGROUPS][0];
        for subgroup in 0..SUBGROUPS {
            io[SUBGROUPS + subgroup] = io[2 * SUBGROUPS + subgroup].map(|word| word.wrapping_add(key));
        }
    }
    for (seed, is_flat) in (0..20).map(|seed| (seed, seed % 2 == 0)) {
        let mut random = Random(seed);
        let memory: Vec<u32> = (0..MAX_SUBGROUPS * ROWS * LANES).map(|_| random.word()).collect();
        let function = build_interleaved(|b, own| {
            let key = b.and(if is_flat { b.load(Memory::Constant, b.argument(), own) } else { load(b, own, 0) }, 3);
            let word = load(b, own, 1);
            let call = |[key]: [Value; 1]| b.call_for_subgroups([add_key::<1>, add_key::<2>], &[key, word], 1)[0];
            store(b, own, ROWS - 1, b.xor(b.for_each_distinct([key], call), word));
        });
        check_last_row(&function, &memory, "a call", |rows, lane| {
            rows[LANES + lane].wrapping_add(rows[if is_flat { 0 } else { lane }] & 3) ^ rows[LANES + lane]
        });
    }
}
