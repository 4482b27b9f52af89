//! Loads and stores. NEON has no masked accesses and no gathers, so those go lane by lane, in order.
//!
//! Each step takes all its registers before it forms an address, because taking one may spill another.

use smallvec::SmallVec;

use super::Emitter;
use super::assembler::{ADDRESS, Address, Assembler, Condition, SPARE, TEMP, ZERO, halves};
use super::lanes::element;
use super::opcodes::*;
use crate::LANES;
use crate::ir::TRUE;
use crate::linear::{Lanewise, Reg, pixel_of};
use crate::native::{Class, InstructionSet, Phys};

type Vectors = SmallVec<[Phys; 4]>;

/// Where each lane's access goes.
#[derive(Clone, Copy)]
enum Addresses {
    Strided { first: Address, stride: i32 },
    Listed { base: u8, offsets: Phys },
    Pixels { rows: [Phys; 2], bytes: u8 },
}

/// The load of `bytes` into a vector register, which clears the rest of it.
fn load_of(bytes: u8) -> u32 {
    match bytes {
        1 => LDR_B,
        2 => LDR_H,
        4 => LDR_S,
        8 => LDR_D,
        _ => LDR_Q,
    }
}

/// The field that names a word of one register, or its low bytes, in a load or store of one lane.
fn lane_field(lane: usize) -> u32 {
    (lane as u32 >> 1 & 1) << 30 | (lane as u32 & 1) << 12
}

impl Emitter<'_> {
    pub fn load_scalar(&mut self, opcode: u32, disp: i32, to: Reg, args: &[Reg]) {
        let result = self.result(to, &[]);
        let address = self.address(args[0], args[1], disp);
        self.asm.access(opcode, result, address);
    }

    pub fn load_splat(&mut self, disp: i32, bytes: u8, to: Reg, args: &[Reg]) {
        let [low, high] = halves(self.result(to, &[]));
        let address = self.address(args[0], args[1], disp);
        self.asm.access(load_of(bytes), low, address);
        [high, low].into_iter().for_each(|half| self.asm.emit(DUP_LANE, &[half, low]));
    }

    pub fn load_lanes(&mut self, at: Lanewise, bytes: u8, results: &[Reg], args: &[Reg]) {
        let to: Vectors = results.iter().map(|&reg| self.result(reg, &[])).collect();
        let (on, addresses) = (self.lanes_that_are_on(args[2]), self.addresses(at, args));
        let load_all = |asm: &mut Assembler| match addresses.contiguous(bytes) {
            Some(first) => asm.load_contiguous(to[0], first, bytes),
            None => asm.gather(&to, addresses, bytes),
        };
        let Some(on) = on else { return load_all(&mut self.asm) };
        self.asm.if_all_on(on, load_all, |asm| {
            asm.emit_both(MOVI_ZERO, &to);
            asm.each_lane(Some(on), addresses, |asm, lane| {
                asm.emit(LD1_S | lane_field(lane), &[halves(to[0])[lane / 4], SPARE]);
            });
        });
    }

    pub fn store_lanes(&mut self, at: Lanewise, bytes: u8, args: &[Reg]) {
        let words: Vectors = args[3..].iter().map(|&word| self.load(word)).collect();
        let (on, addresses) = (self.lanes_that_are_on(args[2]), self.addresses(at, args));
        let scatter = |asm: &mut Assembler| asm.scatter(on, addresses, bytes, &words);
        match (addresses.contiguous(bytes), on) {
            (Some(first), None) => self.asm.store_contiguous(words[0], first, bytes),
            (Some(first), Some(on)) => {
                self.asm.if_all_on(on, |asm| asm.store_contiguous(words[0], first, bytes), scatter)
            }
            (None, _) => scatter(&mut self.asm),
        }
    }

    pub fn load_pixels(&mut self, bytes: u8, results: &[Reg], args: &[Reg]) {
        let to: Vectors = results.iter().map(|&reg| self.result(reg, &[])).collect();
        let rows = [self.load(args[0]), self.load(args[1])];
        if bytes > 4 {
            return self.asm.gather(&to, Addresses::Pixels { rows, bytes }, bytes);
        }
        for (row, base) in rows.into_iter().enumerate() {
            self.asm.load_four(TEMP[row], Address { base, offset: 0 }, bytes);
        }
        self.asm.swap_rows_and_quads(halves(to[0]), [TEMP[0], TEMP[1]]);
    }

    pub fn store_pixels(&mut self, bytes: u8, args: &[Reg]) {
        let words: Vectors = args[2..].iter().map(|&word| self.load(word)).collect();
        let rows = [self.load(args[0]), self.load(args[1])];
        if bytes > 4 {
            return self.asm.scatter(None, Addresses::Pixels { rows, bytes }, bytes, &words);
        }
        self.asm.swap_rows_and_quads([TEMP[2], TEMP[3]], halves(words[0]));
        for (row, base) in rows.into_iter().enumerate() {
            self.asm.store_four(TEMP[2 + row], Address { base, offset: 0 }, bytes);
        }
    }

    pub fn prefetch(&mut self, args: &[Reg]) {
        let addresses = self.addresses(Lanewise { disp: 0, stride: None }, args);
        [0, 2, 5, 7].into_iter().for_each(|corner| self.asm.access_lane(PRFM, 0, addresses, corner));
    }

    /// A general register with a bit for each lane that is on, unless all are.
    fn lanes_that_are_on(&mut self, mask: Reg) -> Option<u8> {
        (self.immediate(mask) != Some(TRUE)).then(|| {
            let (mask, bits) = (self.load(mask), self.temp(Class::Scalar));
            self.asm.sign_bits(bits, mask);
            bits
        })
    }

    fn address(&mut self, base: Reg, offset: Reg, disp: i32) -> Address {
        let base = self.load(base);
        if let Some(small @ ..0x0100_0000) = self.immediate(offset) {
            return Address { base, offset: disp + small as i32 };
        }
        let offset = self.load(offset);
        self.asm.emit(ADD_SXTW, &[ADDRESS, base, offset]);
        Address { base: ADDRESS, offset: disp }
    }

    /// `args` start with the base and the offset.
    fn addresses(&mut self, Lanewise { disp, stride }: Lanewise, args: &[Reg]) -> Addresses {
        let Some(stride) = stride else {
            let (base, offsets) = (self.load(args[0]), self.load(args[1]));
            return Addresses::Listed { base: self.asm.in_register(Address { base, offset: disp }, ADDRESS), offsets };
        };
        Addresses::Strided { first: self.address(args[0], args[1], disp), stride }
    }
}

