//! Checks the folder, the passes and both back ends against one another.

mod atomics;
mod bounds;
mod interleaved;
mod math;
mod memory;
mod numbers;
mod ops;
mod programs;
mod spirv;

use std::time::Duration;

use crate::ir::{Builder, Function, Memory, Value};
use crate::{Backend, Frame, LANES, Routine, Status};

/// Where there is no machine code, both are the interpreter.
const BACKENDS: [Backend; 2] = [crate::native::BACKEND, Backend::Portable];

/// A seeded source of words (SplitMix64).
struct Random(u64);

impl Random {
    fn word(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 32) as u32
    }

    fn below(&mut self, limit: usize) -> usize {
        self.word() as usize % limit
    }
}

fn build(body: impl FnOnce(&Builder)) -> Function {
    let b = Builder::new();
    body(&b);
    b.finish()
}

fn row_offset(b: &Builder, row: usize) -> Value {
    b.iadd(b.shl(b.lane_index(), 2), (4 * LANES * row) as u32)
}

/// Tests see their memory as rows with a word for each lane.
fn load_row(b: &Builder, row: usize) -> Value {
    b.load(Memory::Mutable, b.argument(), row_offset(b, row))
}

fn store_row(b: &Builder, row: usize, value: Value) {
    b.store_words(b.argument(), row_offset(b, row), &[value], b.boolean(true));
}

/// Runs a routine to its end on a copy of `memory`.
fn run(routine: &Routine, memory: &[u32]) -> Vec<u32> {
    let (mut memory, mut frame) = (memory.to_vec(), Frame::new(Duration::MAX));
    // SAFETY: each test gives its function as much memory as that uses.
    unsafe {
        let mut status = routine.run(&mut frame, memory.as_mut_ptr().cast());
        while status == Status::Barrier {
            status = routine.resume(&mut frame);
        }
        assert_eq!(status, Status::Done);
    }
    memory
}

#[track_caller]
fn check(function: &Function, memory: &[u32], expected: &[u32], what: &str) {
    for backend in BACKENDS.into_iter().chain(Backend::Avx512.check().map(|()| Backend::Avx512)) {
        assert_eq!(run(&Routine::compile(function.clone(), backend), memory), expected, "{what} on {backend:?}");
    }
}

#[test]
fn an_endless_loop_times_out_even_around_a_barrier() {
    for (backend, barrier) in BACKENDS.into_iter().flat_map(|backend| [(backend, false), (backend, true)]) {
        let routine = Routine::compile(build(|b| b.repeat(|_| _ = barrier.then(|| b.barrier()))), backend);
        let mut frame = Frame::new(Duration::from_millis(1));
        // SAFETY: the function touches no memory.
        let mut status = unsafe { routine.run(&mut frame, std::ptr::null()) };
        while status == Status::Barrier {
            // SAFETY: it is at a barrier.
            status = unsafe { routine.resume(&mut frame) };
        }
        assert_eq!(status, Status::TimedOut);
    }
}

#[test]
fn a_panic_in_a_host_function_reaches_the_caller() {
    for backend in BACKENDS {
        let routine = Routine::compile(build(|b| _ = b.call(|_| panic!("in a call"), &[], 0)), backend);
        let payload = std::panic::catch_unwind(|| run(&routine, &[])).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"in a call"));
    }
}

#[test]
fn jumps_reach_across_megabytes_of_code() {
    const ROUNDS: u32 = 12_000;
    let function = build(|b| {
        let sum = b.var(load_row(b, 0));
        b.count_to(b.load(Memory::Mutable, b.argument(), 4), 1, |round| {
            b.when(b.ine(round, 1), || {
                // A division is many instructions on every processor.
                (0..ROUNDS).for_each(|_| b.set(sum, b.iadd(b.udiv(b.get(sum), load_row(b, 1)), 1)));
            });
        });
        store_row(b, 0, b.get(sum));
    });
    let memory = [[3; LANES], [1; LANES]];
    check(&function, memory.as_flattened(), [[3 + 2 * ROUNDS; LANES], [1; LANES]].as_flattened(), "a long loop");
    assert!(!Backend::has_fallen_back() || Backend::fastest().is_err(), "there was no machine code");
}
