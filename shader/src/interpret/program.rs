//! Prepares steps for the interpreter: short instructions, and registers that share the slots of a small frame.

use super::registers::scalar;
use crate::Lanes;
use crate::ir::Op;
use crate::linear::liveness::Liveness;
use crate::linear::{Action, Code, Content, Reg, Step};

/// In a program, a [`Reg`] is the number of a slot. A frame has the constants, the other registers, the staging slots
/// and then the private arrays.
pub struct Program {
    pub(super) instructions: Vec<Instruction>,
    /// The step behind each instruction.
    pub(super) steps: Vec<Step>,
    /// The position of each label and loop.
    pub(super) targets: Vec<usize>,
    pub(super) constants: Vec<Lanes>,
    pub(super) reg_slots: usize,
    pub(super) staging_slots: usize,
    private_slots: usize,
}

/// All that the most common steps need, in a fixed form. Arguments that a step lacks are the first slot.
#[derive(Clone, Copy)]
pub struct Instruction {
    /// The operation of an [`Action::Vector`]. Keeping it here saves a second dispatch.
    pub vector_op: Option<Op>,
    pub result: Reg,
    pub args: [Reg; 3],
}

impl Program {
    pub fn new(code: Code) -> Self {
        let mut slots = Slots::new(&code);
        slots.place_variables(&code);
        let Code { mut steps, targets, private_slots, .. } = code;
        let mut targets = vec![0; targets];
        for (position, step) in steps.iter_mut().enumerate() {
            if let Action::Label(target) | Action::Loop(target) = step.action {
                targets[target.index()] = position;
            }
            for reg in step.args.iter_mut().chain(&mut step.results) {
                *reg = slots.of[reg.index()].expect("every register has been placed");
            }
        }
        let instructions = steps.iter().map(Instruction::new).collect();
        let staging_slots = steps.iter().map(Step::io_len).max().unwrap_or(0);
        let Slots { constants, count: reg_slots, .. } = slots;
        Self { instructions, steps, targets, constants, reg_slots, staging_slots, private_slots }
    }

    pub fn frame_slots(&self) -> usize {
        self.reg_slots + self.staging_slots + self.private_slots
    }
}

impl Instruction {
    fn new(Step { action, results, args }: &Step) -> Self {
        let nth = |regs: &[Reg], index: usize| regs.get(index).copied().unwrap_or(Reg(0));
        let vector_op = if let Action::Vector(op) = *action { Some(op) } else { None };
        Self { vector_op, result: nth(results, 0), args: [0, 1, 2].map(|index| nth(args, index)) }
    }
}

struct Slots {
    of: Vec<Option<Reg>>,
    constants: Vec<Lanes>,
    count: usize,
}

impl Slots {
    /// Places the constants that are used, after one of zeros: even an empty program has a first slot.
    fn new(code: &Code) -> Self {
        let (mut of, mut constants) = (vec![None; code.regs.len()], vec![scalar(0)]);
        for reg in code.steps.iter().flat_map(|step| &step.args) {
            let lanes = match code.regs[reg.index()] {
                Content::VectorConstant(lanes) => lanes,
                Content::ScalarConstant(bits) => scalar(bits),
                _ => continue,
            };
            of[reg.index()].get_or_insert_with(|| {
                constants.push(lanes);
                Reg(constants.len() as u32 - 1)
            });
        }
        Self { of, count: constants.len(), constants }
    }

    /// A slot is free again after the last step that needs it, so the frame stays in the processor's nearest cache.
    fn place_variables(&mut self, code: &Code) {
        let liveness = Liveness::new(code);
        let (mut expiring, mut free) = (liveness.by_expiry.iter().peekable(), Vec::new());
        for (position, step) in (1..).zip(&code.steps) {
            for reg in step.results.iter().chain(&step.args) {
                self.of[reg.index()].get_or_insert_with(|| {
                    free.pop().unwrap_or_else(|| {
                        self.count += 1;
                        Reg(self.count as u32 - 1)
                    })
                });
            }
            while let Some(&reg) = expiring.next_if(|&&reg| liveness.of(reg).last <= position) {
                // A back edge writes what its loop carries without mentioning it, so those slots are never shared.
                let first_write = liveness.of(reg).first.checked_sub(1).map(|index| &code.steps[index as usize]);
                if !first_write.is_some_and(|step| matches!(step.action, Action::Loop(_))) {
                    free.extend(self.of[reg.index()]);
                }
            }
        }
    }
}