impl Addresses {
    /// The first address, if the lanes have up to a word each and lie side by side.
    fn contiguous(self, bytes: u8) -> Option<Address> {
        let Addresses::Strided { first, stride } = self else { return None };
        (bytes <= 4 && stride == bytes.into()).then_some(first)
    }

    /// The address of a lane, or else the base and the offsets.
    fn of(self, lane: usize) -> Result<Address, (u8, Phys)> {
        match self {
            Addresses::Strided { first, stride } => Ok(first.plus(stride * lane as i32)),
            Addresses::Listed { base, offsets } => Err((base, offsets)),
            Addresses::Pixels { rows, bytes } => {
                let (row, column) = pixel_of(lane);
                Ok(Address { base: rows[row], offset: column as i32 * i32::from(bytes) })
            }
        }
    }
}

impl Assembler {
    fn if_all_on(&mut self, on: u8, all: impl FnOnce(&mut Self), some: impl FnOnce(&mut Self)) {
        let (not_all, done) = (self.label(), self.label());
        self.emit(SUBS_IMMEDIATE | ((1 << LANES) - 1) << 10, &[ZERO, on]);
        self.jump_if(Condition::Equal, false, not_all);
        all(self);
        self.jump(done);
        self.bind(not_all);
        some(self);
        self.bind(done);
    }

    fn access_lane(&mut self, opcode: u32, register: u8, addresses: Addresses, lane: usize) {
        match addresses.of(lane) {
            Ok(address) => self.access(opcode, register, address),
            Err((base, offsets)) => {
                self.emit(SMOV_X | element(lane), &[SPARE, halves(offsets)[lane / 4]]);
                self.access_indexed(opcode, register, base, SPARE);
            }
        }
    }

