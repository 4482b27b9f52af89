//! Gives variables their storage and first values, and reads the outputs at the end or for each emitted vertex.

use ::spirv::{Decoration, Op, StorageClass};

use super::pointer::{Pointer, Root};
use super::{Emitter, Object};
use crate::ir::Local;
use crate::spirv::error::{Result, invalid, require, unsupported};
use crate::spirv::globals::Variable;
use crate::spirv::instruction::Instruction;
use crate::spirv::interface::Port;
use crate::spirv::types::{Kind, Type};
use crate::spirv::{Area, Descriptor, Id, Outputs, VERTEX_STREAMS, limits};

impl<'a> Emitter<'a> {
    pub(super) fn declare_globals(&mut self) -> Result<()> {
        let entry = self.entry;
        let used = || entry.usage.variables.keys().map(|id| (*id, &entry.globals.variables[id]));
        for (id, variable) in used() {
            let offset = self.b.word(entry.workgroup.get(&id).copied().unwrap_or(0));
            let pointer = Pointer::new(self.root(id, variable)?, &variable.ty, offset);
            self.variables.insert(id, Object::Pointer(&variable.pointer, pointer));
        }
        // A workgroup variable can only be initialised with zeros, which the stage has done.
        for (id, variable) in used().filter(|(_, variable)| variable.class != StorageClass::Workgroup) {
            if let Some(value) = variable.initializer {
                self.store(&self.pointer(id)?, &self.data(value)?.words)?;
            }
        }
        Ok(())
    }

    pub(super) fn declare_local(&self, ty: &'a Type, id: Id, inst: Instruction) -> Result<Object<'a>> {
        require(self.call.is_at_top(), "a variable is not in its function's first block")?;
        let pointee = self.entry.globals.pointee(ty)?.1;
        let pointer = Pointer::new(self.private_root(id, pointee)?, pointee, self.b.word(0));
        if let Some(&value) = inst.operands.get(1) {
            self.store(&pointer, &self.data(value)?.words)?;
        }
        Ok(Object::Pointer(ty, pointer))
    }

    pub(super) fn local(&self, words: u32) -> Result<Local> {
        self.variable_words.set(self.variable_words.get().saturating_add(words));
        limits::VARIABLE_WORDS.check(self.variable_words.get())?;
        Ok(self.b.local(words))
    }

    fn root(&self, id: Id, variable: &'a Variable) -> Result<Root<'a>> {
        let (ty, decorations) = (&*variable.ty, &self.entry.module.decorations);
        let descriptor = || match [Decoration::DescriptorSet, Decoration::Binding].map(|it| decorations.get(id, it)) {
            [Some(set), Some(binding)] => Ok(Descriptor { set, binding, index: self.b.word(0) }),
            _ => Err(invalid(format_args!("the variable %{id} has no set or no binding"))),
        };
        Ok(match variable.class {
            _ if let Some(&area) = self.entry.areas.get(&id) => {
                Root::Row { ports: &self.entry.ports[&id], area, vertex: (area == Area::Patch).then(|| self.b.word(0)) }
            }
            StorageClass::Private => self.private_root(id, ty)?,
            StorageClass::Output => Root::Local { local: self.local(ty.words)?, words: ty.words },
            StorageClass::Input => Root::Input(&self.entry.ports[&id]),
            StorageClass::Workgroup => Root::Workgroup { has_blocks: self.entry.has_workgroup_blocks },
            StorageClass::PushConstant => Root::PushConstants,
            StorageClass::Uniform | StorageClass::StorageBuffer => {
                let read_only = self.is_read_only(id, ty.innermost())?;
                Root::Buffer { descriptor: descriptor()?, in_array: ty.elements().is_some(), read_only }
            }
            StorageClass::UniformConstant => Root::Opaque(descriptor()?),
            class => return Err(unsupported(format_args!("a global variable of the storage class {class:?}"))),
        })
    }

    fn private_root(&self, id: Id, ty: &Type) -> Result<Root<'a>> {
        Ok(match self.entry.usage.constant_in(id) {
            Some(constant) => Root::Table(&self.entry.globals.constant(constant)?.words),
            None => Root::Local { local: self.local(ty.words)?, words: ty.words },
        })
    }

    /// Whether loads from the buffer variable `id` may be shared and moved.
    fn is_read_only(&self, id: Id, block: &Type) -> Result<bool> {
        let Kind::Struct(members) = &block.kind else { return Err(invalid("a buffer is not a structure")) };
        self.count_work(members.len())?;
        let decorations = &self.entry.module.decorations;
        let mut indices = 0..members.len() as u32;
        let unwritten = decorations.has(id, Decoration::NonWritable)
            || indices.all(|member| decorations.has((block.id, member), Decoration::NonWritable));
        let shared = block.has_shared_member || decorations.is_shared(id);
        Ok((unwritten || !self.entry.reflection.writes_memory) && !shared)
    }

    /// `OpEmitVertex`, `OpEndPrimitive` and their forms with a stream.
    pub(super) fn emit_or_end(&self, inst: Instruction) -> Result<()> {
        let stream = inst.operands.first().map_or(Ok(0), |&id| self.entry.globals.word(id))?;
        require((stream as usize) < VERTEX_STREAMS, "there is no such vertex stream")?;
        if matches!(inst.op, Op::EndPrimitive | Op::EndStreamPrimitive) {
            self.stage.end_primitive(self.b, stream);
            return Ok(());
        }
        let outputs = self.outputs();
        self.stage.emit_vertex(self.b, stream, &outputs);
        self.count_work(self.entry.usage.variables.len() + outputs.words.len())
    }

    pub(super) fn outputs(&self) -> Outputs {
        let mut outputs = Outputs::default();
        for id in self.entry.usage.variables.keys() {
            let Some(ports) = self.entry.ports.get(id) else { continue };
            let Object::Pointer(_, Pointer { root: Root::Local { local, .. }, .. }) = self.variables[id] else {
                continue;
            };
            let used = (0u32..).zip(ports).filter(|(_, port)| **port != Port::Unused);
            outputs.words.extend(used.map(|(word, &port)| (port, port.widen(self.b, self.b.get_at(local, word)))));
        }
        outputs
    }
}
