//! Gives NaNs the bits that the IR defines, which are x86's.
//!
//! AArch64 agrees on which results are NaN, but its default NaN is positive, and among NaN operands it prefers a
//! signalling one and the addend. So an operation is followed by a test for NaN, with a correction out of line. Many
//! results need no test, because all that is ever seen of them is whether they are NaN: a colour that is clamped and
//! converted to bytes, for one.

use smallvec::SmallVec;

use super::assembler::{Assembler, Condition, SPARE, TEMP, halves};
use super::opcodes::*;
use crate::LANES;
use crate::ir::{DoubleOp, Op, SIGN};
use crate::linear::{Action, Code, Content, Reg, Step};
use crate::native::{InstructionSet, Label, Phys};

#[derive(Default)]
pub struct Nans {
    /// For each register, whether the bits of a NaN in it can change an effect of the routine.
    visible: Vec<bool>,
    stubs: Vec<Stub>,
}

struct Stub {
    start: Label,
    back: Label,
    size: u32,
    result: Phys,
    operands: SmallVec<[Phys; 3]>,
}

/// What a step does with a NaN in one of its arguments.
enum Use {
    /// Any NaN gives the same result.
    Ignores,
    /// Its bits reach the result only as the bits of a NaN.
    PassesOn,
    Reveals,
}

impl Nans {
    pub fn new(code: &Code) -> Self {
        let mut sources: Vec<SmallVec<[Reg; 3]>> = vec![SmallVec::new(); code.regs.len()];
        let (mut is_mask, mut revealed) = (vec![false; code.regs.len()], Vec::new());
        let mut carried = vec![&[][..]; code.targets];
        for step in &code.steps {
            if let Action::Loop(target) = step.action {
                carried[target.index()] = &step.results;
            }
            for (index, &arg) in step.args.iter().enumerate() {
                match (step.action, use_of(code, &is_mask, step, index)) {
                    (Action::Loop(target) | Action::Repeat(target), _) => {
                        sources[carried[target.index()][index].index()].push(arg)
                    }
                    (_, Use::Ignores) => {}
                    (_, Use::PassesOn) => sources[step.results[0].index()].push(arg),
                    (_, Use::Reveals) => revealed.push(arg),
                }
            }
            // A register with several writers is first written by a move, so it never counts as a mask.
            if let Action::Vector(op) = step.action {
                let on_masks =
                    matches!(op, Op::And | Op::AndNot | Op::Or) && step.args.iter().all(|arg| is_mask[arg.index()]);
                is_mask[step.results[0].index()] =
                    on_masks || matches!(op, Op::FEq | Op::FLt | Op::FLe | Op::IEq | Op::SLt | Op::ULt);
            }
        }
        let mut visible = vec![false; code.regs.len()];
        while let Some(reg) = revealed.pop() {
            if !std::mem::replace(&mut visible[reg.index()], true) {
                revealed.extend(&sources[reg.index()]);
            }
        }
        Self { visible, stubs: Vec::new() }
    }

    pub fn has_visible_bits(&self, reg: Reg) -> bool {
        self.visible[reg.index()]
    }
}

fn use_of(code: &Code, is_mask: &[bool], Step { action, args, .. }: &Step, index: usize) -> Use {
    let other = || args[1 - index].index();
    let on_floats = |op| match (op, index) {
        (DoubleOp::Eq | DoubleOp::Lt | DoubleOp::Le | DoubleOp::Unordered, _) => Use::Ignores,
        (DoubleOp::Min | DoubleOp::Max, 0) => Use::Ignores,
        (DoubleOp::And | DoubleOp::Xor | DoubleOp::FromSingle | DoubleOp::ToSingle, _) => Use::Reveals,
        _ => Use::PassesOn,
    };
    match (*action, index) {
        (Action::Double(op), _) => on_floats(op),
        (Action::Vector(op), _) if let Some(op) = op.on_doubles() => on_floats(op),
        (Action::Vector(Op::FToS | Op::FToSRound), _) => Use::Ignores,
        (Action::Vector(Op::Select), 1 | 2) | (Action::Vector(Op::RoundToHalf), _) => Use::PassesOn,
        (Action::Move | Action::Swizzle(_), _) | (Action::Shuffle, 0) => Use::PassesOn,
        (Action::Vector(Op::And), _) | (Action::Vector(Op::AndNot), 0) if is_mask[other()] => Use::PassesOn,
        (Action::Vector(Op::And), _) if code.regs[other()] == Content::VectorConstant([!SIGN; LANES]) => Use::PassesOn,
        (Action::Vector(Op::Xor), _) if code.regs[other()] == Content::VectorConstant([SIGN; LANES]) => Use::PassesOn,
        _ => Use::Reveals,
    }
}

impl Assembler {
    /// Corrects `result` if a lane of it is NaN. `size` is [`DOUBLES`] or zero.
    pub fn check_for_nan(&mut self, size: u32, result: Phys, operands: &[Phys]) {
        let ([low, high], greatest, start, back) = (halves(result), TEMP[0], self.label(), self.label());
        // A maximum is NaN if any operand is.
        self.emit(FMAX | size, &[greatest, low, high]);
        self.emit(if size == 0 { FMAXV_4S } else { FMAXP_2D }, &[greatest, greatest]);
        self.emit(FCMP | size, &[0, greatest, greatest]);
        self.jump_if(Condition::Unordered, true, start);
        self.bind(back);
        self.nans.stubs.push(Stub { start, back, size, result, operands: operands.into() });
    }

    pub fn emit_nan_stubs(&mut self) {
        for Stub { start, back, size, result, operands } in std::mem::take(&mut self.nans.stubs) {
            self.bind(start);
            for half in 0..2 {
                let operands: SmallVec<[u8; 3]> = operands.iter().map(|&operand| halves(operand)[half]).collect();
                self.correct_nans(size, halves(result)[half], &operands);
            }
            self.jump(back);
        }
    }

    /// Makes each NaN in one register the first NaN operand made quiet, or else the default one. It accesses no
    /// memory, and changes only the first two temporary registers.
    pub fn correct_nans(&mut self, size: u32, result: u8, operands: &[u8]) {
        let [nan, other, ..] = TEMP;
        let (splat, default, quiet) =
            if size == 0 { (DUP_W, 0xffc0_0000, 1 << 22) } else { (DUP_X, 0xfff8 << 48, 1 << 51) };
        self.set(SPARE, default);
        self.emit(splat, &[nan, SPARE]);
        for &operand in operands.iter().rev() {
            self.emit(FCMEQ | size, &[other, operand, operand]);
            self.emit(BIF, &[nan, operand, other]);
        }
        self.set(SPARE, quiet);
        self.emit(splat, &[other, SPARE]);
        self.emit(ORR_V, &[nan, nan, other]);
        self.emit(FCMEQ | size, &[other, result, result]);
        self.emit(BIF, &[result, nan, other]);
    }
}
