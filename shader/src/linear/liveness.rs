//! Where each virtual register is needed. A register is live from its first write to its last mention, or to the end
//! of a loop that mentions it and began after that write.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Action, Code, Reg};

#[derive(Clone, Default)]
pub struct LiveRange {
    /// The position of the first write; zero for a constant. Steps count from one.
    pub first: u32,
    pub last: u32,
    pub rewritten: bool,
    mentions: SmallVec<[u32; 4]>,
}

pub struct Liveness {
    ranges: Vec<LiveRange>,
    /// The position of each loop's `Repeat`, if it has one.
    pub repeats: Vec<Option<u32>>,
    /// The variables, ordered by the end of their live ranges.
    pub by_expiry: Vec<Reg>,
}

impl LiveRange {
    /// How many steps away the next mention is.
    pub fn distance(&self, position: u32) -> u32 {
        let next = self.mentions.get(self.mentions.partition_point(|&at| at < position));
        next.map_or(u32::MAX / 4, |next| next - position)
    }
}

impl Liveness {
    pub fn new(code: &Code) -> Self {
        let mut repeats = vec![None; code.targets];
        for (position, step) in (1..).zip(&code.steps) {
            if let Action::Repeat(target) = step.action {
                repeats[target.index()] = Some(position);
            }
        }
        let mut ranges = vec![LiveRange::default(); code.regs.len()];
        let mut loops: Vec<Range<u32>> = Vec::new();
        for (position, step) in (1..).zip(&code.steps) {
            for reg in &step.results {
                let range = &mut ranges[reg.index()];
                range.rewritten = range.first != 0;
                range.first = if range.rewritten { range.first } else { position };
            }
            for reg in step.args.iter().chain(&step.results) {
                let range = &mut ranges[reg.index()];
                let around = loops.iter().find(|open| open.start > range.first);
                range.last = range.last.max(around.map_or(position, |open| open.end));
                range.mentions.push(position);
            }
            match step.action {
                Action::Loop(target) => loops.extend(repeats[target.index()].map(|repeat| position..repeat)),
                Action::Repeat(_) => drop(loops.pop()),
                _ => {}
            }
        }
        let is_variable = |reg: &Reg| code.regs[reg.index()].is_variable();
        let mut by_expiry: Vec<Reg> =
            (0..ranges.len() as u32).map(Reg).filter(|reg| ranges[reg.index()].last != 0).filter(is_variable).collect();
        by_expiry.sort_unstable_by_key(|reg| ranges[reg.index()].last);
        Self { ranges, repeats, by_expiry }
    }

    pub fn of(&self, reg: Reg) -> &LiveRange {
        &self.ranges[reg.index()]
    }
}
