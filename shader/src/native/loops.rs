//! Which values stay in registers across a loop, and the moves on its entry and its back edge.

use rustc_hash::FxHashMap;

use super::allocator::{Cached, State};
use super::{CHECK_TIME, Class, Emitter, InstructionSet, Label};
use crate::linear::{Content, Reg, Regs, Step, Target};

/// Registers of each class that a loop's head leaves free, however much the loop carries.
const KEPT_FREE: usize = 3;

pub struct OpenLoop {
    pub head: u32,
    top: Label,
    state: State,
    carried: Regs,
}

impl<I: InstructionSet> Emitter<'_, I> {
    pub fn begin_loop(&mut self, target: Target, carried: &Regs, first: &[Reg]) {
        let (head, repeat) = (self.position, self.liveness.repeats[target.index()]);
        let body = &self.code.steps[head as usize..repeat.unwrap_or(head) as usize];
        let pairs: Vec<(Reg, Reg)> = carried.iter().copied().zip(first.iter().copied()).collect();
        let mut state = State::default();
        for class in Class::ALL {
            self.plan_loop(class, body, &pairs, &mut state);
        }
        let moves = self.edge(&self.state.clone(), &state, &pairs, |this, reg| this.liveness.of(reg).last > head);
        self.parallel_move(moves);
        self.state = state;

        let Some(back) = body.last() else { return };
        for (&reg, next) in carried.iter().zip(&back.args) {
            self.hints[next.index()] = self.holder(reg);
        }
        let top = self.asm.label();
        self.asm.bind(top);
        self.loops.push(OpenLoop { head, top, state, carried: carried.clone() });
    }

    /// Assigns registers to the values that the loop carries. Those that the body then does not need go to the
    /// loop invariants that it uses most.
    fn plan_loop(&self, class: Class, body: &[Step], carried: &[(Reg, Reg)], state: &mut State) {
        let registers = self.asm.registers(class);
        let total = registers.len();
        if total == 0 {
            return;
        }
        let carried = carried.iter().filter(|&&(reg, _)| self.class(reg) == class).take(total - KEPT_FREE);
        let (peak, outer) = self.pressure(class, body, carried.clone().count());
        let outer = outer.into_iter().take(total.saturating_sub(peak + 1)).map(|reg| (reg, reg));
        let mut unassigned = Vec::new();
        for (reg, source) in outer.chain(carried.copied()) {
            let range = self.liveness.of(reg);
            let held = Cached { reg, dirty: range.rewritten || range.first == self.position };
            match self.holder(source) {
                Some(phys) if !state.is_used(class, phys) => state.set(class, phys, held),
                _ => unassigned.push(held),
            }
        }
        // From the top, since the work in the loop takes registers from the bottom.
        for &phys in registers.iter().rev() {
            if let Some(held) = unassigned.pop_if(|_| !state.is_used(class, phys)) {
                state.set(class, phys, held);
            }
        }
    }

    /// The most values made in a loop that are live at once, and the values from outside, most mentioned first.
    fn pressure(&self, class: Class, body: &[Step], carried: usize) -> (usize, Vec<Reg>) {
        let head = self.position;
        let mut mentions: FxHashMap<Reg, u32> = FxHashMap::default();
        let (mut live, mut peak) = (carried, carried);
        for (position, step) in (head + 1..).zip(body) {
            let regs = || step.args.iter().chain(&step.results);
            for (index, &reg) in regs().enumerate().filter(|&(_, &reg)| self.class(reg) == class) {
                let range = self.liveness.of(reg);
                if range.first < head {
                    if !matches!(self.code.regs[reg.index()], Content::ScalarConstant(_)) {
                        *mentions.entry(reg).or_default() += 1 + u32::from(range.rewritten);
                    }
                } else if !regs().take(index).any(|&earlier| earlier == reg) {
                    live =
                        (live + usize::from(range.first == position)).saturating_sub((range.last == position).into());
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
        let moves = self.edge(&self.state.clone(), &state, &pairs, |this, reg| this.liveness.of(reg).first < head);
        self.parallel_move(moves);
        self.asm.count_iteration(top);
        self.asm.call_host(CHECK_TIME, 0, self.stop);
        self.asm.goto(top);
        carried.into_iter().for_each(|reg| self.slots.release(reg));
        self.reachable = false;
    }
}
