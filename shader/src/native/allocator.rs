//! Register allocation within straight-line code.
//!
//! Every virtual register has a place in memory: a spill slot of the frame, or the constant pool. Machine registers
//! cache those, and when none is free the value whose next use is furthest away is evicted.

use super::{Emitter, InstructionSet};
use crate::LANES;
use crate::linear::{Content, Reg};

/// The number of a machine register, of either class.
pub type Phys = u8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Scalar,
    Vector,
    /// Twice as wide, in registers of its own.
    Wide,
}

impl Class {
    pub const ALL: [Class; 3] = [Class::Scalar, Class::Vector, Class::Wide];
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Cached {
    pub reg: Reg,
    /// Whether the spill slot is out of date.
    pub dirty: bool,
}

/// What the machine registers of one class hold.
#[derive(Clone, Copy)]
struct File {
    regs: [Reg; u32::BITS as usize],
    /// A bit for each register.
    used: u32,
    dirty: u32,
}

/// What each machine register holds. Every other live value is in memory.
#[derive(Clone, Copy)]
pub struct State([File; Class::ALL.len()]);

impl Default for State {
    fn default() -> Self {
        Self([File { regs: [Reg(0); _], used: 0, dirty: 0 }; _])
    }
}

/// The numbers of the bits that are set.
fn bits(mut set: u32) -> impl Iterator<Item = Phys> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then_some(set.trailing_zeros() as Phys);
        set &= set.wrapping_sub(1);
        lowest
    })
}

impl State {
    pub fn is_used(&self, class: Class, phys: Phys) -> bool {
        self.0[class as usize].used >> phys & 1 != 0
    }

    pub fn set(&mut self, class: Class, phys: Phys, Cached { reg, dirty }: Cached) {
        let file = &mut self.0[class as usize];
        file.regs[usize::from(phys)] = reg;
        file.used |= 1 << phys;
        file.dirty = file.dirty & !(1 << phys) | u32::from(dirty) << phys;
    }

    fn clear(&mut self, class: Class, phys: Phys) {
        self.0[class as usize].used &= !(1 << phys);
    }

    fn at(&self, class: Class, phys: Phys) -> Cached {
        let file = &self.0[class as usize];
        Cached { reg: file.regs[usize::from(phys)], dirty: file.dirty >> phys & 1 != 0 }
    }

    pub fn find(&self, class: Class, reg: Reg) -> Option<(Phys, Cached)> {
        let file = &self.0[class as usize];
        bits(file.used).find(|&phys| file.regs[usize::from(phys)] == reg).map(|phys| (phys, self.at(class, phys)))
    }

    pub fn held(&self, class: Class) -> impl Iterator<Item = (Phys, Cached)> {
        bits(self.0[class as usize].used).map(move |phys| (phys, self.at(class, phys)))
    }

    pub fn retain(&mut self, keep: impl Fn(Class, Cached) -> bool) {
        for class in Class::ALL {
            for phys in bits(self.0[class as usize].used) {
                if !keep(class, self.at(class, phys)) {
                    self.clear(class, phys);
                }
            }
        }
    }
}

/// The spill slots. One is taken when first needed, and is free again once its register's live range has ended. A wide
/// vector takes two, from an even one on.
pub struct Slots {
    /// With the index of its list of free ones.
    of: Vec<Option<(u32, usize)>>,
    free: [Vec<u32>; 2],
    pub count: usize,
}

impl Slots {
    pub fn new(regs: usize, reserved: usize) -> Self {
        Self { of: vec![None; regs], free: Default::default(), count: reserved }
    }

    fn get(&mut self, reg: Reg, class: Class) -> usize {
        let list = usize::from(class == Class::Wide);
        let (slot, _) = *self.of[reg.index()].get_or_insert_with(|| {
            let fresh = || {
                self.count = self.count.next_multiple_of(1 + list) + 1 + list;
                (self.count - 1 - list) as u32
            };
            (self.free[list].pop().unwrap_or_else(fresh), list)
        });
        slot as usize
    }

    pub fn release(&mut self, reg: Reg) {
        if let Some((slot, list)) = self.of[reg.index()].take() {
            self.free[list].push(slot);
        }
    }
}

