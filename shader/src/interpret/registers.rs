//! The interpreter's registers, and how addresses and masks lie in them.

use std::ptr;

use crate::Lanes;
use crate::frame::Slot;
use crate::linear::Reg;

pub struct Registers<'a> {
    pub slots: &'a mut [Slot],
    /// Room for the arguments of a loop or a call.
    pub staging: &'a mut [Slot],
}

impl Registers<'_> {
    #[inline(always)]
    pub fn get(&self, reg: Reg) -> &Lanes {
        &self.slots[reg.index()].0
    }

    #[inline(always)]
    pub fn three(&self, [a, b, c]: [Reg; 3]) -> [&Lanes; 3] {
        [self.get(a), self.get(b), self.get(c)]
    }

    #[inline(always)]
    pub fn set(&mut self, reg: Reg, lanes: Lanes) {
        self.slots[reg.index()].0 = lanes;
    }

    /// Copies registers to the start of the staging slots.
    #[inline(always)]
    pub fn stage(&mut self, regs: &[Reg]) {
        for (staged, reg) in self.staging.iter_mut().zip(regs) {
            *staged = self.slots[reg.index()];
        }
    }

    /// Sets registers from the staging slots, from `first` on.
    #[inline(always)]
    pub fn unstage(&mut self, first: usize, regs: &[Reg]) {
        for (staged, reg) in self.staging[first..].iter().zip(regs) {
            self.slots[reg.index()] = *staged;
        }
    }

    /// Reads all of `values` before it writes any register, since they may overlap.
    #[inline(always)]
    pub fn carry(&mut self, regs: &[Reg], values: &[Reg]) {
        self.stage(values);
        self.unstage(0, regs);
    }
}

/// A scalar takes the first two words of its slot.
#[inline(always)]
pub fn scalar(bits: u64) -> Lanes {
    [bits as u32, (bits >> 32) as u32, 0, 0, 0, 0, 0, 0]
}

#[inline(always)]
pub fn wide(scalar: &Lanes) -> u64 {
    u64::from(scalar[1]) << 32 | u64::from(scalar[0])
}

#[inline(always)]
pub fn address(base: &Lanes, offset: u32, disp: i32) -> *mut u8 {
    let address = wide(base).wrapping_add_signed(i64::from(offset as i32) + i64::from(disp));
    ptr::with_exposed_provenance_mut(address as usize)
}

#[inline(always)]
pub fn sign_bits(mask: &Lanes) -> u32 {
    let mut bits = 0;
    for (lane, word) in mask.iter().enumerate() {
        bits |= word >> 31 << lane;
    }
    bits
}
