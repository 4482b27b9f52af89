//! Reads inputs from the stage, and works out the built-in ones that follow from others (Vulkan, "Built-In
//! Variables").

use ::spirv::GlslStd450Op;

use super::Emitter;
use super::pointer::{Pointer, Root};
use crate::LANES;
use crate::ir::Value;
use crate::spirv::error::{Result, invalid, unsupported};
use crate::spirv::instruction::Instruction;
use crate::spirv::interface::Port;
use crate::spirv::operation::Words;
use crate::spirv::{BuiltIn, Sampling};

impl Emitter<'_> {
    /// Loads through a pointer into `ports`. `sampling` overrides what the variable declares.
    pub(super) fn read_ports(&self, ports: &[Port], pointer: &Pointer, sampling: Option<Sampling>) -> Result<Words> {
        let (b, words) = (self.b, 0..pointer.ty.len()? as u32);
        let read = |port: Option<&Port>| match port {
            Some(&port @ Port::User { slot, interpolation, sampling: declared, .. }) => {
                Ok(port.narrow(b, self.stage.input(b, slot, interpolation, sampling.unwrap_or(declared))))
            }
            Some(&Port::BuiltIn(built_in, component)) => self.built_in(built_in, component),
            Some(Port::Unused) | None => Ok(b.word(0)),
        };
        if let Some(first) = b.constant(pointer.offset) {
            return words.map(|word| read(ports.get(first.saturating_add(word) as usize))).collect();
        }
        let len = ports.len() as u32;
        let copy = self.local(len)?;
        for (index, port) in (0u32..).zip(ports) {
            b.set_at(copy, index, read(Some(port))?);
        }
        Ok(words.map(|word| self.get(copy, len, b.iadd(pointer.offset, word))).collect())
    }

    pub(super) fn interpolate(&self, op: GlslStd450Op, inst: Instruction) -> Result<Words> {
        let pointer = self.pointer(inst.word(0)?)?;
        let Root::Input(ports) = pointer.root else { return Err(invalid("the interpolant is not an input")) };
        let sampling = match op {
            GlslStd450Op::InterpolateAtSample => Sampling::AtSample(self.scalar(inst.word(1)?)?),
            GlslStd450Op::InterpolateAtOffset => Sampling::AtOffset(self.data(inst.word(1)?)?.exactly(self.b)?),
            _ => Sampling::Centroid,
        };
        self.read_ports(ports, &pointer, Some(sampling))
    }

    fn built_in(&self, built_in: BuiltIn, component: u32) -> Result<Value> {
        use BuiltIn::*;
        let b = self.b;
        let (size, subgroups) = (|axis| self.workgroup_size(axis), self.entry.invocations().div_ceil(LANES as u32));
        let mask = |holds: fn(&usize, &usize) -> bool| {
            let bits =
                |lane| (0..LANES).filter(|other| component == 0 && holds(other, &lane)).map(|other| 1 << other).sum();
            b.lanes(std::array::from_fn(bits))
        };
        Ok(match built_in {
            HelperInvocation => self.stage.is_helper(b),
            DeviceIndex => b.word(0),
            ViewIndex if self.entry.view_index_is_device_index => b.word(0),
            WorkgroupSize => b.word(size(component)),
            GlobalInvocationId => b.iadd(
                b.imul(self.built_in(WorkgroupId, component)?, size(component)),
                self.built_in(LocalInvocationId, component)?,
            ),
            LocalInvocationId if self.entry.modes.quads_are_square => self.local_id_in_square_quads(component)?,
            LocalInvocationIndex if self.entry.modes.quads_are_square => {
                self.flattened(&|axis| self.built_in(LocalInvocationId, axis))?
            }
            LocalInvocationIndex => self.lane_in_workgroup()?,
            SubgroupId => {
                let index = self.flattened(&|axis| self.stage_built_in(LocalInvocationId, axis))?;
                // The first lane is always in the workgroup, and a swizzle may leave loops as `read_first` may not.
                let subgroup = b.ushr(b.swizzle(index, [0; LANES]), LANES.ilog2());
                // This changes nothing, and shows the compiler that indices made from it are in range.
                b.umin(subgroup, subgroups - 1)
            }
            NumSubgroups => b.word(subgroups),
            SubgroupSize => b.word(LANES as u32),
            SubgroupLocalInvocationId => b.lane_index(),
            SubgroupEqMask => mask(usize::eq),
            SubgroupGeMask => mask(usize::ge),
            SubgroupGtMask => mask(usize::gt),
            SubgroupLeMask => mask(usize::le),
            SubgroupLtMask => mask(usize::lt),
            _ => self.stage_built_in(built_in, component)?,
        })
    }

    fn stage_built_in(&self, built_in: BuiltIn, component: u32) -> Result<Value> {
        let missing = || unsupported(format_args!("the input {built_in:?} in the {:?} stage", self.entry.model));
        self.stage.built_in(self.b, built_in, component).ok_or_else(missing)
    }

    fn workgroup_size(&self, axis: u32) -> u32 {
        self.entry.reflection.workgroup_size.get(axis as usize).copied().unwrap_or(1)
    }

    /// The index of the invocation that has `local_id` on each axis.
    fn flattened(&self, local_id: &dyn Fn(u32) -> Result<Value>) -> Result<Value> {
        let row = self.b.iadd(self.b.imul(local_id(2)?, self.workgroup_size(1)), local_id(1)?);
        Ok(self.b.iadd(self.b.imul(row, self.workgroup_size(0)), local_id(0)?))
    }

    fn lane_in_workgroup(&self) -> Result<Value> {
        Ok(self.b.iadd(self.b.shl(self.built_in(BuiltIn::SubgroupId, 0)?, LANES.ilog2()), self.b.lane_index()))
    }

    /// Vulkan, "Quad" under "Scope": with `DerivativeGroupQuadsKHR`, four lanes take two columns of two rows.
    fn local_id_in_square_quads(&self, axis: u32) -> Result<Value> {
        let (b, lane) = (self.b, self.lane_in_workgroup()?);
        let (quad, across) = (b.ushr(lane, 2), self.workgroup_size(0).div_ceil(2));
        let row = b.or(b.shl(b.udiv(quad, across), 1), b.and(b.ushr(lane, 1), 1));
        Ok(match axis {
            0 => b.or(b.shl(b.urem(quad, across), 1), b.and(lane, 1)),
            1 => b.urem(row, self.workgroup_size(1)),
            _ => b.udiv(row, self.workgroup_size(1)),
        })
    }
}
