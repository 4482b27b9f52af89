//! The instructions that the shared code generator asks for.

use iced_x86::Code::*;
use iced_x86::Register;

use super::assembler::Operand::{self, *};
use super::assembler::{Assembler, EAX, RAX, RDX, TEMP, WIDE_TEMP};
use super::wide::Wide;
use super::{Emitter, frame, trampolines};
use crate::Lanes;
use crate::ir::{Op, Ordering};
use crate::linear::{Action, Code, Reg, Step};
use crate::native::frame::{Exit, Header};
use crate::native::{CHECK_TIME, Class, Image, InstructionSet, Label, Phys};

impl InstructionSet for Assembler {
    type Operand = Operand;

    fn new(code: &Code) -> Self {
        Self::empty(Wide::new(code))
    }

    fn check_processor() -> Result<(), &'static str> {
        let vectors =
            is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && is_x86_feature_detected!("f16c");
        let bits = is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2");
        if vectors && bits { Ok(()) } else { Err("the CPU lacks AVX2, FMA, F16C or BMI") }
    }

    fn has_wide_vectors() -> bool {
        is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
    }

    /// x86 keeps its instruction cache coherent.
    fn make_visible(_: &[u8]) {}

    unsafe fn enter(frame: *mut Header, start: usize, _: *const u8) -> Exit {
        // SAFETY: `start` is in an executable image, and `frame` has the slots that it needs.
        unsafe { trampolines::enter(frame, start) }
    }

    fn registers(&self, class: Class) -> &'static [Phys] {
        // The instructions of AVX2 reach only the first sixteen vector registers.
        const VECTORS: [Phys; 30] = [
            0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29,
            30,
        ];
        let (narrow, end) = if self.wide.is_some() { (8, VECTORS.len()) } else { (15, 15) };
        match class {
            Class::Scalar => &[1, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
            Class::Vector => &VECTORS[..narrow],
            Class::Wide => &VECTORS[narrow..end],
        }
    }

    fn register(class: Class, phys: Phys) -> Operand {
        match class {
            Class::Scalar => R64(phys),
            Class::Vector => Ymm(phys),
            Class::Wide => Zmm(phys),
        }
    }

    fn slot(index: usize) -> Operand {
        Mem(frame::slot(index))
    }

    fn scalar_constant(bits: u64) -> Operand {
        Imm64(bits)
    }

    fn vector_constant(&mut self, class: Class, lanes: Lanes) -> Operand {
        self.repeated(lanes, if class == Class::Wide { 2 } else { 1 })
    }

    fn copy(&mut self, class: Class, to: Operand, from: Operand) {
        match (class, to, from) {
            _ if to == from => {}
            (_, Mem(_), Mem(_) | Imm64(_)) => {
                let through = match class {
                    Class::Scalar => R64(RAX),
                    Class::Vector => TEMP,
                    Class::Wide => WIDE_TEMP,
                };
                self.copy(class, through, from);
                self.copy(class, to, through);
            }
            (Class::Vector, Mem(_), _) => self.emit(VEX_Vmovups_ymmm256_ymm, &[to, from]),
            (Class::Vector, ..) => self.emit(VEX_Vmovups_ymm_ymmm256, &[to, from]),
            (Class::Wide, Mem(_), _) => self.emit(EVEX_Vmovups_zmmm512_k1z_zmm, &[to, from]),
            (Class::Wide, ..) => self.emit(EVEX_Vmovups_zmm_k1z_zmmm512, &[to, from]),
            (Class::Scalar, Mem(_), _) => self.emit(Mov_rm64_r64, &[to, from]),
            (Class::Scalar, R64(phys), Imm64(bits @ ..=0xffff_ffff)) => {
                self.emit(Mov_r32_imm32, &[R32(phys), Imm32(bits as i32)]);
            }
            (Class::Scalar, _, Imm64(_)) => self.emit(Mov_r64_imm64, &[to, from]),
            (Class::Scalar, ..) => self.emit(Mov_r64_rm64, &[to, from]),
        }
    }

    fn clear_vector(&mut self, class: Class, to: Operand) {
        match to {
            Ymm(phys) => self.emit(VEX_Vpxor_xmm_xmm_xmmm128, &[Xmm(phys); 3]),
            Zmm(phys) => self.emit(EVEX_Vpxord_xmm_k1z_xmm_xmmm128b32, &[Xmm(phys); 3]),
            _ => {
                let zeros = self.vector_constant(class, [0; _]);
                self.copy(class, to, zeros);
            }
        }
    }

    fn prologue(&mut self) {
        self.set_upper_half_mask();
    }

    fn label(&mut self) -> Label {
        self.labels.push(0);
        Label(self.labels.len() - 1)
    }

    fn bind(&mut self, label: Label) {
        self.labels[label.0] = self.len;
    }

    fn goto(&mut self, label: Label) {
        self.jump(Jmp_rel32_64, label);
    }

    fn count_iteration(&mut self, top: Label) {
        self.emit(Dec_rm32, &[Mem(frame::ITERATIONS_LEFT)]);
        self.jump(Jne_rel32_64, top);
    }

    fn call_host(&mut self, function: usize, io_len: usize, stop: Label) {
        self.emit(Mov_rm32_imm32, &[Mem(frame::IO_LEN), Imm32(io_len as i32)]);
        self.copy(Class::Scalar, R64(RDX), Imm64(function as u64));
        let trampoline = match function {
            CHECK_TIME => trampolines::saving_trampoline(self.wide.is_some()),
            _ => trampolines::bare_trampoline as *const () as usize,
        };
        self.copy(Class::Scalar, R64(RAX), Imm64(trampoline as u64));
        self.emit(Call_rm64, &[R64(RAX)]);
        self.set_upper_half_mask();
        self.emit(Test_rm8_r8, &[Named(Register::AL); 2]);
        self.jump(Je_rel32_64, stop);
    }

    fn set_resume(&mut self, label: Label) {
        self.address_of(RAX, label);
        self.copy(Class::Scalar, Mem(frame::RESUME), R64(RAX));
    }

    fn leave_with(&mut self, exit: Exit) {
        self.emit(Mov_r32_imm32, &[EAX, Imm32(exit as i32)]);
        self.emit(Retnq, &[]);
    }

    fn finish(self) -> Option<Image> {
        Some(self.link())
    }

    fn branch(emitter: &mut Emitter, compare: Op, when: bool, args: &[Reg], to: Label) {
        let condition = emitter.compare(compare, when, args);
        emitter.asm.jump(condition.jump, to);
    }

    fn step(emitter: &mut Emitter, step: &Step) {
        let Step { action, results, args } = step;
        match *action {
            _ if results.first().is_some_and(|&reg| emitter.class(reg) == Class::Wide) => emitter.wide_step(step),
            Action::Half { upper } => emitter.half(upper, results[0], args[0]),
            Action::Vector(op) => emitter.vector_op(op, results[0], args),
            Action::Scalar(op) => emitter.scalar_op(op, results[0], args),
            Action::Splat | Action::FirstLane | Action::SignBits | Action::Swizzle(_) | Action::Shuffle => {
                emitter.across_lanes(*action, results[0], args);
            }
            Action::Double(op) => emitter.double_op(op, results[0], args),
            Action::Zip { upper } => emitter.zip(upper, results[0], args),
            Action::Unzip { high } => emitter.unzip(high, results[0], args),
            Action::LowestBit => emitter.lowest_bit(results[0], args[0]),
            Action::Pointer(op) => emitter.pointer_op(op, results[0], args),
            Action::Argument => {
                let result = emitter.result(results[0], &[]);
                emitter.asm.emit(Mov_r64_rm64, &[R64(result), Mem(frame::ARGUMENT)]);
            }
            Action::PrivateBase(slot) => {
                let result = emitter.result(results[0], &[]);
                emitter.asm.emit(Lea_r64_m, &[R64(result), Mem(frame::slot(emitter.private_slot + slot as usize))]);
            }
            Action::LoadPointer { disp } => emitter.load_uniform(Mov_r64_rm64, R64, disp, step),
            Action::LoadScalar { disp } => emitter.load_uniform(Mov_r32_rm32, R32, disp, step),
            // On x86 every load acquires and every store releases.
            Action::Fence(Ordering::AcquireRelease) => {}
            Action::Fence(Ordering::SequentiallyConsistent) => emitter.asm.emit(Mfence, &[]),
            _ => emitter.memory_step(step),
        }
    }
}
