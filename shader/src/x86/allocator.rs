//! Register allocation within straight-line code.
//!
//! Every virtual register has a home in memory: a slot of the frame, or the constant pool. Machine registers cache
//! them, and when one is needed the value that is wanted last makes way. A value at home costs little, since most
//! instructions take a memory operand.

use iced_x86::Code::*;

use super::assembler::Operand::{self, *};
use super::assembler::Phys;
use super::emitter::Emitter;
use super::frame;
use crate::LANES;
use crate::linear::{Content, Reg};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Scalar,
    Vector,
}

impl Class {
    pub const BOTH: [Class; 2] = [Class::Scalar, Class::Vector];

    pub fn registers(self) -> &'static [Phys] {
        match self {
            Class::Scalar => &[1, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
            Class::Vector => &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14],
        }
    }

    pub fn operand(self, phys: Phys) -> Operand {
        match self {
            Class::Scalar => R64(phys),
            Class::Vector => Ymm(phys),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Held {
    pub reg: Reg,
    /// Whether the home is out of date.
    pub dirty: bool,
}

/// What each machine register holds. Every other live value is at home.
#[derive(Clone, Copy, Default)]
pub struct State([[Option<Held>; 16]; 2]);

impl State {
    pub fn at(&mut self, class: Class, phys: Phys) -> &mut Option<Held> {
        &mut self.0[class as usize][usize::from(phys)]
    }

    pub fn find(&self, class: Class, reg: Reg) -> Option<(Phys, Held)> {
        self.held(class).find(|(_, held)| held.reg == reg)
    }

    pub fn held(&self, class: Class) -> impl Iterator<Item = (Phys, Held)> + use<> {
        (0..).zip(self.0[class as usize]).filter_map(|(phys, held)| Some((phys, held?)))
    }

    pub fn retain(&mut self, keep: impl Fn(Class, Held) -> bool) {
        for class in Class::BOTH {
            self.0[class as usize].iter_mut().for_each(|held| *held = held.filter(|&held| keep(class, held)));
        }
    }
}

/// The homes of variables. A slot is taken when first needed and is free again after its owner's death.
pub struct Slots {
    of: Vec<Option<u32>>,
    free: Vec<u32>,
    pub count: usize,
}

impl Slots {
    pub fn new(regs: usize, reserved: usize) -> Self {
        Self { of: vec![None; regs], free: Vec::new(), count: reserved }
    }

    fn get(&mut self, reg: Reg) -> usize {
        *self.of[reg.index()].get_or_insert_with(|| {
            self.free.pop().unwrap_or_else(|| {
                self.count += 1;
                self.count as u32 - 1
            })
        }) as usize
    }

    pub fn release(&mut self, reg: Reg) {
        self.free.extend(self.of[reg.index()].take());
    }
}

impl Emitter<'_> {
    pub fn class(&self, reg: Reg) -> Class {
        match self.code.regs[reg.index()] {
            Content::Vector | Content::VectorConstant(_) => Class::Vector,
            Content::Scalar | Content::ScalarConstant(_) => Class::Scalar,
        }
    }

    pub fn home(&mut self, reg: Reg) -> Operand {
        match self.code.regs[reg.index()] {
            Content::VectorConstant(lanes) => self.asm.constant(lanes),
            Content::ScalarConstant(bits) => Imm64(bits),
            Content::Vector | Content::Scalar => Mem(frame::slot(self.slots.get(reg))),
        }
    }

    /// The word in every lane of a constant, or in a scalar one.
    pub fn immediate(&self, reg: Reg) -> Option<u32> {
        match self.code.regs[reg.index()] {
            Content::VectorConstant(lanes) if lanes == [lanes[0]; LANES] => Some(lanes[0]),
            Content::ScalarConstant(bits) => u32::try_from(bits).ok(),
            _ => None,
        }
    }

    pub fn holder(&self, reg: Reg) -> Option<Phys> {
        self.state.find(self.class(reg), reg).map(|(phys, _)| phys)
    }

    /// Where a value is now. It stays there until the next register is asked for.
    pub fn peek(&mut self, reg: Reg) -> Operand {
        self.holder(reg).map(|phys| self.class(reg).operand(phys)).unwrap_or_else(|| self.home(reg))
    }

    /// Where a value is. It stays there for this step.
    pub fn place(&mut self, reg: Reg) -> Operand {
        if let Some(phys) = self.holder(reg) {
            self.lock(self.class(reg), phys);
        }
        self.peek(reg)
    }

    /// Brings a value into a register for this step.
    pub fn load(&mut self, reg: Reg) -> Phys {
        let class = self.class(reg);
        let phys = self.holder(reg).unwrap_or_else(|| {
            let phys = self.vacate(class, None);
            self.copy_value(class.operand(phys), reg);
            *self.state.at(class, phys) = Some(Held { reg, dirty: false });
            phys
        });
        self.lock(class, phys)
    }

    /// A register for this step alone.
    pub fn temp(&mut self, class: Class) -> Phys {
        let phys = self.vacate(class, None);
        self.lock(class, phys)
    }

    /// Whether this step is the last to read the value, and finds it in a register.
    pub fn is_spent(&self, reg: Reg, result: Reg) -> bool {
        (reg == result || self.life.of(reg).last == self.position) && self.holder(reg).is_some()
    }

    /// The register for a result. It may be that of one of `args`, so it must be written after they are read.
    pub fn result(&mut self, reg: Reg, args: &[Reg]) -> Phys {
        let class = self.class(reg);
        let hint = self.hints[reg.index()];
        let spent = args.iter().filter(|&&arg| self.class(arg) == class && self.is_spent(arg, reg));
        let spent: smallvec::SmallVec<[Phys; 4]> = spent.filter_map(|&arg| self.holder(arg)).collect();
        let hinted = hint.filter(|&phys| spent.contains(&phys) || self.is_free(class, phys));
        let phys = self.holder(reg).or(hinted).or(spent.first().copied()).unwrap_or_else(|| self.vacate(class, hint));
        self.define(reg, phys)
    }

    /// Records that `phys`, whose old value is spent, now holds a result.
    pub fn define(&mut self, reg: Reg, phys: Phys) -> Phys {
        let class = self.class(reg);
        if let Some(old) = self.holder(reg) {
            *self.state.at(class, old) = None;
        }
        *self.state.at(class, phys) = Some(Held { reg, dirty: true });
        self.lock(class, phys)
    }

    /// Frees what the step just emitted was the last to need.
    pub fn finish_step(&mut self) {
        self.locked = [0; 2];
        let (life, position) = (&self.life, self.position);
        self.state.retain(|_, held| life.of(held.reg).last > position);
        while let Some(&reg) = life.deaths.get(self.buried).filter(|&&reg| life.of(reg).last <= position) {
            // A loop's back edge writes the homes of what it carries, so they are released there.
            if !self.loops.iter().any(|open| open.head == life.of(reg).first) {
                self.slots.release(reg);
            }
            self.buried += 1;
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
        !self.is_locked(class, phys) && self.state.0[class as usize][usize::from(phys)].is_none()
    }

    fn vacate(&mut self, class: Class, hint: Option<Phys>) -> Phys {
        let mut candidates = hint.iter().chain(class.registers()).copied().filter(|&phys| !self.is_locked(class, phys));
        if let Some(free) = candidates.find(|&phys| self.is_free(class, phys)) {
            return free;
        }
        // A clean value leaves without a store.
        let worth_losing = |held: &Held| self.life.of(held.reg).distance(self.position) << u32::from(!held.dirty);
        let unlocked = self.state.held(class).filter(|&(phys, _)| !self.is_locked(class, phys));
        let (phys, held) = unlocked.max_by_key(|(_, held)| worth_losing(held)).expect("no step locks every register");
        if held.dirty {
            let home = self.home(held.reg);
            self.copy(class, home, class.operand(phys));
        }
        *self.state.at(class, phys) = None;
        phys
    }

    pub fn copy_value(&mut self, to: Operand, reg: Reg) {
        match (to, self.immediate(reg)) {
            (Ymm(phys), Some(0)) => self.asm.emit(VEX_Vpxor_xmm_xmm_xmmm128, &[Xmm(phys); 3]),
            _ => {
                let from = self.peek(reg);
                self.copy(self.class(reg), to, from);
            }
        }
    }
}
