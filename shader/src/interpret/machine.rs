//! The interpreter's loop, and the steps that stay within the frame.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::{AcqRel, SeqCst};
use std::sync::atomic::fence;

use super::memory;
use super::program::{Instruction, Program};
use super::registers::{Registers, address, scalar, sign_bits, wide};
use crate::frame::{Host, Slot, Status};
use crate::ir::{DoubleOp, Op, Ordering};
use crate::linear::{Action, Step, Target};
use crate::{LANES, Lanes};

pub struct Machine<'a> {
    program: &'a Program,
    host: &'a mut Host,
    regs: Registers<'a>,
    /// The address of the private arrays.
    private: usize,
    /// Of the next step.
    position: usize,
}

impl<'a> Machine<'a> {
    #[inline(always)]
    pub fn new(program: &'a Program, slots: &'a mut [Slot], host: &'a mut Host) -> Self {
        let (slots, rest) = slots.split_at_mut(program.reg_slots);
        let (staging, private) = rest.split_at_mut(program.staging_slots);
        if host.resume == 0 {
            slots.iter_mut().zip(&program.constants).for_each(|(slot, &lanes)| slot.0 = lanes);
        }
        let private = private.as_mut_ptr().expose_provenance();
        Self { program, position: host.resume, host, regs: Registers { slots, staging }, private }
    }

    /// `FUSES` says whether the processor can multiply and add with one rounding.
    ///
    /// # Safety
    /// The memory that the program accesses is valid.
    #[inline(always)]
    pub unsafe fn run<const FUSES: bool>(mut self) -> Status {
        let (instructions, steps) = (&self.program.instructions[..], &self.program.steps[..]);
        while let Some(instruction) = instructions.get(self.position) {
            self.position += 1;
            if let Some(op) = instruction.vector_op {
                let [a, b, c] = self.regs.three(instruction.args);
                self.regs.set(instruction.result, op.eval_lanes::<FUSES>(a, b, c));
                continue;
            }
            // SAFETY: the step belongs to the program, whose accesses are valid.
            if let ControlFlow::Break(status) = unsafe { self.step(instruction, &steps[self.position - 1]) } {
                return status;
            }
        }
        Status::Done
    }

    /// # Safety
    /// The addresses that the step uses are valid.
    #[inline(always)]
    unsafe fn step(&mut self, instruction: &Instruction, step: &Step) -> ControlFlow<Status> {
        let [a, b, c] = self.regs.three(instruction.args);
        // SAFETY: only a step that loads these bytes from this address calls the closure, so they are readable.
        let load = |disp, bytes| unsafe { memory::read_word(address(a, b[0], disp), bytes) };
        let result = match step.action {
            Action::Scalar(Op::Select) => *if (a[0] as i32) < 0 { b } else { c },
            Action::Scalar(op) => scalar(op.eval(a[0], b[0], c[0]).into()),
            Action::Move => *a,
            Action::Splat => [a[0]; LANES],
            Action::FirstLane => scalar(a[0].into()),
            Action::SignBits => scalar(sign_bits(a).into()),
            Action::LowestBit => scalar(a[0].trailing_zeros().into()),
            Action::Swizzle(from) => permute(a, |lane| from[lane].into()),
            Action::Shuffle => permute(a, |lane| b[lane]),
            Action::Double(op) => on_doubles(op, a, b, c),
            Action::Zip { upper: false } => [a[0], b[0], a[1], b[1], a[4], b[4], a[5], b[5]],
            Action::Zip { upper: true } => [a[2], b[2], a[3], b[3], a[6], b[6], a[7], b[7]],
            Action::Unzip { high: false } => [a[0], a[2], b[0], b[2], a[4], a[6], b[4], b[6]],
            Action::Unzip { high: true } => [a[1], a[3], b[1], b[3], a[5], a[7], b[5], b[7]],
            Action::Argument => scalar(self.host.argument.expose_provenance() as u64),
            Action::PrivateBase(slot) => scalar((self.private + slot as usize * size_of::<Slot>()) as u64),
            Action::Pointer(op) => scalar(op.eval(wide(a), wide(b))),
            Action::LoadPointer { disp } => {
                // SAFETY: the step loads a pointer from this address, so one is readable there.
                scalar(unsafe { address(a, b[0], disp).cast::<usize>().read_unaligned() } as u64)
            }
            Action::LoadScalar { disp } => scalar(load(disp, 4).into()),
            Action::LoadSplat { disp, bytes } => [load(disp, bytes); LANES],
            Action::Branch { compare, when, to } => {
                if (compare.eval(a[0], b[0], 0) != 0) == when {
                    self.jump(to);
                }
                return ControlFlow::Continue(());
            }
            // SAFETY: it is the same step, whose addresses are valid.
            _ => return unsafe { self.statement(step) },
        };
        self.regs.set(instruction.result, result);
        ControlFlow::Continue(())
    }

    /// The steps that do more than make one value from three.
    ///
    /// # Safety
    /// The addresses that the step uses are valid.
    #[inline(always)]
    unsafe fn statement(&mut self, step: &Step) -> ControlFlow<Status> {
        match step.action {
            Action::Nop | Action::Label(_) | Action::Prefetch => {}
            Action::Jump(to) => self.jump(to),
            Action::Loop(_) => self.regs.carry(&step.results, &step.args),
            Action::Repeat(head) => {
                self.jump(head);
                self.regs.carry(&self.program.steps[self.position - 1].results, &step.args);
                self.host.iterations_left -= 1;
                if self.host.iterations_left == 0 && !self.host.check_time() {
                    return ControlFlow::Break(Status::TimedOut);
                }
            }
            Action::Barrier => {
                self.host.resume = self.position;
                return ControlFlow::Break(Status::Barrier);
            }
            Action::Call { function } => {
                self.regs.stage(&step.args);
                // SAFETY: the builder took `function` as a `HostFn`, with these arguments.
                if !unsafe { self.host.call(function, &mut self.regs.staging[..step.io_len()]) } {
                    return ControlFlow::Break(Status::TimedOut);
                }
                self.regs.unstage(1, &step.results);
            }
            Action::Fence(Ordering::AcquireRelease) => fence(AcqRel),
            Action::Fence(Ordering::SequentiallyConsistent) => fence(SeqCst),
            // SAFETY: the remaining steps are accesses, and their addresses are valid.
            _ => unsafe { memory::access(&mut self.regs, step) },
        }
        ControlFlow::Continue(())
    }

    /// Goes to the step after a label or the head of a loop.
    #[inline(always)]
    fn jump(&mut self, to: Target) {
        self.position = self.program.targets[to.index()] + 1;
    }
}

#[inline(always)]
fn permute(words: &Lanes, source: impl Fn(usize) -> u32) -> Lanes {
    let mut result = [0; LANES];
    for (lane, word) in result.iter_mut().enumerate() {
        *word = words[source(lane) as usize % LANES];
    }
    result
}

#[inline(always)]
fn on_doubles(op: DoubleOp, a: &Lanes, b: &Lanes, c: &Lanes) -> Lanes {
    let mut result = [0; LANES];
    for low in (0..LANES).step_by(2) {
        let double = |words: &Lanes| u64::from(words[low + 1]) << 32 | u64::from(words[low]);
        let bits = op.eval(double(a), double(b), double(c));
        (result[low], result[low + 1]) = (bits as u32, (bits >> 32) as u32);
    }
    result
}