impl<I: InstructionSet> Emitter<'_, I> {
    pub fn class(&self, reg: Reg) -> Class {
        match self.code.regs[reg.index()] {
            Content::Vector | Content::VectorConstant(_) => Class::Vector,
            Content::Scalar | Content::ScalarConstant(_) => Class::Scalar,
            Content::Wide | Content::WideConstant(_) => Class::Wide,
        }
    }

    pub fn in_memory(&mut self, reg: Reg) -> I::Operand {
        match self.code.regs[reg.index()] {
            Content::VectorConstant(lanes) | Content::WideConstant(lanes) => {
                self.asm.vector_constant(self.class(reg), lanes)
            }
            Content::ScalarConstant(bits) => I::scalar_constant(bits),
            Content::Vector | Content::Scalar | Content::Wide => I::slot(self.slots.get(reg, self.class(reg))),
        }
    }

    /// The word in every lane of a constant, or in a scalar one.
    pub fn immediate(&self, reg: Reg) -> Option<u32> {
        match self.code.regs[reg.index()] {
            Content::VectorConstant(lanes) | Content::WideConstant(lanes) if lanes == [lanes[0]; LANES] => {
                Some(lanes[0])
            }
            Content::ScalarConstant(bits) => u32::try_from(bits).ok(),
            _ => None,
        }
    }

    pub fn holder(&self, reg: Reg) -> Option<Phys> {
        self.state.find(self.class(reg), reg).map(|(phys, _)| phys)
    }

    /// Where a value is now. It stays there until the next register is asked for.
    pub fn peek(&mut self, reg: Reg) -> I::Operand {
        self.holder(reg).map(|phys| I::register(self.class(reg), phys)).unwrap_or_else(|| self.in_memory(reg))
    }

    /// Where a value is. It stays there for this step.
    pub fn place(&mut self, reg: Reg) -> I::Operand {
        if let Some(phys) = self.holder(reg) {
            self.lock(self.class(reg), phys);
        }
        self.peek(reg)
    }

    /// Brings a value into a register for this step.
    pub fn load(&mut self, reg: Reg) -> Phys {
        let class = self.class(reg);
        let phys = self.holder(reg).unwrap_or_else(|| {
            let phys = self.free_register(class, None);
            self.copy_value(I::register(class, phys), reg);
            self.state.set(class, phys, Cached { reg, dirty: false });
            phys
        });
        self.lock(class, phys)
    }

    /// A register for this step alone.
    pub fn temp(&mut self, class: Class) -> Phys {
        let phys = self.free_register(class, None);
        self.lock(class, phys)
    }

    /// Whether this step is the last to read the value, and finds it in a register.
    pub fn dies_here(&self, reg: Reg, result: Reg) -> bool {
        (reg == result || self.liveness.of(reg).last == self.position) && self.holder(reg).is_some()
    }

    /// The register for a result. It may be that of one of `args`, so it must be written after they are read.
    pub fn result(&mut self, reg: Reg, args: &[Reg]) -> Phys {
        let class = self.class(reg);
        let hint = self.hints[reg.index()];
        let dying = args.iter().filter(|&&arg| self.class(arg) == class && self.dies_here(arg, reg));
        let dying: smallvec::SmallVec<[Phys; 4]> = dying.filter_map(|&arg| self.holder(arg)).collect();
        let hinted = hint.filter(|&phys| dying.contains(&phys) || self.is_free(class, phys));
        let phys =
            self.holder(reg).or(hinted).or(dying.first().copied()).unwrap_or_else(|| self.free_register(class, hint));
        self.define(reg, phys)
    }

    /// Records that `phys`, whose old value is dead, now holds a result.
    pub fn define(&mut self, reg: Reg, phys: Phys) -> Phys {
        let class = self.class(reg);
        if let Some(old) = self.holder(reg) {
            self.state.clear(class, old);
        }
        self.state.set(class, phys, Cached { reg, dirty: true });
        self.lock(class, phys)
    }

    /// Frees what the step just emitted was the last to need.
    pub fn finish_step(&mut self) {
        self.locked = [0; _];
        let (liveness, position) = (&self.liveness, self.position);
        self.state.retain(|_, held| liveness.of(held.reg).last > position);
        while let Some(&reg) =
            liveness.by_expiry.get(self.next_expiry).filter(|&&reg| liveness.of(reg).last <= position)
        {
            // A loop's back edge writes the spill slots of what it carries, so they are released there.
            if !self.loops.iter().any(|open| open.head == liveness.of(reg).first) {
                self.slots.release(reg);
            }
            self.next_expiry += 1;
        }
    }

    fn lock(&mut self, class: Class, phys: Phys) -> Phys {
        self.locked[class as usize] |= 1 << phys;
        phys
    }

    fn is_locked(&self, class: Class, phys: Phys) -> bool {
        self.locked[class as usize] >> phys & 1 != 0
    }

    fn is_free(&self, class: Class, phys: Phys) -> bool {
        !self.is_locked(class, phys) && !self.state.is_used(class, phys)
    }

    fn free_register(&mut self, class: Class, hint: Option<Phys>) -> Phys {
        let mut candidates =
            hint.iter().chain(self.asm.registers(class)).copied().filter(|&phys| !self.is_locked(class, phys));
        if let Some(free) = candidates.find(|&phys| self.is_free(class, phys)) {
            return free;
        }
        // A clean value leaves without a store.
        let eviction_score =
            |held: &Cached| self.liveness.of(held.reg).distance(self.position) << u32::from(!held.dirty);
        let unlocked = self.state.held(class).filter(|&(phys, _)| !self.is_locked(class, phys));
        let (phys, held) = unlocked.max_by_key(|(_, held)| eviction_score(held)).expect("no step locks every register");
        if held.dirty {
            let slot = self.in_memory(held.reg);
            self.asm.copy(class, slot, I::register(class, phys));
        }
        self.state.clear(class, phys);
        phys
    }

    pub fn copy_value(&mut self, to: I::Operand, reg: Reg) {
        match (self.class(reg), self.immediate(reg)) {
            (class @ (Class::Vector | Class::Wide), Some(0)) => self.asm.clear_vector(class, to),
            (class, _) => {
                let from = self.peek(reg);
                self.asm.copy(class, to, from);
            }
        }
    }
}
