//! Atomics, one lane after another. Only a number that other threads can see needs the `lock` prefix.

use iced_x86::Code::{self, *};
use iced_x86::Register;

use super::Emitter;
use super::assembler::Operand::{self, *};
use super::assembler::{self, Assembler, EAX, EDX, RAX, RDX, SCRATCH};
use super::lanes::LaneLoop;
use crate::ir::{Atomic, AtomicOp, Visibility};
use crate::linear::Reg;
use crate::native::atomic_scratch::{EXPECTED, OFFSETS, OPERAND};
use crate::native::{Class, InstructionSet, Phys};

/// The code for one lane, which leaves the old number in `rax`.
struct Update {
    atomic: Atomic,
    lanes: LaneLoop,
    number: Operand,
    operand: Phys,
    /// A second vector register, for a sum of floats.
    spare: Phys,
}

impl Emitter<'_> {
    pub fn atomic(&mut self, atomic: Atomic, base: Reg, mask: Reg) {
        let (base, offset, operand) = (self.load(base), self.temp(Class::Scalar), self.temp(Class::Scalar));
        let spare = if atomic.ty.is_float() { self.temp(Class::Vector) } else { SCRATCH };
        let (lanes, done) = (self.lane_loop(mask), self.asm.label());
        let update =
            Update { atomic, lanes, number: Mem(assembler::Mem::at(base, 0).indexed(offset, 1)), operand, spare };
        lanes.jump_if_none(&mut self.asm, done);
        lanes.run(&mut self.asm, |asm| {
            asm.emit(Movsxd_r64_rm32, &[R64(offset), lanes.word_of_scratch(OFFSETS)]);
            update.emit(asm);
            asm.emit(Mov_rm32_r32, &[lanes.word_of_scratch(OPERAND), EAX]);
            if atomic.ty.is_wide() {
                asm.emit(Shr_rm64_imm8, &[R64(RAX), Imm8(32)]);
                asm.emit(Mov_rm32_r32, &[lanes.word_of_scratch(OPERAND + 1), EAX]);
            }
        });
        self.asm.bind(done);
    }
}

impl Update {
    fn emit(&self, asm: &mut Assembler) {
        let (Atomic { op, ty, visibility }, number) = (self.atomic, self.number);
        let locked = visibility == Visibility::AllThreads;
        let [old, new, operand] = [RAX, RDX, self.operand].map(|phys| self.register(phys));
        let (load, compare_exchange) =
            (self.sized(Mov_r32_rm32, Mov_r64_rm64), self.sized(Cmpxchg_rm32_r32, Cmpxchg_rm64_r64));
        self.load_number(asm, self.operand, OPERAND);
        match op {
            AtomicOp::Load => asm.emit(load, &[old, number]),
            AtomicOp::CompareExchange => {
                self.load_number(asm, RAX, EXPECTED);
                match ty.bits {
                    16 => asm.emit_update(
                        locked,
                        Cmpxchg_rm16_r16,
                        &[number, Named(Register::AX + u32::from(self.operand))],
                    ),
                    _ => asm.emit_update(locked, compare_exchange, &[number, operand]),
                }
            }
            AtomicOp::Exchange if locked => {
                asm.emit(load, &[old, operand]);
                asm.emit_update(locked, self.sized(Xchg_rm32_r32, Xchg_rm64_r64), &[number, old]);
            }
            AtomicOp::Add if locked && !ty.is_float() => {
                asm.emit(load, &[old, operand]);
                asm.emit_update(locked, self.sized(Xadd_rm32_r32, Xadd_rm64_r64), &[number, old]);
            }
            _ => {
                let again = asm.label();
                asm.emit(load, &[old, number]);
                asm.bind(again);
                asm.emit(load, &[new, operand]);
                self.combine(asm);
                if locked {
                    asm.emit_update(locked, compare_exchange, &[number, new]);
                    asm.jump(Jne_rel32_64, again);
                } else {
                    asm.emit(self.sized(Mov_rm32_r32, Mov_rm64_r64), &[number, new]);
                }
            }
        }
    }

    /// Makes `rdx`, which holds the operand, the new number. The old one is in `rax`.
    fn combine(&self, asm: &mut Assembler) {
        let (Atomic { op, ty, .. }, both) = (self.atomic, [self.register(RDX), self.register(RAX)]);
        let code = match (op, ty.is_signed()) {
            (AtomicOp::Add, _) if ty.is_float() => {
                let (sum, term) = (Xmm(SCRATCH), Xmm(self.spare));
                asm.emit(VEX_Vmovq_xmm_rm64, &[sum, R64(RAX)]);
                asm.emit(VEX_Vmovq_xmm_rm64, &[term, R64(RDX)]);
                asm.emit(self.sized(VEX_Vaddss_xmm_xmm_xmmm32, VEX_Vaddsd_xmm_xmm_xmmm64), &[sum, sum, term]);
                return asm.emit(VEX_Vmovq_rm64_xmm, &[R64(RDX), sum]);
            }
            (AtomicOp::Add, _) => self.sized(Add_r32_rm32, Add_r64_rm64),
            (AtomicOp::And, _) => self.sized(And_r32_rm32, And_r64_rm64),
            (AtomicOp::Or, _) => self.sized(Or_r32_rm32, Or_r64_rm64),
            (AtomicOp::Xor, _) => self.sized(Xor_r32_rm32, Xor_r64_rm64),
            (AtomicOp::Min, false) => self.sized(Cmova_r32_rm32, Cmova_r64_rm64),
            (AtomicOp::Max, false) => self.sized(Cmovb_r32_rm32, Cmovb_r64_rm64),
            (AtomicOp::Min, true) => self.sized(Cmovg_r32_rm32, Cmovg_r64_rm64),
            (AtomicOp::Max, true) => self.sized(Cmovl_r32_rm32, Cmovl_r64_rm64),
            (AtomicOp::Exchange | AtomicOp::CompareExchange | AtomicOp::Load, _) => return,
        };
        if matches!(op, AtomicOp::Min | AtomicOp::Max) {
            asm.emit(self.sized(Cmp_r32_rm32, Cmp_r64_rm64), &both);
        }
        asm.emit(code, &both);
    }

    /// Joins the current lane's words from the scratch vectors. It may use `rdx`.
    fn load_number(&self, asm: &mut Assembler, to: Phys, scratch: usize) {
        asm.emit(Mov_r32_rm32, &[R32(to), self.lanes.word_of_scratch(scratch)]);
        if self.atomic.ty.is_wide() {
            asm.emit(Mov_r32_rm32, &[EDX, self.lanes.word_of_scratch(scratch + 1)]);
            asm.emit(Shl_rm64_imm8, &[R64(RDX), Imm8(32)]);
            asm.emit(Or_r64_rm64, &[R64(to), R64(RDX)]);
        }
    }

    fn sized(&self, word: Code, wide: Code) -> Code {
        if self.atomic.ty.is_wide() { wide } else { word }
    }

    fn register(&self, phys: Phys) -> Operand {
        if self.atomic.ty.is_wide() { R64(phys) } else { R32(phys) }
    }
}
