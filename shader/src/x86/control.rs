//! Jumps, loops, calls and barriers, and the register states that must agree across them.
//!
//! A label takes the state of the code that falls into it. Jumps that arrive with another state go through a stub at
//! the end of the routine, so the common path pays nothing.

use iced_x86::Code::{self, *};
use iced_x86::Register;
use rustc_hash::FxHashMap;

use super::allocator::{Class, Held, State};
use super::assembler::Operand::*;
use super::assembler::{Label, RAX, RDX};
use super::emitter::Emitter;
use super::moves::Move;
use super::{executable, frame};
use crate::linear::{Content, Reg, Regs, Step, Target};

/// Registers of each class that a loop's head leaves free, however much the loop carries.
const HEADROOM: usize = 3;

#[derive(Clone)]
pub struct Edge {
    landing: Label,
    state: State,
}

pub struct OpenLoop {
    pub head: u32,
    top: Label,
    state: State,
    carried: Regs,
}

pub struct Stub {
    landing: Label,
    moves: Vec<Move>,
    then: Label,
}

impl Emitter<'_> {
    pub fn jump(&mut self, code: Code, target: Target) {
        let landing = self.asm.label();
        self.asm.jump(code, landing);
        self.edges[target.index()].push(Edge { landing, state: self.state });
        self.reachable &= code != Jmp_rel32_64;
    }

    pub fn label(&mut self, target: Target) {
        let edges = std::mem::take(&mut self.edges[target.index()]);
        if let (false, Some(last)) = (self.reachable, edges.last()) {
            (self.state, self.reachable) = (last.state, true);
        }
        // Loading a clean value on some edges would cost as much as reading it from home later.
        let (life, position) = (&self.life, self.position);
        let everywhere = |class, reg| edges.iter().all(|edge| edge.state.find(class, reg).is_some());
        self.state
            .retain(|class, held| life.of(held.reg).last > position && (held.dirty || everywhere(class, held.reg)));

        let (here, state) = (self.asm.label(), self.state);
        self.asm.bind(here);
        for Edge { landing, state: from } in edges {
            let moves = self.edge(&from, &state, &[], |this, reg| this.life.of(reg).last > position);
            if moves.is_empty() { self.asm.bind(landing) } else { self.stubs.push(Stub { landing, moves, then: here }) }
        }
    }

    pub fn begin_loop(&mut self, target: Target, carried: &Regs, first: &[Reg]) {
        let (head, repeat) = (self.position, self.life.repeats[target.index()]);
        let body = &self.code.steps[head as usize..repeat.unwrap_or(head) as usize];
        let pairs: Vec<(Reg, Reg)> = carried.iter().copied().zip(first.iter().copied()).collect();
        let mut state = State::default();
        for class in Class::BOTH {
            self.plan_loop(class, body, &pairs, &mut state);
        }
        let moves = self.edge(&self.state.clone(), &state, &pairs, |this, reg| this.life.of(reg).last > head);
        self.shuffle(moves);
        self.state = state;

        let Some(back) = body.last() else { return };
        for (&reg, next) in carried.iter().zip(&back.args) {
            self.hints[next.index()] = self.holder(reg);
        }
        let top = self.asm.label();
        self.asm.bind(top);
        self.loops.push(OpenLoop { head, top, state, carried: carried.clone() });
    }

    /// Gives registers to what the loop carries, and those that its own work leaves over to the values from outside
    /// that it mentions most.
    fn plan_loop(&self, class: Class, body: &[Step], carried: &[(Reg, Reg)], state: &mut State) {
        let total = class.registers().len();
        let carried = carried.iter().filter(|&&(reg, _)| self.class(reg) == class).take(total - HEADROOM);
        let (peak, outer) = self.survey(class, body, carried.clone().count());
        let outer = outer.into_iter().take(total.saturating_sub(peak + 1)).map(|reg| (reg, reg));
        let mut homeless = Vec::new();
        for (reg, source) in outer.chain(carried.copied()) {
            let life = self.life.of(reg);
            let held = Some(Held { reg, dirty: life.rewritten || life.first == self.position });
            match self.holder(source).map(|phys| state.at(class, phys)) {
                Some(place @ None) => *place = held,
                _ => homeless.push(held),
            }
        }
        // From the top, since the work in the loop takes registers from the bottom.
        for &phys in class.registers().iter().rev() {
            let place = state.at(class, phys);
            *place = place.or_else(|| homeless.pop().flatten());
        }
    }

    /// The most values made in a loop that are live at once, and the values from outside, most mentioned first.
    fn survey(&self, class: Class, body: &[Step], carried: usize) -> (usize, Vec<Reg>) {
        let head = self.position;
        let mut mentions: FxHashMap<Reg, u32> = FxHashMap::default();
        let (mut live, mut peak) = (carried, carried);
        for (position, step) in (head + 1..).zip(body) {
            let regs = || step.args.iter().chain(&step.results);
            for (index, &reg) in regs().enumerate().filter(|&(_, &reg)| self.class(reg) == class) {
                let life = self.life.of(reg);
                if life.first < head {
                    if !matches!(self.code.regs[reg.index()], Content::ScalarConstant(_)) {
                        *mentions.entry(reg).or_default() += 1 + u32::from(life.rewritten);
                    }
                } else if !regs().take(index).any(|&earlier| earlier == reg) {
                    live = (live + usize::from(life.first == position)).saturating_sub((life.last == position).into());
                }
            }
            peak = peak.max(live);
        }
        let mut outer: Vec<Reg> = mentions.keys().copied().collect();
        outer.sort_unstable_by_key(|reg| (std::cmp::Reverse(mentions[reg]), reg.0));
        (peak, outer)
    }

    pub fn repeat(&mut self, next: &[Reg]) {
        let OpenLoop { head, top, state, carried } = self.loops.pop().expect("a loop has begun");
        let pairs: Vec<(Reg, Reg)> = carried.iter().copied().zip(next.iter().copied()).collect();
        let moves = self.edge(&self.state.clone(), &state, &pairs, |this, reg| this.life.of(reg).first < head);
        self.shuffle(moves);
        self.asm.emit(Dec_rm32, &[Mem(frame::FUEL)]);
        self.asm.jump(Jne_rel32_64, top);
        self.call_host(executable::CHECK_TIME, 0);
        self.asm.jump(Jmp_rel32_64, top);
        carried.into_iter().for_each(|reg| self.slots.release(reg));
        self.reachable = false;
    }

    pub fn call(&mut self, function: usize, step: &Step) {
        for (index, &arg) in step.args.iter().enumerate() {
            self.copy_value(Mem(frame::scratch(index)), arg);
        }
        self.call_host(function, step.io_len());
        for (index, &reg) in step.results.iter().enumerate() {
            self.locked = [0; 2];
            let result = self.result(reg, &[]);
            self.copy(Class::Vector, Ymm(result), Mem(frame::scratch(1 + index)));
        }
    }

    /// Keeps every register that can be allocated.
    fn call_host(&mut self, function: usize, io_len: usize) {
        self.asm.emit(Mov_rm32_imm32, &[Mem(frame::IO_LEN), Imm32(io_len as i32)]);
        self.copy(Class::Scalar, R64(RDX), Imm64(function as u64));
        self.copy(Class::Scalar, R64(RAX), Imm64(executable::host_gate() as u64));
        self.asm.emit(Call_rm64, &[R64(RAX)]);
        self.asm.emit(Test_rm8_r8, &[Named(Register::AL); 2]);
        self.asm.jump(Je_rel32_64, self.stop);
    }

    pub fn barrier(&mut self) {
        let state = std::mem::take(&mut self.state);
        let moves = self.edge(&state, &State::default(), &[], |_, _| true);
        self.shuffle(moves);
        let resume = self.asm.label();
        self.asm.address_of(RAX, resume);
        self.copy(Class::Scalar, Mem(frame::RESUME), R64(RAX));
        self.leave_with(frame::AT_BARRIER);
        self.asm.bind(resume);
    }

    pub fn emit_stubs(&mut self) {
        for Stub { landing, moves, then } in std::mem::take(&mut self.stubs) {
            self.asm.bind(landing);
            self.shuffle(moves);
            self.asm.jump(Jmp_rel32_64, then);
        }
        self.asm.bind(self.stop);
        self.leave_with(frame::STOPPED);
    }
}
