//! Adds registers and steps to the code.

use super::lower::Lowering;
use super::{Action, Content, Reg, Step};
use crate::ir::{Op, TRUE};
use crate::{LANES, short};

impl Lowering<'_> {
    pub fn is_all_ones(&self, reg: Reg) -> bool {
        self.code.regs[reg.index()] == Content::VectorConstant([TRUE; LANES])
    }

    pub fn splat_constant(&mut self, bits: u32) -> Reg {
        self.constant(Content::VectorConstant([bits; LANES]))
    }

    pub fn scalar_constant(&mut self, bits: u64) -> Reg {
        self.constant(Content::ScalarConstant(bits))
    }

    pub fn constant(&mut self, content: Content) -> Reg {
        self.constants.get(&content).copied().unwrap_or_else(|| {
            let reg = self.reg(content);
            self.constants.insert(content, reg);
            reg
        })
    }

    pub fn reg(&mut self, content: Content) -> Reg {
        self.code.regs.push(content);
        Reg(self.code.regs.len() as u32 - 1)
    }

    pub fn vector_step(&mut self, action: Action, args: &[Reg]) -> Reg {
        let result = self.reg(Content::Vector);
        self.push(action, &[result], args);
        result
    }

    pub fn binary(&mut self, op: Op, a: Reg, b: Reg) -> Reg {
        self.vector_step(Action::Vector(op), &[a, b])
    }

    pub fn scalar_step(&mut self, action: Action, args: &[Reg]) -> Reg {
        let result = self.reg(Content::Scalar);
        self.push(action, &[result], args);
        result
    }

    pub fn push(&mut self, action: Action, results: &[Reg], args: &[Reg]) {
        self.code.steps.push(Step { action, results: short::copy(results), args: short::copy(args) });
    }
}
