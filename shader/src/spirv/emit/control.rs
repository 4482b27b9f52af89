//! Follows each function's [`Directive`]s, and inlines calls. Calls go on a stack of our own, not the thread's.

use std::ops::Range;

use ::spirv::Op;
use rustc_hash::FxHashMap;

use super::{Emitter, Object};
use crate::ir::{Label, Local, Value};
use crate::spirv::error::{Result, invalid, require};
use crate::spirv::flow::{Directive, Place};
use crate::spirv::instruction::Instruction;
use crate::spirv::module::Function;
use crate::spirv::operation::Words;
use crate::spirv::types::Type;
use crate::spirv::{Id, limits};

/// One call of a function.
pub struct Call<'a> {
    function: &'a Function,
    pub objects: FxHashMap<Id, Object<'a>>,
    next_directive: usize,
    /// What is left of the current block's body.
    body: Range<usize>,
    /// The open blocks and loops. A return leaves the first.
    open: Vec<Label>,
    labels: FxHashMap<Place, Label>,
    /// The variable behind each phi, by its instruction.
    phis: FxHashMap<usize, Local>,
    result: Option<Return<'a>>,
}

/// Where the result of a call goes.
struct Return<'a> {
    id: Id,
    ty: &'a Type,
    local: Local,
    /// An image or sampler, which has no words to put in `local`.
    handle: Option<Object<'a>>,
}

impl<'a> Call<'a> {
    pub fn new(function: &'a Function) -> Self {
        let objects = FxHashMap::with_capacity_and_hasher(function.instructions.len().min(256), Default::default());
        let (labels, phis) = Default::default();
        Self { function, objects, next_directive: 0, body: 0..0, open: Vec::new(), labels, phis, result: None }
    }

    /// Whether control is outside every construct of the function, so that a variable declared here lasts to its end.
    pub fn is_at_top(&self) -> bool {
        self.open.len() == 1
    }
}

impl<'a> Emitter<'a> {
    pub(super) fn run(&mut self) -> Result<()> {
        self.open(self.b.begin())?;
        loop {
            self.count_work(1)?;
            if let Some(index) = self.call.body.next() {
                let inst = self.entry.module.instruction(index);
                let emitted = if inst.op == Op::FunctionCall { self.begin_call(inst) } else { self.instruction(inst) };
                emitted.map_err(|error| inst.locate(error))?;
            } else if let Some(&directive) = self.call.function.flow.directives.get(self.call.next_directive) {
                self.call.next_directive += 1;
                self.directive(directive)?;
            } else {
                self.close();
                let Some(caller) = self.callers.pop() else { return Ok(()) };
                self.resume(caller)?;
            }
        }
    }

    fn open(&mut self, label: Label) -> Result<()> {
        self.call.open.push(label);
        self.depth += 1;
        limits::NESTING.check(self.depth)
    }

    fn close(&mut self) {
        self.call.open.pop().into_iter().for_each(|label| self.b.end(label));
        self.depth -= 1;
    }

    fn directive(&mut self, directive: Directive) -> Result<()> {
        let (module, blocks) = (&*self.entry.module, &self.call.function.blocks);
        match directive {
            Directive::Begin(place) => {
                // The phis at the end of the scope must outlive it.
                if let Place::Block(block) = place {
                    blocks[block].phis.clone().try_for_each(|phi| self.phi(phi).map(drop))?;
                }
                let label = self.b.begin();
                self.call.labels.insert(place, label);
                self.open(label)?;
            }
            Directive::Loop => self.open(self.b.begin_loop())?,
            Directive::End => self.close(),
            Directive::Body(block) => {
                for phi in blocks[block].phis.clone() {
                    let [ty, id] = module.instruction(phi).words()?;
                    let local = self.phi(phi)?;
                    let object = self.read_local(self.ty(ty)?, local)?;
                    self.call.objects.insert(id, object);
                }
                self.call.body = blocks[block].body.clone();
            }
            Directive::Leave(block) => {
                let inst = module.instruction(blocks[block].terminator);
                self.leave(block, inst).map_err(|error| inst.locate(error))?;
            }
        }
        Ok(())
    }

    fn phi(&mut self, phi: usize) -> Result<Local> {
        if let Some(&local) = self.call.phis.get(&phi) {
            return Ok(local);
        }
        let local = self.local(self.ty(self.entry.module.instruction(phi).word(0)?)?.words)?;
        self.call.phis.insert(phi, local);
        Ok(local)
    }

