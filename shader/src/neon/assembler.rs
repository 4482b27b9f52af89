//! Registers, addresses, labels and a constant pool on top of the opcodes.

use rustc_hash::FxHashMap;

use super::nan::Nans;
use super::opcodes::*;
use crate::native::frame::SLOT;
use crate::native::{Image, Label, Phys};
use crate::{LANES, Lanes};

/// The vector registers that are never allocated. A copy may change the first two.
pub const TEMP: [u8; 4] = [28, 29, 30, 31];
/// Holds the address of an access. A copy may change it.
pub const ADDRESS: u8 = 16;
/// Any access with a large offset, and any copy, may change it.
pub const SPARE: u8 = 17;
pub const FRAME: u8 = 19;
/// The start of the image, where the constants are.
pub const POOL: u8 = 20;
/// Where the routine returns to.
pub const RETURN: u8 = 21;
pub const ZERO: u8 = 31;

/// A conditional jump reaches twice this many instructions.
const NEAR: usize = 1 << 17;

/// The two registers of a vector.
pub fn halves(phys: Phys) -> [u8; 2] {
    [2 * phys, 2 * phys + 1]
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Address {
    pub base: u8,
    pub offset: i32,
}

impl Address {
    pub fn plus(self, bytes: i32) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Vector(Phys),
    Scalar(Phys),
    Memory(Address),
    Immediate(u64),
}

#[derive(Clone, Copy)]
pub enum Condition {
    Equal = 0,
    Below = 3,
    Unordered = 6,
    Less = 11,
}

impl Condition {
    /// The field for this condition, or for its opposite.
    pub fn field(self, holds: bool) -> u32 {
        self as u32 ^ u32::from(!holds)
    }
}

#[derive(Default)]
pub struct Assembler {
    words: Vec<u32>,
    pub(super) labels: Vec<Option<usize>>,
    /// The positions of the unconditional jumps.
    far: Vec<(usize, Label)>,
    /// The positions of the instructions with a distance of 19 bits, since the last veneers.
    near: Vec<(usize, Label)>,
    constants: FxHashMap<Lanes, i32>,
    pub(super) nans: Nans,
}

impl Assembler {
    /// `registers` are those of the opcode's text in the order `$d`, `$n`, `$m`, `$a`.
    pub fn emit(&mut self, opcode: u32, registers: &[u8]) {
        let fields = registers.iter().zip(REGISTER_SHIFTS).map(|(&register, shift)| u32::from(register) << shift);
        self.words.push(fields.fold(opcode, |word, field| word | field));
    }

    /// Emits an instruction for each half of these vectors.
    pub fn emit_both(&mut self, opcode: u32, vectors: &[Phys]) {
        for half in 0..2 {
            let registers: [u8; 3] = std::array::from_fn(|at| vectors.get(at).map_or(0, |&phys| halves(phys)[half]));
            self.emit(opcode, &registers);
        }
    }

    pub fn move_half(&mut self, to: u8, from: u8) {
        if to != from {
            self.emit(ORR_V, &[to, from, from]);
        }
    }

    pub fn set(&mut self, register: u8, bits: u64) {
        let mut opcode = MOVZ;
        for place in (0..4).filter(|place| (bits >> (16 * place)) as u16 != 0 || bits == 0 && *place == 0) {
            self.emit(opcode | WIDE | place << 21 | u32::from((bits >> (16 * place)) as u16) << 5, &[register]);
            opcode = MOVK;
        }
    }

    /// The base must not be [`SPARE`].
    pub fn set_address(&mut self, register: u8, Address { mut base, offset }: Address) {
        let (opcode, size) = (WIDE | if offset < 0 { SUB_IMMEDIATE } else { ADD_IMMEDIATE }, offset.unsigned_abs());
        if size >= 1 << 24 {
            self.set(SPARE, offset as u32 as u64);
            return self.emit(ADD_SXTW, &[register, base, SPARE]);
        }
        if size >= 1 << 12 {
            self.emit(opcode | 1 << 22 | size >> 12 << 10, &[register, base]);
            base = register;
        }
        if size & 0xfff != 0 || base != register {
            self.emit(opcode | (size & 0xfff) << 10, &[register, base]);
        }
    }

    /// A register that holds the address: its base, or else `spare`.
    pub fn in_register(&mut self, address: Address, spare: u8) -> u8 {
        if address.offset == 0 {
            return address.base;
        }
        self.set_address(spare, address);
        spare
    }

    /// Emits a load or store with an offset, in whichever form reaches the address.
    pub fn access(&mut self, opcode: u32, register: u8, address @ Address { base, offset }: Address) {
        let size = if matches!(opcode, LDR_Q | STR_Q) { 16 } else { 1 << (opcode >> 30) };
        if offset % size == 0 && (0..1 << 12).contains(&(offset / size)) {
            self.emit(opcode | ((offset / size) as u32) << 10, &[register, base]);
        } else if (-256..256).contains(&offset) {
            self.emit(opcode & !(1 << 24) | (offset as u32 & 0x1ff) << 12, &[register, base]);
        } else {
            self.set_address(SPARE, address);
            self.emit(opcode, &[register, SPARE]);
        }
    }

    /// The same with the offset in the 64 bits of `index`.
    pub fn access_indexed(&mut self, opcode: u32, register: u8, base: u8, index: u8) {
        self.emit(opcode & !(1 << 24) | 0x0020_6800, &[register, base, index]);
    }

    /// Loads or stores a vector of the frame or the pool.
    pub fn access_vector(&mut self, is_load: bool, phys: Phys, address @ Address { base, offset }: Address) {
        let ([low, high], (pair, single)) = (halves(phys), if is_load { (LDP_Q, LDR_Q) } else { (STP_Q, STR_Q) });
        match offset / 16 {
            near @ ..64 => self.emit(pair | (near as u32) << 15, &[low, base, 0, high]),
            ..4095 => [(low, address), (high, address.plus(16))]
                .into_iter()
                .for_each(|(half, at)| self.access(single, half, at)),
            _ => {
                self.set_address(SPARE, address);
                self.emit(pair, &[low, SPARE, 0, high]);
            }
        }
    }

    pub fn constant(&mut self, lanes: Lanes) -> Address {
        let next = SLOT * self.constants.len() as i32;
        Address { base: POOL, offset: *self.constants.entry(lanes).or_insert(next) }
    }

    /// Loads four constant words into one register.
    pub fn load_constant(&mut self, register: u8, words: [u32; 4]) {
        let address = self.constant(std::array::from_fn::<_, LANES, _>(|lane| words[lane % 4]));
        self.access(LDR_Q, register, address);
    }

    pub fn position(&self) -> usize {
        self.words.len()
    }

    pub fn jump(&mut self, to: Label) {
        self.far.push((self.position(), to));
        self.emit(B, &[]);
    }

    /// Emits `opcode`, which has a distance of 19 bits: a conditional jump, or `ADR`.
    pub fn refer(&mut self, opcode: u32, to: Label) {
        if self.labels[to.0].is_some_and(|earlier| self.position() - earlier > NEAR) {
            // Only conditional jumps go backwards. The opposite one skips an unconditional jump.
            let opposite = opcode ^ if opcode & 0xff00_0000 == B_IF { 1 } else { CBZ ^ CBNZ };
            self.emit(opposite | 2 << 5, &[]);
            return self.jump(to);
        }
        self.near.push((self.position(), to));
        self.emit(opcode, &[]);
    }

    pub fn jump_if(&mut self, condition: Condition, holds: bool, to: Label) {
        self.refer(B_IF | condition.field(holds), to);
    }

    /// Runs the few instructions of `body` only if a bit of `register` is set.
    pub fn if_bit(&mut self, register: u8, bit: usize, body: impl FnOnce(&mut Self)) {
        let test = self.position();
        self.emit(TBZ | (bit as u32) << 19, &[register]);
        body(self);
        self.words[test] |= ((self.position() - test) as u32) << 5;
    }

    /// Before a conditional jump's target gets out of its reach, gives it an unconditional jump to go through.
    pub fn add_veneers_if_due(&mut self) {
        if self.near.first().is_none_or(|&(oldest, _)| self.position() - oldest < NEAR / 2) {
            return;
        }
        let skip = self.position();
        self.emit(B, &[]);
        for (position, label) in std::mem::take(&mut self.near) {
            let veneer = self.position();
            if self.labels[label.0].is_none() {
                self.jump(label);
            }
            self.patch(position, self.labels[label.0].unwrap_or(veneer), 19, 5);
        }
        self.patch(skip, self.position(), 26, 0);
    }

    /// The constants, then the code with its jumps resolved. There is none if the code is too long for a jump.
    pub fn link(mut self) -> Option<Image> {
        if self.position() >= 1 << 25 {
            return None;
        }
        for (references, bits, shift) in
            [(std::mem::take(&mut self.far), 26, 0), (std::mem::take(&mut self.near), 19, 5)]
        {
            for (position, label) in references {
                self.patch(position, self.labels[label.0].expect("every label is bound"), bits, shift);
            }
        }
        let mut pool = vec![[0; LANES]; self.constants.len()];
        self.constants.iter().for_each(|(&lanes, &offset)| pool[(offset / SLOT) as usize] = lanes);
        let bytes = pool.as_flattened().iter().chain(&self.words).flat_map(|word| word.to_le_bytes()).collect();
        Some(Image { bytes, entry: pool.len() * SLOT as usize })
    }

    fn patch(&mut self, position: usize, target: usize, bits: u32, shift: u32) {
        self.words[position] |= (target.wrapping_sub(position) as u32 & ((1 << bits) - 1)) << shift;
    }
}
