//! Operands, labels and a constant pool on top of the instruction encoder.

use iced_x86::{Code, Encoder, Instruction, OpKind, Register};
use rustc_hash::FxHashMap;

use super::wide::Wide;
use crate::native::frame::SLOT;
use crate::native::{Image, Label, Phys};
use crate::{LANES, Lanes};

pub const RAX: Phys = 0;
pub const RDX: Phys = 2;
pub const RBP: Phys = 5;
/// Like `rax` and `rdx`, never allocated.
pub const SCRATCH: Phys = 15;
pub const WIDE_TEMP: Operand = Operand::Zmm(31);

pub const EAX: Operand = Operand::R32(RAX);
pub const EDX: Operand = Operand::R32(RDX);
pub const TEMP: Operand = Operand::Ymm(SCRATCH);

/// Where the encoder believes the code starts. Only distances matter: the constants lie just before.
const ORIGIN: i64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mem {
    /// `None` is the start of the code.
    base: Option<Phys>,
    index: Option<(Phys, u32)>,
    disp: i32,
}

impl Mem {
    pub const fn at(base: Phys, disp: i32) -> Self {
        Self { base: Some(base), index: None, disp }
    }

    pub fn indexed(self, index: Phys, scale: u32) -> Self {
        Self { index: Some((index, scale)), ..self }
    }

