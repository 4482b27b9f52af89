//! Finds what the functions that an entry point can reach do with variables, memory and other lanes.

use std::collections::{BTreeMap, BTreeSet};

use ::spirv::{GlslStd450Op, Op, Scope, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

use super::error::Result;
use super::globals::Globals;
use super::instruction::Instruction;
use super::types::Kind;
use super::{Id, Module};

#[derive(Default)]
pub struct Usage {
    /// The global variables that are used.
    pub variables: BTreeMap<Id, Members>,
    /// What is written to each variable, global or not.
    writes: FxHashMap<Id, Writes>,
    pub discards: bool,
    pub writes_memory: bool,
    pub waits_for_workgroup: bool,
    pub uses_quad: bool,
    /// Whether an instruction's result depends on which lanes or samples are covered.
    pub sees_coverage: bool,
    pub branches: bool,
    pub instructions: usize,
}

/// The members of a variable that are used, if it is a structure.
#[derive(Default)]
pub struct Members {
    all: bool,
    some: BTreeSet<u32>,
}

impl Members {
    pub const ALL: Self = Self { all: true, some: BTreeSet::new() };

    pub fn contains(&self, member: u32) -> bool {
        self.all || self.some.contains(&member)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Writes {
    /// The whole variable, always with this constant.
    Only(Id),
    Other,
}

impl Usage {
    /// `interface` is the entry point's. Outputs there count as used if they have an initial value.
    pub fn new(module: &Module, globals: &Globals, entry: Id, interface: &[Id]) -> Result<Self> {
        let mut scan =
            Scan { globals, usage: Self::default(), roots: FxHashMap::default(), private: FxHashSet::default() };
        let (mut pending, mut seen) = (vec![entry], FxHashSet::from_iter([entry]));
        while let Some(function) = pending.pop() {
            for inst in module.function(function)?.instructions.clone().map(|index| module.instruction(index)) {
                scan.read(inst).map_err(|error| inst.locate(error))?;
                if inst.op == Op::FunctionCall && seen.insert(inst.word(2)?) {
                    pending.push(inst.word(2)?);
                }
            }
        }
        for id in interface {
            if globals.variables.get(id).is_some_and(|it| it.class == StorageClass::Output && it.initializer.is_some())
            {
                scan.use_whole(*id);
            }
        }
        let used: Vec<Id> = scan.usage.variables.keys().copied().collect();
        for id in used {
            globals.variables[&id].initializer.into_iter().for_each(|value| scan.store(id, value));
        }
        Ok(scan.usage)
    }

    /// The constant that a variable holds whenever its value is defined.
    pub fn constant_in(&self, variable: Id) -> Option<Id> {
        let Writes::Only(constant) = self.writes.get(&variable)? else { return None };
        Some(*constant)
    }
}

struct Scan<'a> {
    globals: &'a Globals,
    usage: Usage,
    /// The base of the access chains that lead to each pointer.
    roots: FxHashMap<Id, Id>,
    /// The local variables and parameters that no other workgroup can see through.
    private: FxHashSet<Id>,
}

impl Scan<'_> {
    fn read(&mut self, inst: Instruction) -> Result<()> {
        use Op::*;
        self.usage.instructions += 1;
        match inst.op {
            Variable | FunctionParameter => {
                if matches!(self.globals.ty(inst.word(0)?)?.kind, Kind::Pointer { class, .. } if is_private(class)) {
                    self.private.insert(inst.word(1)?);
                }
                inst.rest(3).first().into_iter().for_each(|&value| self.store(inst.operands[1], value));
            }
            AccessChain | InBoundsAccessChain => self.chain(inst.word(1)?, inst.word(2)?, inst.rest(3).first()),
            PtrAccessChain | CopyObject => self.chain(inst.word(1)?, inst.word(2)?, None),
            Load | ArrayLength | ImageTexelPointer | AtomicLoad => self.use_whole(inst.word(2)?),
            Store | CopyMemory => self.store(inst.word(0)?, inst.word(1)?),
            AtomicStore => self.write(inst.word(0)?, Writes::Other),
            op if is_atomic_update(op) => self.write(inst.word(2)?, Writes::Other),
            FunctionCall => inst.rest(3).iter().for_each(|&argument| self.escape(argument)),
            Select | Phi | PtrEqual | PtrNotEqual | PtrDiff | CompositeConstruct | CompositeConstructReplicateEXT => {
                inst.rest(2).iter().for_each(|&operand| self.use_whole(operand));
            }
            ReturnValue => self.use_whole(inst.word(0)?),
            ExtInst => match inst.choice(3, GlslStd450Op::from_u32)? {
                GlslStd450Op::Modf | GlslStd450Op::Frexp => self.write(inst.word(5)?, Writes::Other),
                op => {
                    self.usage.sees_coverage |= op == GlslStd450Op::InterpolateAtCentroid;
                    self.use_whole(inst.word(4)?);
                }
            },
            ImageWrite => self.usage.writes_memory = true,
            Kill | TerminateInvocation | DemoteToHelperInvocation => self.usage.discards = true,
            ControlBarrier => {
                self.usage.waits_for_workgroup |= self.globals.word(inst.word(0)?)? == Scope::Workgroup as u32
            }
            BranchConditional | Switch => self.usage.branches = true,
            op => {
                self.usage.uses_quad |= uses_quad(op);
                self.usage.sees_coverage |= sees_other_lanes(op) || op == IsHelperInvocationEXT;
            }
        }
        Ok(())
    }

    fn chain(&mut self, result: Id, base: Id, first_index: Option<&Id>) {
        self.roots.insert(result, self.root(base));
        match first_index.and_then(|index| self.globals.constants.get(index)?.words.first()) {
            Some(&member) if self.globals.variables.contains_key(&base) => {
                self.usage.variables.entry(base).or_default().some.insert(member);
            }
            _ => self.use_whole(base),
        }
    }

    fn root(&self, pointer: Id) -> Id {
        self.roots.get(&pointer).copied().unwrap_or(pointer)
    }

    /// Notes that all of `id` is used, if it is a global variable.
    fn use_whole(&mut self, id: Id) {
        if self.globals.variables.contains_key(&id) {
            self.usage.variables.entry(id).or_default().all = true;
        }
    }

    fn store(&mut self, pointer: Id, value: Id) {
        self.use_whole(value);
        let is_whole_constant = self.root(pointer) == pointer && self.globals.constants.contains_key(&value);
        self.write(pointer, if is_whole_constant { Writes::Only(value) } else { Writes::Other });
    }

    fn write(&mut self, pointer: Id, writes: Writes) {
        let root = self.root(pointer);
        let global = self.globals.variables.get(&root);
        self.usage.writes_memory |= !global.map_or(self.private.contains(&root), |variable| is_private(variable.class));
        self.use_whole(pointer);
        self.usage
            .writes
            .entry(root)
            .and_modify(|old| *old = if *old == writes { writes } else { Writes::Other })
            .or_insert(writes);
    }

    /// A callee may write through its arguments. What it writes to memory shows when it is scanned itself.
    fn escape(&mut self, argument: Id) {
        self.use_whole(argument);
        self.usage.writes.insert(self.root(argument), Writes::Other);
    }
}

fn is_private(class: StorageClass) -> bool {
    matches!(class, StorageClass::Function | StorageClass::Private | StorageClass::Output | StorageClass::Workgroup)
}

pub fn is_atomic_update(op: Op) -> bool {
    (Op::AtomicExchange..=Op::AtomicXor).contains(&op)
        || matches!(op, Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT)
}

fn sees_other_lanes(op: Op) -> bool {
    use Op::*;
    (GroupNonUniformElect..=GroupNonUniformQuadSwap).contains(&op)
        || (SubgroupBallotKHR..=SubgroupReadInvocationKHR).contains(&op)
        || matches!(op, GroupNonUniformQuadAllKHR | GroupNonUniformQuadAnyKHR)
}

fn uses_quad(op: Op) -> bool {
    use Op::*;
    (DPdx..=FwidthCoarse).contains(&op)
        || matches!(op, ImageSampleImplicitLod | ImageSampleDrefImplicitLod | ImageQueryLod)
        || matches!(op, ImageSampleProjImplicitLod | ImageSampleProjDrefImplicitLod)
        || matches!(op, GroupNonUniformQuadBroadcast | GroupNonUniformQuadSwap)
        || matches!(op, GroupNonUniformQuadAllKHR | GroupNonUniformQuadAnyKHR)
}
