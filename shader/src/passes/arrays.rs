//! Moves the locals that cannot live in registers to private memory.
//!
//! Lanes are interleaved there, so an index that is the same in every lane makes a contiguous access.

use crate::LANES;
use crate::ir::{Args, Builder, Function, Kind, Local, Memory, Ptr, Value};

/// Longer arrays would only be spilled, after a phi for each word had been paid for.
const MAX_WORDS_IN_REGISTERS: u32 = 256;
/// The most words that are cleared without a loop.
const CLEAR_UNROLLED: u32 = 16;

pub fn run(mut function: Function) -> Function {
    let starts = place(&mut function);
    if starts.iter().all(Option::is_none) {
        return function;
    }
    let b = Builder::continuing(function.emptied());
    let base = || Ptr(b.emit(Kind::PrivateBase, &[]));
    let offset = |local: Local, index: Value| {
        let start = starts[local.index()].unwrap_or(0);
        let word = b.iadd(b.umin(index, function.locals[local.index()] - 1), start);
        b.iadd(b.imul(word, 4 * LANES as u32), b.lanes(std::array::from_fn(|lane| 4 * lane as u32)))
    };
    let store = |local, index, value| b.store(true, 4, base(), offset(local, index), &[value], b.boolean(true));

    let mut renamed = Vec::with_capacity(function.insts.len());
    for inst in &function.insts {
        let mut args: Args = inst.args.iter().map(|arg| renamed[arg.index()]).collect();
        let mut result = b.word(0);
        match inst.kind {
            Kind::Declare(local) if starts[local.index()].is_some() => match function.locals[local.index()] {
                len @ ..=CLEAR_UNROLLED => (0..len).for_each(|index| store(local, b.word(index), b.word(0))),
                len => b.count_to(len, 1, |index| store(local, index, b.word(0))),
            },
            Kind::Get(local) if starts[local.index()].is_some() => {
                result = b.load(Memory::Private, base(), offset(local, args[0]));
            }
            Kind::Set(local) if starts[local.index()].is_some() => store(local, args[0], args[1]),
            kind => result = b.rebuild(kind, &mut args),
        }
        renamed.push(result);
    }
    b.finish()
}

/// The first word of each local that goes to memory.
fn place(function: &mut Function) -> Vec<Option<u32>> {
    let mut starts = vec![None; function.locals.len()];
    let mut words = 0;
    for inst in &function.insts {
        if let Kind::Get(local) | Kind::Set(local) = inst.kind {
            let len = function.locals[local.index()];
            if starts[local.index()].is_none()
                && (len > MAX_WORDS_IN_REGISTERS || function.constant(inst.args[0]).is_none())
            {
                starts[local.index()] = Some(words);
                words += len;
            }
        }
    }
    function.private_words = words;
    starts
}
