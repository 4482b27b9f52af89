//! Every kind of access moves the right bytes and no others.

use super::*;
use crate::ir::PixelBlock;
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
    for case in 0..1000 {
        let bytes = [1, 2, 4, 8, 12, 16][random.below(6)];
        let stride = [None, Some(0), Some(4), Some(20), Some(bytes as u32)][random.below(5)];
        let (is_store, conditional) = (random.below(2) == 0, random.below(3) > 0);
        let function = build(|b| {
            let offset = b.iadd(stride.map_or(load_row(b, 0), |stride| b.imul(b.lane_index(), stride)), DATA as u32);
            let condition = if conditional { load_row(b, 1) } else { b.boolean(true) };
            match bytes {
                1 | 2 if is_store => b.store_bytes(b.argument(), offset, load_row(b, 2), bytes as u8, condition),
                _ if is_store => b.store_words(b.argument(), offset, &rows(b, bytes), condition),
                _ => store_rows(b, &b.load_bytes(Memory::Mutable, b.argument(), offset, bytes as u32, condition)),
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
    let function = crate::passes::run(function);
    let code = crate::linear::lower(&function, crate::linear::interleave::analyse(&function).shapes);
    let is_load = |action| matches!(action, Action::LoadSplat { .. } | Action::LoadScalar { .. } | Action::Load { .. });
    assert_eq!(code.steps.iter().filter(|step| is_load(step.action)).count(), 1, "{code}");
}
