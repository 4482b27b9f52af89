//! Removes the steps that no effect depends on, and the registers that a loop carries for nothing.

use smallvec::SmallVec;

use super::{Action, Code, Reg, Regs};

pub fn run(mut code: Code) -> Code {
    let mut writers: Vec<SmallVec<[u32; 4]>> = vec![SmallVec::new(); code.regs.len()];
    let mut repeats = vec![None; code.targets];
    let mut work: Vec<Reg> = Vec::new();
    for (position, step) in code.steps.iter().enumerate().filter(|(_, step)| step.action != Action::Nop) {
        step.results.iter().for_each(|reg| writers[reg.index()].push(position as u32));
        match step.action {
            Action::Repeat(target) => repeats[target.index()] = Some(position),
            Action::Loop(_) => {}
            action if has_effect(action) => work.extend(&step.args),
            _ => {}
        }
    }

    let mut live = vec![false; code.regs.len()];
    while let Some(reg) = work.pop() {
        if std::mem::replace(&mut live[reg.index()], true) {
            continue;
        }
        for step in writers[reg.index()].iter().map(|&position| &code.steps[position as usize]) {
            match step.action {
                Action::Loop(target) => {
                    // A loop's registers are numbered in the order of its results.
                    let index = step.results.partition_point(|carried| carried.0 < reg.0);
                    work.push(step.args[index]);
                    work.extend(repeats[target.index()].map(|repeat| code.steps[repeat].args[index]));
                }
                _ => work.extend(&step.args),
            }
        }
    }

    for position in 0..code.steps.len() {
        let Action::Loop(target) = code.steps[position].action else { continue };
        let carried = code.steps[position].results.clone();
        let kept = |regs: &Regs| regs.iter().zip(&carried).filter(|(_, c)| live[c.index()]).map(|(&r, _)| r).collect();
        code.steps[position].results = kept(&carried);
        for edge in [Some(position), repeats[target.index()]].into_iter().flatten() {
            code.steps[edge].args = kept(&code.steps[edge].args);
        }
    }
    code.steps.retain(|step| {
        step.action != Action::Nop && (has_effect(step.action) || step.results.iter().any(|reg| live[reg.index()]))
    });
    code
}

fn has_effect(action: Action) -> bool {
    use Action::*;
    matches!(action, Store { .. } | StorePixels { .. } | Atomic(_) | Call { .. } | Prefetch | Fence(_) | Barrier)
        || matches!(action, Label(_) | Jump(_) | Branch { .. } | Loop(_) | Repeat(_))
}
