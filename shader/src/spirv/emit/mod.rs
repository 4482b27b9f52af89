//! Writes an entry point as IR, one instruction after another.

mod atomic;
mod budget;
mod buffers;
mod clock;
mod control;
mod image;
mod inputs;
mod memory;
mod operation;
mod pointer;
mod rows;
mod variables;

use std::cell::Cell;

use ::spirv::Op;
use rustc_hash::FxHashMap;

use super::error::{Result, invalid, require};
use super::headroom::Headroom;
use super::instruction::Instruction;
use super::operation::{Data, words_of};
use super::shader::Entry;
use super::types::Type;
use super::usage::is_atomic_update;
use super::{Id, Outputs, Resources, Stage};
use crate::ir::{Builder, Scalar, Value};
use control::Call;
use image::Handle;
use pointer::Pointer;

/// What an id stands for.
#[derive(Clone)]
enum Object<'a> {
    Data(Data<'a>),
    /// A product of floats with its factors, which a sum may fuse with itself.
    Product(Data<'a>, [Data<'a>; 2]),
    /// A pointer with its own type.
    Pointer(&'a Type, Pointer<'a>),
    Handle(Handle<'a>),
}

struct Emitter<'a> {
    entry: &'a Entry,
    b: &'a Builder,
    stage: &'a dyn Stage,
    resources: &'a dyn Resources,
    variables: FxHashMap<Id, Object<'a>>,
    /// The function that is being emitted.
    call: Call<'a>,
    /// The functions that it is inlined in, outermost first.
    callers: Vec<Call<'a>>,
    /// The open blocks and loops of all of them.
    depth: usize,
    /// The size of the builder before this shader.
    start: usize,
    work: Cell<usize>,
    variable_words: Cell<u32>,
    headroom: Headroom,
}

pub fn entry_point(entry: &Entry, b: &Builder, stage: &dyn Stage, resources: &dyn Resources) -> Result<Outputs> {
    let mut emitter = Emitter {
        entry,
        b,
        stage,
        resources,
        variables: FxHashMap::default(),
        call: Call::new(entry.module.function(entry.function)?),
        callers: Vec::new(),
        depth: 0,
        start: b.size(),
        work: Cell::new(0),
        variable_words: Cell::new(0),
        headroom: Headroom::default(),
    };
    emitter.declare_globals()?;
    emitter.run()?;
    let outputs = emitter.outputs();
    emitter.check_carried()?;
    Ok(outputs)
}

impl<'a> Emitter<'a> {
    /// Emits an instruction of a block's body, other than a call.
    fn instruction(&mut self, inst: Instruction<'a>) -> Result<()> {
        use Op::*;
        match inst.op {
            Store => self.store(&self.pointer(inst.word(0)?)?, &self.data(inst.word(1)?)?.words),
            CopyMemory => self.copy_memory(inst),
            AtomicStore => self.atomic_store(inst),
            ControlBarrier | MemoryBarrier => self.barrier(inst),
            ImageWrite => self.image_write(inst),
            DemoteToHelperInvocation => {
                self.stage.demote(self.b);
                Ok(())
            }
            AssumeTrueKHR => Ok(()),
            EmitVertex | EndPrimitive | EmitStreamVertex | EndStreamPrimitive => self.emit_or_end(inst),
            BeginInvocationInterlockEXT | EndInvocationInterlockEXT => Err(inst.unsupported()),
            _ => {
                let (ty, id) = (self.ty(inst.word(0)?)?, inst.word(1)?);
                let object = self.result(ty, id, inst.skip(2))?;
                self.call.objects.insert(id, object);
                Ok(())
            }
        }
    }

    fn result(&self, ty: &'a Type, id: Id, inst: Instruction<'a>) -> Result<Object<'a>> {
        use Op::*;
        let words = match inst.op {
            Variable => return self.declare_local(ty, id, inst),
            AccessChain | InBoundsAccessChain | PtrAccessChain => return Ok(Object::Pointer(ty, self.chain(inst)?)),
            ImageTexelPointer => return Ok(Object::Pointer(ty, self.texel_pointer(ty, inst)?)),
            CopyObject => return self.object(inst.word(0)?),
            SampledImage | Image => return self.combine(inst).map(Object::Handle),
            CompositeExtract if let Some(handles) = self.find_handle(inst.word(0)?) => {
                return self.pick(handles, inst.rest(1)).map(Object::Handle);
            }
            Load => match self.source(inst.word(0)?, inst.rest(1))? {
                pointer if let Some(handle) = Handle::at(&pointer) => return Ok(Object::Handle(handle)),
                pointer => self.load(&pointer)?,
            },
            ArrayLength => words_of(self.b, [self.array_length(inst)?.into()], Scalar::U32, ty),
            PtrDiff => words_of(self.b, [self.difference(inst)?.into()], Scalar::I32, ty),
            IsHelperInvocationEXT => [self.stage.is_helper(self.b)][..].into(),
            op if op == AtomicLoad || is_atomic_update(op) => self.atomic(inst)?,
            ReadClockKHR => clock::read(self.b),
            op if (ImageSampleImplicitLod..=ImageQuerySamples).contains(&op) => self.image(ty, inst)?,
            _ => return self.operation(ty, id, inst),
        };
        self.fit(ty, &words).map(Object::Data)
    }

    fn fit(&self, ty: &'a Type, words: &[Value]) -> Result<Data<'a>> {
        require(words.len() == ty.len()?, "the result does not fit its type")?;
        self.count_work(words.len())?;
        Ok(Data { ty, words: words.into() })
    }

    fn ty(&self, id: Id) -> Result<&'a Type> {
        self.entry.globals.ty(id).map(|ty| &**ty)
    }

    fn object(&self, id: Id) -> Result<Object<'a>> {
        if let Some(object) = self.call.objects.get(&id).or_else(|| self.variables.get(&id)) {
            return Ok(object.clone());
        }
        let constant = self.entry.globals.constants.get(&id);
        let constant = constant.ok_or_else(|| invalid(format_args!("%{id} has no value here")))?;
        self.count_work(constant.words.len())?;
        Ok(Object::Data(constant.data(self.b)))
    }

    fn data(&self, id: Id) -> Result<Data<'a>> {
        match self.object(id)? {
            Object::Data(data) | Object::Product(data, _) => Ok(data),
            Object::Pointer(ty, pointer) => self.fit(ty, &self.encode(&pointer)?),
            Object::Handle(_) => Err(invalid("an image or sampler is used as a value")),
        }
    }

    fn scalar(&self, id: Id) -> Result<Value> {
        self.data(id)?.scalar(self.b)
    }

    /// True in the lanes that may change memory.
    fn has_effects(&self) -> Value {
        self.b.not(self.stage.is_helper(self.b))
    }

    /// Runs `body` with `keys`, which are to pick a descriptor, made the same in every lane.
    ///
    /// Compilers disagree on what `NonUniform` decorates, so the capability alone decides.
    fn uniformly<const N: usize, T>(&self, keys: [Value; N], body: impl FnOnce([Value; N]) -> T) -> T {
        if self.entry.module.non_uniform {
            self.b.for_each_distinct(keys, body)
        } else {
            body(keys.map(|key| self.b.read_first(key)))
        }
    }
}
