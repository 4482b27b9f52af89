//! Copies between registers and homes, singly and as the set that takes one register state to another.

use iced_x86::Code::*;

use super::allocator::{Class, State};
use super::assembler::Operand::{self, *};
use super::assembler::{RAX, SCRATCH};
use super::emitter::Emitter;
use super::frame;
use crate::linear::Reg;

#[derive(Clone, Copy)]
pub struct Move {
    class: Class,
    to: Operand,
    from: Operand,
}

impl Emitter<'_> {
    /// Leaves the flags alone.
    pub fn copy(&mut self, class: Class, to: Operand, from: Operand) {
        match (class, to, from) {
            _ if to == from => {}
            (_, Mem(_), Mem(_) | Imm64(_)) => {
                let through = if class == Class::Vector { Ymm(SCRATCH) } else { R64(RAX) };
                self.copy(class, through, from);
                self.copy(class, to, through);
            }
            (Class::Vector, Mem(_), _) => self.asm.emit(VEX_Vmovups_ymmm256_ymm, &[to, from]),
            (Class::Vector, ..) => self.asm.emit(VEX_Vmovups_ymm_ymmm256, &[to, from]),
            (Class::Scalar, Mem(_), _) => self.asm.emit(Mov_rm64_r64, &[to, from]),
            (Class::Scalar, R64(phys), Imm64(bits @ ..=0xffff_ffff)) => {
                self.asm.emit(Mov_r32_imm32, &[R32(phys), Imm32(bits as i32)]);
            }
            (Class::Scalar, _, Imm64(_)) => self.asm.emit(Mov_r64_imm64, &[to, from]),
            (Class::Scalar, ..) => self.asm.emit(Mov_r64_rm64, &[to, from]),
        }
    }

    /// The moves along an edge. `carried` gives registers new values as `(register, value)`; the others matter only
    /// if they are `live`.
    pub fn edge(
        &mut self,
        from: &State,
        to: &State,
        carried: &[(Reg, Reg)],
        live: impl Fn(&Self, Reg) -> bool,
    ) -> Vec<Move> {
        let mut moves = Vec::new();
        let is_carried = |reg| carried.iter().any(|&(carried, _)| carried == reg);
        for &(reg, value) in carried {
            let class = self.class(reg);
            moves.push(Move { class, to: self.place_in(to, reg), from: self.place_in(from, value) });
        }
        for class in Class::BOTH {
            for (phys, held) in to.held(class).filter(|(_, held)| !is_carried(held.reg)) {
                moves.push(Move { class, to: class.operand(phys), from: self.place_in(from, held.reg) });
            }
            for (phys, held) in from.held(class).filter(|(_, held)| held.dirty && !is_carried(held.reg)) {
                if live(self, held.reg) && !to.find(class, held.reg).is_some_and(|(_, there)| there.dirty) {
                    moves.push(Move { class, to: self.home(held.reg), from: class.operand(phys) });
                }
            }
        }
        moves.retain(|m| m.to != m.from);
        moves
    }

    fn place_in(&mut self, state: &State, reg: Reg) -> Operand {
        let class = self.class(reg);
        state.find(class, reg).map(|(phys, _)| class.operand(phys)).unwrap_or_else(|| self.home(reg))
    }

    /// Emits moves that happen as if all at once.
    pub fn shuffle(&mut self, mut moves: Vec<Move>) {
        while let Some(&last) = moves.last() {
            match moves.iter().rposition(|m| moves.iter().all(|other| other.from != m.to)) {
                Some(ready) => {
                    let Move { class, to, from } = moves.swap_remove(ready);
                    self.copy(class, to, from);
                }
                None => {
                    // Only cycles are left. Setting one value aside opens its cycle.
                    let aside = Mem(frame::scratch(0));
                    self.copy(last.class, aside, last.to);
                    moves.iter_mut().filter(|m| m.from == last.to).for_each(|m| m.from = aside);
                }
            }
        }
    }
}