    /// Runs `body` for each lane that is `on`, with the lane's address in [`SPARE`].
    fn each_lane(&mut self, on: Option<u8>, addresses: Addresses, body: impl Fn(&mut Self, usize)) {
        for lane in 0..LANES {
            let access = |asm: &mut Self| {
                match addresses.of(lane) {
                    Ok(address) => asm.set_address(SPARE, address),
                    Err((base, offsets)) => {
                        asm.emit(SMOV_X | element(lane), &[SPARE, halves(offsets)[lane / 4]]);
                        asm.emit(ADD | WIDE, &[SPARE, base, SPARE]);
                    }
                }
                body(asm, lane);
            };
            match on {
                Some(on) => self.if_bit(on, lane, access),
                None => access(self),
            }
        }
    }

    /// Loads the bytes of four lanes into a register each, and transposes them.
    fn gather(&mut self, to: &[Phys], addresses: Addresses, bytes: u8) {
        let [a, b, c, d] = TEMP;
        for half in 0..2 {
            (0..4).for_each(|lane| self.access_lane(load_of(bytes), TEMP[lane], addresses, 4 * half + lane));
            let word = |index: usize| to.get(index).map(|&phys| halves(phys)[half]);
            word(2).into_iter().for_each(|third| self.emit(ZIP2_4S, &[third, a, b]));
            self.emit(ZIP1_4S, &[a, a, b]);
            word(2).into_iter().for_each(|_| self.emit(ZIP2_4S, &[b, c, d]));
            self.emit(ZIP1_4S, &[c, c, d]);
            let third = word(2).unwrap_or(a);
            for (index, zip, first, second) in
                [(0, ZIP1_2D, a, c), (1, ZIP2_2D, a, c), (3, ZIP2_2D, third, b), (2, ZIP1_2D, third, b)]
            {
                word(index).into_iter().for_each(|word| self.emit(zip, &[word, first, second]));
            }
        }
    }

    fn scatter(&mut self, on: Option<u8>, addresses: Addresses, bytes: u8, words: &[Phys]) {
        let store = match bytes {
            1 => ST1_B,
            2 => ST1_H,
            _ => ST1_S_ADVANCING,
        };
        self.each_lane(on, addresses, |asm, lane| {
            words.iter().for_each(|&word| asm.emit(store | lane_field(lane), &[halves(word)[lane / 4], SPARE]));
        });
    }

    /// Unlike `ldp` and `stp`, `ld1` and `st1` access each aligned word atomically, which an atomic load or store needs.
    fn load_contiguous(&mut self, to: Phys, first: Address, bytes: u8) {
        if bytes == 4 {
            let first = self.in_register(first, SPARE);
            return self.emit(LD1_PAIR, &[halves(to)[0], first]);
        }
        (0..).zip(halves(to)).for_each(|(half, to)| self.load_four(to, first.plus(4 * half * i32::from(bytes)), bytes));
    }

    fn store_contiguous(&mut self, from: Phys, first: Address, bytes: u8) {
        if bytes == 4 {
            let first = self.in_register(first, SPARE);
            return self.emit(ST1_PAIR, &[halves(from)[0], first]);
        }
        (0..)
            .zip(halves(from))
            .for_each(|(half, from)| self.store_four(from, first.plus(4 * half * i32::from(bytes)), bytes));
    }

    /// Loads four neighbours of `bytes` each into the words of a register.
    fn load_four(&mut self, to: u8, address: Address, bytes: u8) {
        self.access(load_of(4 * bytes), to, address);
        for (_, widen) in [(1, UXTL_8B), (2, UXTL_4H)].into_iter().filter(|&(from, _)| from >= bytes) {
            self.emit(widen, &[to, to]);
        }
    }

    fn store_four(&mut self, mut from: u8, address: Address, bytes: u8) {
        for (_, narrow) in [(2, XTN_4H), (1, XTN_8B)].into_iter().filter(|&(to, _)| to >= bytes) {
            self.emit(narrow, &[TEMP[0], from]);
            from = TEMP[0];
        }
        self.access([STR_S, STR_D, STR_Q][bytes.ilog2() as usize], from, address);
    }

    /// Two rows of four pixels become two quads, and back.
    fn swap_rows_and_quads(&mut self, to: [u8; 2], [first, second]: [u8; 2]) {
        self.emit(ZIP1_2D, &[to[0], first, second]);
        self.emit(ZIP2_2D, &[to[1], first, second]);
    }
}
