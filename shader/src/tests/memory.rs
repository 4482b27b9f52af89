//! Every kind of access moves the right bytes and no others.

use super::*;
use crate::ir::{AtomicOp, PixelBlock, Visibility};
use crate::linear::{Action, pixel_of};

/// Row 0 has offsets, row 1 conditions, rows 2 to 5 words, and the data follows.
const DATA: usize = 6 * LANES * 4;

fn memory(random: &mut Random, all_on: bool) -> Vec<u32> {
    let mut memory: Vec<u32> = (0..200).map(|_| random.word()).collect();
    for lane in 0..LANES {
        memory[lane] = random.below(200) as u32;
        memory[LANES + lane] = if all_on || random.below(2) == 0 { u32::MAX } else { 0 };
    }
    memory
}

fn copy_bytes(memory: &mut [u32], to: usize, from: usize, count: usize) {
    let mut bytes: Vec<u8> = memory.iter().flat_map(|word| word.to_le_bytes()).collect();
    bytes.copy_within(from..from + count, to);
    memory.iter_mut().zip(bytes.as_chunks().0).for_each(|(word, bytes)| *word = u32::from_le_bytes(*bytes));
}

/// The memory after `bytes` have moved between the rows of words and each lane's address.
fn moved(memory: &[u32], bytes: usize, is_store: bool, address: impl Fn(usize) -> Option<usize>) -> Vec<u32> {
    let mut expected = memory.to_vec();
    for (lane, word) in (0..LANES).flat_map(|lane| (0..bytes.div_ceil(4)).map(move |word| (lane, word))) {
        let row = (2 + word) * LANES + lane;
        if !is_store {
            expected[row] = 0;
        }
        if let Some(data) = address(lane).map(|address| DATA + address + 4 * word) {
            let (to, from) = if is_store { (data, 4 * row) } else { (4 * row, data) };
            copy_bytes(&mut expected, to, from, bytes.min(4));
        }
    }
    expected
}

fn rows(b: &Builder, bytes: usize) -> Vec<Value> {
    (0..bytes.div_ceil(4)).map(|word| load_row(b, 2 + word)).collect()
}

fn store_rows(b: &Builder, words: &[Value]) {
    words.iter().enumerate().for_each(|(word, &value)| store_row(b, 2 + word, value));
}

#[test]
fn loads_and_stores_of_every_shape() {
    let mut random = Random(3);
    for case in 0..600 {
        let bytes = [1, 2, 4, 8, 12, 16][random.below(6)];
        let stride = [None, Some(0), Some(4), Some(20)][random.below(4)];
        let (is_store, conditional) = (bytes < 4 || random.below(2) == 0, random.below(3) > 0);
        let function = build(|b| {
            let offset = b.iadd(stride.map_or(load_row(b, 0), |stride| b.imul(b.lane_index(), stride)), DATA as u32);
            let condition = if conditional { load_row(b, 1) } else { b.boolean(true) };
            match bytes {
                1 | 2 => b.store_bytes(b.argument(), offset, load_row(b, 2), bytes as u8, condition),
                _ if is_store => b.store_words(b.argument(), offset, &rows(b, bytes), condition),
                _ => store_rows(b, &b.load_words(Memory::Mutable, b.argument(), offset, bytes as u32 / 4, condition)),
            }
        });
        let memory = memory(&mut random, !conditional || case % 3 == 0);
        let offset = |lane: usize| stride.map_or(memory[lane], |stride: u32| stride * lane as u32) as usize;
        let expected = moved(&memory, bytes, is_store, |lane| (memory[LANES + lane] != 0).then(|| offset(lane)));
        check(&function, &memory, &expected, &format!("case {case}"));
    }
}

#[test]
fn blocks_of_pixels() {
    const PITCH: usize = 100;
    for (bytes, is_store) in [1, 2, 4, 8, 16].into_iter().flat_map(|bytes| [(bytes, false), (bytes, true)]) {
        let function = build(|b| {
            let [upper, lower] = [DATA, DATA + PITCH].map(|offset| b.ptr_add(b.argument(), offset as u32));
            let block = PixelBlock { upper, lower, bytes: bytes as u8 };
            if is_store { b.store_pixels(block, &rows(b, bytes)) } else { store_rows(b, &b.load_pixels(block)) }
        });
        let memory = memory(&mut Random(4), true);
        let expected =
            moved(&memory, bytes, is_store, |lane| Some(pixel_of(lane).0 * PITCH + pixel_of(lane).1 * bytes));
        check(&function, &memory, &expected, &format!("{bytes}-byte pixels"));
    }
}

