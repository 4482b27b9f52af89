//! Finds the vectors that have only all ones or zero in each lane. A selection by one of those takes one instruction.

use super::comparison;
use crate::ir::{Op, TRUE};
use crate::linear::{Action, Code, Content, Reg, Step};

/// Assumes that every register is one, and iterates to a fixed point.
pub fn find(code: &Code) -> Vec<bool> {
    let may_be = |content: &Content| match content {
        Content::VectorConstant(lanes) | Content::WideConstant(lanes) => {
            lanes.iter().all(|lane| matches!(*lane, 0 | TRUE))
        }
        _ => matches!(content, Content::Vector | Content::Wide),
    };
    let (mut is_boolean, mut has_changed): (Vec<bool>, _) = (code.regs.iter().map(may_be).collect(), true);
    while std::mem::take(&mut has_changed) {
        let mut carried = vec![&[][..]; code.targets];
        for Step { action, results, args } in &code.steps {
            let mut require = |reg: Reg, sources: Option<&[Reg]>| {
                let holds = sources.is_some_and(|sources| sources.iter().all(|source| is_boolean[source.index()]));
                has_changed |= !holds && std::mem::take(&mut is_boolean[reg.index()]);
            };
            if let Action::Loop(target) | Action::Repeat(target) = action {
                if !results.is_empty() {
                    carried[target.index()] = results;
                }
                carried[target.index()].iter().zip(args).for_each(|(&reg, &value)| require(reg, Some(&[value])));
                continue;
            }
            let sources = match *action {
                Action::Vector(op) if comparison(op).is_some() => Some(&args[..0]),
                Action::Vector(Op::Select) => Some(&args[1..]),
                Action::Vector(Op::And | Op::AndNot | Op::Or | Op::Xor) => Some(&args[..]),
                Action::Move | Action::Swizzle(_) | Action::Half { .. } | Action::Join => Some(&args[..]),
                _ => None,
            };
            results.iter().for_each(|&reg| require(reg, sources));
        }
    }
    is_boolean
}
