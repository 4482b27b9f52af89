//! The registers that stand for a value.
//!
//! A value that is not varying gets two forms, a vector and a scalar (that of its first lane). Each user takes the
//! one that suits it, and the sweep removes the rest. So counters and addresses end up in scalar registers.

use super::lower::Lowering;
use super::shape::Shape;
use super::{Action, Content, Reg, Regs};
use crate::ir::Value;
use crate::{Lanes, short};

#[derive(Clone, Copy, Default)]
pub struct Forms {
    pub vector: Option<Reg>,
    pub scalar: Option<Reg>,
}

impl Lowering<'_> {
    /// The subgroup whose steps make `value` for the current one.
    pub fn owner(&self, value: Value) -> usize {
        if self.shapes.is_per_subgroup(value) { self.subgroup } else { 0 }
    }

    pub fn forms(&self, value: Value) -> Forms {
        self.forms_in(value, self.subgroup)
    }

    pub fn forms_in(&self, value: Value, subgroup: usize) -> Forms {
        self.forms[value.index()][if self.shapes.is_per_subgroup(value) { subgroup } else { 0 }]
    }

    pub fn vector(&self, value: Value) -> Reg {
        self.forms(value).vector.expect("a word has a vector form")
    }

    pub fn scalar(&mut self, value: Value) -> Reg {
        self.forms(value).scalar.unwrap_or_else(|| self.scalar_step(Action::FirstLane, &[self.vector(value)]))
    }

    pub fn vectors(&self, values: &[Value]) -> Regs {
        short::map(values, |value| self.vector(value))
    }

    pub fn scalars(&mut self, values: &[Value]) -> Regs {
        short::map(values, |value| self.scalar(value))
    }

    pub fn on_vectors(&mut self, action: Action, args: &[Value], shape: Shape) -> Forms {
        let result = self.vector_step(action, &self.vectors(args));
        self.with_scalar(result, shape)
    }

    pub fn on_scalars(&mut self, action: Action, args: &[Value]) -> Forms {
        let args = self.scalars(args);
        let result = self.scalar_step(action, &args);
        self.with_vector(result)
    }

    pub fn with_scalar(&mut self, vector: Reg, shape: Shape) -> Forms {
        let scalar = (shape != Shape::Varying).then(|| self.scalar_step(Action::FirstLane, &[vector]));
        Forms { vector: Some(vector), scalar }
    }

    pub fn with_vector(&mut self, scalar: Reg) -> Forms {
        Forms { vector: Some(self.vector_step(Action::Splat, &[scalar])), scalar: Some(scalar) }
    }

    pub fn varying_results(&mut self, action: Action, count: u8, args: &[Reg]) -> Vec<Forms> {
        let results: Regs = (0..count).map(|_| self.reg(Content::Vector)).collect();
        self.push(action, &results, args);
        results.into_iter().map(|reg| Forms { vector: Some(reg), scalar: None }).collect()
    }

    pub fn constant_forms(&mut self, words: Lanes) -> Forms {
        let vector = Some(self.constant(Content::VectorConstant(words)));
        Forms { vector, scalar: Some(self.scalar_constant(words[0].into())) }
    }
}