#[test]
fn atomics_go_in_lane_order_and_skip_inactive_lanes() {
    let function = build(|b| {
        b.when(b.ine(b.lane_index(), 2), || {
            let offset = b.word(4 * LANES as u32);
            store_row(b, 0, b.atomic(AtomicOp::Add, b.argument(), offset, b.lane_index(), b.ine(b.lane_index(), 4)));
        });
    });
    check(&function, &[100; 9], &[100, 100, 100, 101, 0, 104, 109, 115, 122], "add");
}

#[test]
fn every_atomic_is_its_operation_in_one_lane_after_another() {
    type Change = fn(u32, u32) -> u32;
    let changes: [(AtomicOp, Change); 9] = [
        (AtomicOp::Add, u32::wrapping_add),
        (AtomicOp::And, |old, x| old & x),
        (AtomicOp::Or, |old, x| old | x),
        (AtomicOp::Xor, |old, x| old ^ x),
        (AtomicOp::UMin, u32::min),
        (AtomicOp::UMax, u32::max),
        (AtomicOp::SMin, |old, x| (old as i32).min(x as i32) as u32),
        (AtomicOp::SMax, |old, x| (old as i32).max(x as i32) as u32),
        (AtomicOp::Exchange, |_, x| x),
    ];
    let mut random = Random(5);
    for case in 0..400 {
        // One past the list is a comparison with row 3.
        let change = changes.get(case % 10);
        let visibility = [Visibility::ThisThread, Visibility::AllThreads][random.below(2)];
        let (is_uniform, conditional) = (random.below(2) == 0, random.below(3) > 0);
        let function = build(|b| {
            let offset = b.iadd(if is_uniform { b.word(0) } else { b.and(load_row(b, 0), 12) }, DATA as u32);
            let condition = if conditional { load_row(b, 1) } else { b.boolean(true) };
            let op = change.map_or(AtomicOp::CompareExchange(load_row(b, 3)), |&(op, _)| op);
            store_row(b, 4, b.update(op, visibility, b.argument(), offset, load_row(b, 2), condition));
        });
        let mut memory = memory(&mut random, !conditional);
        if conditional && random.below(4) == 0 {
            memory[LANES..2 * LANES].fill(0);
        }
        memory.copy_within(DATA / 4..DATA / 4 + 4, 3 * LANES + random.below(4));
        let mut expected = memory.clone();
        for lane in 0..LANES {
            let [offset, on, operand, compared] = [0, 1, 2, 3].map(|row| memory[row * LANES + lane]);
            let at = (DATA + if is_uniform { 0 } else { offset as usize & 12 }) / 4;
            let old = expected[at];
            expected[4 * LANES + lane] = old & on;
            match change {
                _ if on == 0 => {}
                Some((_, change)) => expected[at] = change(old, operand),
                None if old == compared => expected[at] = operand,
                None => {}
            }
        }
        check(&function, &memory, &expected, &format!("case {case}"));
    }
}

#[test]
fn an_atomic_that_is_off_in_every_lane_touches_nothing() {
    let function = build(|b| {
        let nowhere = b.ptr_join(b.word(0), b.word(0));
        store_row(b, 0, b.atomic(AtomicOp::Add, nowhere, b.word(0), b.word(1), load_row(b, 0)));
    });
    check(&function, &[0; LANES], &[0; LANES], "add");
}

#[test]
fn each_distinct_key_is_visited_with_its_lanes() {
    let function = build(|b| {
        let results = b.for_each_distinct([load_row(b, 0)], |[key]| b.iadd(b.shl(key, 8), b.ballot(b.boolean(true))));
        store_row(b, 0, results);
    });
    check(&function, &[1, 2, 1, 3, 2, 2, 1, 4], &[0x145, 0x232, 0x145, 0x308, 0x232, 0x232, 0x145, 0x480], "keys");
}

#[test]
fn a_word_that_others_may_write_is_read_once() {
    // The jump wants the word in a scalar register, and the store wants it in a vector.
    let function = build(|b| {
        let seen = b.repeat(|exit| {
            let seen = b.load(Memory::Mutable, b.argument(), 0);
            b.break_if(b.ine(seen, 0), exit);
            seen
        });
        store_row(b, 1, seen);
    });
    let code = crate::linear::lower(&crate::passes::run(function));
    let is_load = |action| matches!(action, Action::LoadSplat { .. } | Action::LoadScalar { .. } | Action::Load(_));
    assert_eq!(code.steps.iter().filter(|step| is_load(step.action)).count(), 1, "{code}");
}