    pub fn plus(self, bytes: i32) -> Self {
        Self { disp: self.disp + bytes, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Zmm(Phys),
    Ymm(Phys),
    Xmm(Phys),
    R64(Phys),
    R32(Phys),
    Named(Register),
    Mem(Mem),
    /// The index is a vector register.
    Gather(Mem),
    Imm8(u8),
    Imm32(i32),
    Imm64(u64),
}

pub struct Assembler {
    encoder: Encoder,
    pub(super) len: usize,
    /// The position of each label that is bound.
    pub(super) labels: Vec<usize>,
    /// The end of each instruction whose last four bytes are the distance to a label.
    references: Vec<(usize, Label)>,
    /// The displacement of each constant, by its lanes and how many copies of them it has.
    constants: FxHashMap<(Lanes, i32), i32>,
    /// The bytes of the constants.
    pool_size: i32,
    /// What there is to know of code with wide vectors.
    pub(super) wide: Option<Wide>,
}

impl Assembler {
    pub fn empty(wide: Option<Wide>) -> Self {
        let (labels, references, constants) = Default::default();
        Self { encoder: Encoder::new(64), len: 0, labels, references, constants, pool_size: 0, wide }
    }

    pub fn emit(&mut self, code: Code, operands: &[Operand]) {
        self.encode(&instruction(code, operands));
    }

    /// Emits an instruction that reads and writes memory, and that no other thread can come between if `locked`.
    pub fn emit_update(&mut self, locked: bool, code: Code, operands: &[Operand]) {
        let mut instruction = instruction(code, operands);
        instruction.set_has_lock_prefix(locked);
        self.encode(&instruction);
    }

    /// `code` is a jump with a 32-bit distance.
    pub fn jump(&mut self, code: Code, to: Label) {
        let mut instruction = instruction(code, &[]);
        instruction.set_op0_kind(OpKind::NearBranch64);
        instruction.set_near_branch64(ORIGIN as u64);
        self.encode(&instruction);
        self.references.push((self.len, to));
    }

    pub fn address_of(&mut self, register: Phys, label: Label) {
        self.emit(Code::Lea_r64_m, &[Operand::R64(register), Operand::Mem(Mem { base: None, index: None, disp: 0 })]);
        self.references.push((self.len, label));
    }

    pub fn constant(&mut self, lanes: Lanes) -> Operand {
        self.repeated(lanes, 1)
    }

    /// A constant with copies of `lanes`, aligned to its size.
    pub fn repeated(&mut self, lanes: Lanes, copies: i32) -> Operand {
        let disp = *self.constants.entry((lanes, copies)).or_insert_with(|| {
            self.pool_size = (self.pool_size + 2 * copies * SLOT - 1) & -(copies * SLOT);
            -self.pool_size
        });
        Operand::Mem(Mem { base: None, index: None, disp })
    }

    /// Emits an instruction that writes only the lanes that `mask` has.
    pub fn emit_masked(&mut self, mask: Register, code: Code, operands: &[Operand]) {
        let mut instruction = instruction(code, operands);
        instruction.set_op_mask(mask);
        self.encode(&instruction);
    }

    pub fn splat(&mut self, word: u32) -> Operand {
        self.constant([word; LANES])
    }

    pub fn byte_pattern(&mut self, source: impl Fn(u8) -> Option<u8>) -> Operand {
        self.constant(byte_pattern(source))
    }

    /// The constants, then the code with its jumps resolved.
    pub fn link(mut self) -> Image {
        let entry = (self.pool_size as usize).next_multiple_of(2 * SLOT as usize);
        let mut bytes = vec![0; entry];
        for ((lanes, copies), &disp) in &self.constants {
            let words = bytes[entry - disp.unsigned_abs() as usize..].chunks_exact_mut(4);
            words
                .zip((0..*copies).flat_map(|_| lanes))
                .for_each(|(bytes, word)| bytes.copy_from_slice(&word.to_le_bytes()));
        }
        bytes.extend(self.encoder.take_buffer());
        for &(end, label) in &self.references {
            let distance = self.labels[label.0] as i32 - end as i32;
            bytes[entry + end - 4..entry + end].copy_from_slice(&distance.to_le_bytes());
        }
        Image { bytes, entry }
    }

    fn encode(&mut self, instruction: &Instruction) {
        match self.encoder.encode(instruction, ORIGIN as u64 + self.len as u64) {
            Ok(len) => self.len += len,
            // The names of all the opcodes would add 300 kB to the library.
            Err(error) => panic!("cannot encode the opcode numbered {}: {error}", instruction.code() as u32),
        }
    }
}

/// A pattern for `vpshufb`, from the source of each byte in a half of the vector.
pub fn byte_pattern(source: impl Fn(u8) -> Option<u8>) -> Lanes {
    let word = |lane: usize| std::array::from_fn(|byte| source((lane % 4 * 4 + byte) as u8).unwrap_or(0x80));
    std::array::from_fn(|lane| u32::from_le_bytes(word(lane)))
}

fn instruction(code: Code, operands: &[Operand]) -> Instruction {
    let mut instruction = Instruction::default();
    instruction.set_code(code);
    (0..).zip(operands).for_each(|(index, &operand)| set_operand(&mut instruction, index, operand));
    instruction
}

fn set_operand(instruction: &mut Instruction, index: u32, operand: Operand) {
    let nth = |first: Register, number: Phys| first + u32::from(number);
    let mut register = |register| {
        instruction.set_op_register(index, register);
        OpKind::Register
    };
    let kind = match operand {
        Operand::Zmm(number) => register(nth(Register::ZMM0, number)),
        Operand::Ymm(number) => register(nth(Register::YMM0, number)),
        Operand::Xmm(number) => register(nth(Register::XMM0, number)),
        Operand::R64(number) => register(nth(Register::RAX, number)),
        Operand::R32(number) => register(nth(Register::EAX, number)),
        Operand::Named(name) => register(name),
        Operand::Mem(mem) | Operand::Gather(mem) => {
            let first_index = if operand == Operand::Mem(mem) { Register::RAX } else { Register::YMM0 };
            if let Some((number, scale)) = mem.index {
                instruction.set_memory_index(nth(first_index, number));
                instruction.set_memory_index_scale(scale);
            }
            instruction.set_memory_base(mem.base.map_or(Register::RIP, |base| nth(Register::RAX, base)));
            instruction.set_memory_displacement64((mem.base.map_or(ORIGIN, |_| 0) + i64::from(mem.disp)) as u64);
            instruction.set_memory_displ_size(if mem.base.is_none() { 8 } else { u32::from(mem.disp != 0) });
            OpKind::Memory
        }
        Operand::Imm8(value) => {
            instruction.set_immediate8(value);
            OpKind::Immediate8
        }
        Operand::Imm32(value) => {
            instruction.set_immediate32(value as u32);
            OpKind::Immediate32
        }
        Operand::Imm64(value) => {
            instruction.set_immediate64(value);
            OpKind::Immediate64
        }
    };
    instruction.set_op_kind(index, kind);
}
