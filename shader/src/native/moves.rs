//! The parallel moves that take one register state to another.

use super::allocator::State;
use super::{Class, Emitter, InstructionSet, frame};
use crate::linear::Reg;

#[derive(Clone, Copy)]
pub struct Move<Operand> {
    class: Class,
    to: Operand,
    from: Operand,
}

impl<I: InstructionSet> Emitter<'_, I> {
    /// The moves along an edge. `carried` gives registers new values as `(register, value)`; the others matter only
    /// if they are `live`.
    pub fn edge(
        &mut self,
        from: &State,
        to: &State,
        carried: &[(Reg, Reg)],
        live: impl Fn(&Self, Reg) -> bool,
    ) -> Vec<Move<I::Operand>> {
        let mut moves = Vec::new();
        let is_carried = |reg| carried.iter().any(|&(carried, _)| carried == reg);
        for &(reg, value) in carried {
            let class = self.class(reg);
            moves.push(Move { class, to: self.place_in(to, reg), from: self.place_in(from, value) });
        }
        for class in Class::ALL {
            for (phys, held) in to.held(class).filter(|(_, held)| !is_carried(held.reg)) {
                moves.push(Move { class, to: I::register(class, phys), from: self.place_in(from, held.reg) });
            }
            for (phys, held) in from.held(class).filter(|(_, held)| held.dirty && !is_carried(held.reg)) {
                if live(self, held.reg) && !to.find(class, held.reg).is_some_and(|(_, there)| there.dirty) {
                    moves.push(Move { class, to: self.in_memory(held.reg), from: I::register(class, phys) });
                }
            }
        }
        moves.retain(|m| m.to != m.from);
        moves
    }

    fn place_in(&mut self, state: &State, reg: Reg) -> I::Operand {
        let class = self.class(reg);
        state.find(class, reg).map(|(phys, _)| I::register(class, phys)).unwrap_or_else(|| self.in_memory(reg))
    }

    /// Emits moves that happen as if all at once.
    pub fn parallel_move(&mut self, mut moves: Vec<Move<I::Operand>>) {
        while let Some(&last) = moves.last() {
            match moves.iter().rposition(|m| moves.iter().all(|other| other.from != m.to)) {
                Some(ready) => {
                    let Move { class, to, from } = moves.swap_remove(ready);
                    self.asm.copy(class, to, from);
                }
                None => {
                    // Only cycles are left. Setting one value aside opens its cycle.
                    let aside = I::slot(frame::scratch(0));
                    self.asm.copy(last.class, aside, last.to);
                    moves.iter_mut().filter(|m| m.from == last.to).for_each(|m| m.from = aside);
                }
            }
        }
    }
}