    fn read_local(&self, ty: &'a Type, local: Local) -> Result<Object<'a>> {
        let words: Words = (0..ty.len()? as u32).map(|index| self.b.get_at(local, index)).collect();
        self.fit(ty, &words).map(Object::Data)
    }

    fn write_local(&self, local: Local, value: Id) -> Result<()> {
        (0u32..).zip(&*self.data(value)?.words).for_each(|(index, &word)| self.b.set_at(local, index, word));
        self.count_work(1)
    }

    fn leave(&mut self, block: usize, inst: Instruction) -> Result<()> {
        let (b, exit) = (self.b, &self.call.function.flow.exits[block]);
        // A phi is read only on entry to its block, so lanes that go elsewhere may set it too.
        for &(phi, value) in &exit.moves {
            let local = self.phi(phi)?;
            self.write_local(local, value)?;
        }
        match inst.op {
            Op::Branch => self.branch(b.boolean(true), exit.targets[0]),
            Op::BranchConditional => {
                let condition = self.scalar(inst.word(0)?)?;
                self.branch(condition, exit.targets[0]);
                self.branch(
                    if exit.targets[0].is_some() { b.boolean(true) } else { b.not(condition) },
                    exit.targets[1],
                );
            }
            Op::Switch => self.switch(inst, &exit.targets)?,
            Op::Kill | Op::TerminateInvocation => {
                // Arithmetic goes on in the lanes that have left, so most derivatives keep working.
                self.stage.demote(b);
                b.break_to(self.callers.first().unwrap_or(&self.call).open[0]);
            }
            _ => {
                if inst.op == Op::ReturnValue {
                    self.set_result(inst.word(0)?)?;
                }
                b.break_to(self.call.open[0]);
            }
        }
        Ok(())
    }

    fn branch(&self, condition: Value, target: Option<Place>) {
        target.into_iter().for_each(|place| self.b.break_if(condition, self.call.labels[&place]));
    }

    /// `targets` starts with the default.
    fn switch(&self, inst: Instruction, targets: &[Option<Place>]) -> Result<()> {
        let (b, selector) = (self.b, self.data(inst.word(0)?)?);
        let (ty, words) = (selector.ty.scalar(), self.entry.module.literal_words(inst.word(0)?));
        let m = b.arithmetic(ty).unsigned();
        let selector = selector.number(b, m.ty)?;
        let case = |(index, &target)| Ok((inst.literal(2 + index * (words + 1), words)? & ty.ones(), target));
        let cases: Vec<(u64, Option<Place>)> = targets[1..].iter().enumerate().map(case).collect::<Result<_>>()?;
        self.count_work(cases.len())?;
        let mut goes_on = b.boolean(false);
        for group in cases.chunk_by(|first, second| first.1 == second.1).filter(|group| group[0].1 != targets[0]) {
            let matches =
                group.iter().fold(b.boolean(false), |any, &(value, _)| b.or(any, m.eq(selector, m.bits(value))));
            match group[0].1 {
                None => goes_on = b.or(goes_on, matches),
                target => self.branch(matches, target),
            }
        }
        self.branch(b.not(goes_on), targets[0]);
        Ok(())
    }

    fn set_result(&mut self, value: Id) -> Result<()> {
        let object = self.object(value)?;
        let result = self.call.result.as_mut().ok_or_else(|| invalid("an entry point returns a value"))?;
        if matches!(object, Object::Handle(_)) {
            return require(result.handle.replace(object).is_none(), "a function returns an image in two places");
        }
        let local = result.local;
        self.write_local(local, value)
    }

    fn begin_call(&mut self, inst: Instruction) -> Result<()> {
        let [ty, id, function] = inst.words()?;
        let (ty, function) = (self.ty(ty)?, self.entry.module.function(function)?);
        self.count_work(self.callers.len() / 16 + function.parameters.len())?;
        let is_callee = |call: &Call| std::ptr::eq(call.function, function);
        require(!is_callee(&self.call) && !self.callers.iter().any(is_callee), "a function calls itself")?;
        require(inst.rest(3).len() == function.parameters.len(), "the number of arguments is wrong")?;

        let mut call = Call::new(function);
        for (&parameter, &argument) in function.parameters.iter().zip(inst.rest(3)) {
            let object = match self.object(argument)? {
                Object::Product(data, _) => Object::Data(data),
                object => object,
            };
            call.objects.insert(parameter, object);
        }
        call.result = Some(Return { id, ty, local: self.local(ty.words)?, handle: None });
        self.callers.push(std::mem::replace(&mut self.call, call));
        self.open(self.b.begin())
    }

    fn resume(&mut self, caller: Call<'a>) -> Result<()> {
        if let Some(Return { id, ty, local, handle }) = std::mem::replace(&mut self.call, caller).result {
            let object = handle.map_or_else(|| self.read_local(ty, local), Ok)?;
            self.call.objects.insert(id, object);
        }
        Ok(())
    }
}
