//! Jumps, calls and barriers, and the register states that must agree across them.
//!
//! A label takes the state of the code that falls into it. Jumps that arrive with another state go through a stub at
//! the end of the routine, so the common path pays nothing.

use super::allocator::State;
use super::frame::{self, Exit};
use super::moves::Move;
use super::{Class, Emitter, InstructionSet, Label};
use crate::ir::Op;
use crate::linear::{Reg, Step, Target};

#[derive(Clone)]
pub struct Edge {
    landing: Label,
    state: State,
}

pub struct Stub<Operand> {
    landing: Label,
    moves: Vec<Move<Operand>>,
    then: Label,
}

impl<I: InstructionSet> Emitter<'_, I> {
    pub fn jump(&mut self, target: Target) {
        let landing = self.asm.label();
        self.asm.goto(landing);
        self.edges[target.index()].push(Edge { landing, state: self.state });
        self.reachable = false;
    }

    pub fn branch(&mut self, compare: Op, when: bool, args: &[Reg], target: Target) {
        let landing = self.asm.label();
        I::branch(self, compare, when, args, landing);
        self.edges[target.index()].push(Edge { landing, state: self.state });
    }

    pub fn label(&mut self, target: Target) {
        let edges = std::mem::take(&mut self.edges[target.index()]);
        if let (false, Some(last)) = (self.reachable, edges.last()) {
            (self.state, self.reachable) = (last.state, true);
        }
        // Loading a clean value on some edges would cost as much as reading it from memory later.
        let (liveness, position) = (&self.liveness, self.position);
        let everywhere = |class, reg| edges.iter().all(|edge| edge.state.find(class, reg).is_some());
        self.state
            .retain(|class, held| liveness.of(held.reg).last > position && (held.dirty || everywhere(class, held.reg)));

        let (here, state) = (self.asm.label(), self.state);
        self.asm.bind(here);
        for Edge { landing, state: from } in edges {
            let moves = self.edge(&from, &state, &[], |this, reg| this.liveness.of(reg).last > position);
            if moves.is_empty() { self.asm.bind(landing) } else { self.stubs.push(Stub { landing, moves, then: here }) }
        }
    }

    pub fn call(&mut self, function: usize, step: &Step) {
        for (index, &arg) in step.args.iter().enumerate() {
            self.copy_value(I::slot(frame::scratch(index)), arg);
        }
        self.spill_all();
        self.asm.call_host(function, step.io_len(), self.stop);
        for (index, &reg) in step.results.iter().enumerate() {
            self.locked = [0; _];
            let result = self.result(reg, &[]);
            self.asm.copy(Class::Vector, I::register(Class::Vector, result), I::slot(frame::scratch(1 + index)));
        }
    }

    /// Leaves every value that is needed after this step in memory. No scratch vector changes.
    fn spill_all(&mut self) {
        let state = std::mem::take(&mut self.state);
        let moves = self.edge(&state, &State::default(), &[], |this, reg| this.liveness.of(reg).last > this.position);
        self.parallel_move(moves);
    }

    pub fn barrier(&mut self) {
        self.spill_all();
        let resume = self.asm.label();
        self.asm.set_resume(resume);
        self.asm.leave_with(Exit::AtBarrier);
        self.asm.bind(resume);
        self.asm.prologue();
    }

    pub fn emit_stubs(&mut self) {
        for Stub { landing, moves, then } in std::mem::take(&mut self.stubs) {
            self.asm.bind(landing);
            self.parallel_move(moves);
            self.asm.goto(then);
        }
        self.asm.bind(self.stop);
        self.asm.leave_with(Exit::Stopped);
    }
}
