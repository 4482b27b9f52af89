//! Removes the values and phis that no effect depends on.

use crate::ir::{Function, Kind, Label, Value};

/// An instruction that feeds the phis of a construct.
#[derive(Clone, Copy)]
struct Edge {
    inst: Value,
    /// The argument that feeds the first phi.
    first_phi: usize,
}

pub fn run(mut function: Function) -> Function {
    let mut edges: Vec<Vec<Edge>> = vec![Vec::new(); function.labels];
    let mut live = vec![false; function.insts.len()];
    let mut work: Vec<Value> = Vec::new();
    for (value, inst) in function.values().filter(|(_, inst)| inst.kind.has_effect()) {
        live[value.index()] = true;
        let needed = match inst.kind {
            Kind::Loop(label) | Kind::Break { label, .. } => {
                let first_phi = usize::from(inst.kind != Kind::Loop(label));
                edges[label.index()].push(Edge { inst: value, first_phi });
                first_phi
            }
            _ => inst.args.len(),
        };
        work.extend(&inst.args[..needed]);
    }
    while let Some(value) = work.pop() {
        if !std::mem::replace(&mut live[value.index()], true) {
            match phi(&function, value) {
                Some((label, index)) => {
                    work.extend(
                        edges[label.index()].iter().map(|edge| function[edge.inst].args[edge.first_phi + index]),
                    );
                }
                None => work.extend(&function[value].args),
            }
        }
    }

    let order: Vec<Value> = function.values().map(|(value, _)| value).filter(|value| live[value.index()]).collect();
    let mut kept: Vec<Vec<usize>> = vec![Vec::new(); function.labels];
    for &value in &order {
        if let Some((label, index)) = phi(&function, value) {
            function.insts[value.index()].kind = Kind::Part(kept[label.index()].len() as u32);
            kept[label.index()].push(index);
        }
    }
    for (edges, kept) in edges.iter().zip(&kept) {
        for &Edge { inst, first_phi: first } in edges {
            let args = &mut function.insts[inst.index()].args;
            *args = args[..first].iter().copied().chain(kept.iter().map(|index| args[first + index])).collect();
        }
    }
    function.reordered(&order)
}

fn phi(function: &Function, value: Value) -> Option<(Label, usize)> {
    let Kind::Part(index) = function[value].kind else { return None };
    match function[function[value].args[0]].kind {
        Kind::End(label) | Kind::Loop(label) => Some((label, index as usize)),
        _ => None,
    }
}
