//! Splits SPIR-V code into its sections, functions and blocks.

use std::ops::Range;

use ::spirv::{Capability, MAGIC_NUMBER, Op};
use rustc_hash::{FxHashMap, FxHashSet};

use super::decorations::Decorations;
use super::error::{Result, invalid, require, unsupported};
use super::flow::{self, Flow};
use super::headroom::{self, Headroom};
use super::instruction::Instruction;
use super::{Id, limits};

const HEADER_WORDS: usize = 5;

/// A parsed module, which any number of [`Shader`](super::Shader)s may share.
#[derive(Default)]
pub struct Module {
    /// The operands of the instructions that matter. Debug information is left out.
    operands: Vec<u32>,
    instructions: Vec<(Op, Range<u32>)>,
    /// The entry points and execution modes, by their index in `instructions`.
    pub(super) modes: Vec<usize>,
    /// The types, constants and global variables.
    pub(super) declarations: Vec<usize>,
    pub(super) decorations: Decorations,
    functions: FxHashMap<Id, Function>,
    /// Whether the index of a descriptor may differ between lanes.
    pub(super) non_uniform: bool,
    /// The 64-bit integer types and the values of those, which a switch compares with literals of two words.
    wide_integers: FxHashSet<Id>,
}

pub(super) struct Function {
    pub instructions: Range<usize>,
    pub parameters: Vec<Id>,
    pub blocks: Vec<Block>,
    pub flow: Flow,
}

pub(super) struct Block {
    pub label: Id,
    pub phis: Range<usize>,
    pub body: Range<usize>,
    pub merge: Option<usize>,
    pub terminator: usize,
}

#[derive(Default)]
struct Parser {
    module: Module,
    sets: FxHashMap<Id, InstructionSet>,
    /// The first instruction of the open function.
    function: Option<usize>,
}

enum InstructionSet {
    Glsl,
    NonSemantic,
    Other(String),
}

impl Module {
    /// # Errors
    /// If the code is malformed or too large. Most of what is unsupported is found only when a shader is emitted.
    pub fn parse(words: &[u32]) -> Result<Self> {
        limits::MODULE_WORDS.check(words.len())?;
        require(words.len() >= HEADER_WORDS, "the code is shorter than a header")?;
        require(words[0] == MAGIC_NUMBER, "the code does not start with the magic number")?;
        let [_, major, minor, _] = words[1].to_be_bytes();
        if major != 1 || minor > 6 {
            return Err(unsupported(format_args!("SPIR-V {major}.{minor}")));
        }
        Headroom::default().ensure(words.len() * headroom::PER_WORD)?;
        let (mut parser, mut rest) = (Parser::default(), &words[HEADER_WORDS..]);
        while !rest.is_empty() {
            let inst = Instruction::decode(rest)?;
            parser.read(inst).map_err(|error| if inst.op == Op::FunctionEnd { error } else { inst.locate(error) })?;
            rest = &rest[1 + inst.operands.len()..];
        }
        require(parser.function.is_none(), "the last function has no end")?;
        Ok(parser.module)
    }

    pub(super) fn instruction(&self, index: usize) -> Instruction<'_> {
        let (op, Range { start, end }) = self.instructions[index];
        Instruction { op, operands: &self.operands[start as usize..end as usize] }
    }

    /// The words of the instructions that were kept.
    pub(super) fn words(&self) -> usize {
        self.operands.len() + self.instructions.len()
    }

    pub(super) fn function(&self, id: Id) -> Result<&Function> {
        self.functions.get(&id).ok_or_else(|| invalid(format_args!("%{id} is not a function")))
    }

    /// The words of each literal in a switch on `selector`.
    pub(super) fn literal_words(&self, selector: Id) -> usize {
        1 + usize::from(self.wide_integers.contains(&selector))
    }

    fn keep(&mut self, inst: Instruction) -> usize {
        match *inst.operands {
            [id, 64, _] if inst.op == Op::TypeInt => _ = self.wide_integers.insert(id),
            // A switch is the one instruction that starts with such a value and goes on with an id that is no result.
            [ty, id, ..] if self.wide_integers.contains(&ty) && inst.op != Op::Switch => {
                _ = self.wide_integers.insert(id)
            }
            _ => {}
        }
        let start = self.operands.len() as u32;
        self.operands.extend_from_slice(inst.operands);
        self.instructions.push((inst.op, start..self.operands.len() as u32));
        self.instructions.len() - 1
    }

    /// Reads the function that starts at `first` and ends with the last instruction so far.
    fn finish_function(&mut self, first: usize) -> Result<()> {
        let instructions = first + 1..self.instructions.len();
        let mut next = instructions.start;
        let mut take_while = |holds: &dyn Fn(Op) -> bool| {
            let start = next;
            next += self.instructions[start..].iter().take_while(|(op, _)| holds(*op)).count();
            start..next
        };
        let parameters = take_while(&|op| op == Op::FunctionParameter);
        let parameters = parameters.map(|index| self.instruction(index).word(1)).collect::<Result<_>>()?;
        let is_merge = |op| matches!(op, Op::SelectionMerge | Op::LoopMerge);
        let mut blocks = Vec::new();
        loop {
            let label = take_while(&|op| op == Op::Label);
            let phis = take_while(&|op| op == Op::Phi);
            let body = take_while(&|op| !is_merge(op) && !is_terminator(op) && op != Op::Label);
            let (mut merge, terminator) = (take_while(&is_merge), take_while(&is_terminator));
            require(label.len() == 1 && terminator.len() == 1, "a block does not have one label and one terminator")?;
            let label = self.instruction(label.start).word(0)?;
            blocks.push(Block { label, phis, body, merge: merge.next(), terminator: terminator.start });
            if terminator.end == instructions.end {
                break;
            }
        }
        let flow = flow::plan(self, &blocks)?;
        let id = self.instruction(first).word(1)?;
        self.functions.insert(id, Function { instructions, parameters, blocks, flow });
        Ok(())
    }
}

fn is_terminator(op: Op) -> bool {
    use Op::*;
    matches!(op, Branch | BranchConditional | Switch | Return | ReturnValue | Kill | TerminateInvocation | Unreachable)
}

impl Parser {
    fn read(&mut self, inst: Instruction) -> Result<()> {
        use Op::*;
        let module = &mut self.module;
        match inst.op {
            Nop | Source | SourceContinued | SourceExtension | Name | MemberName | String | Line | NoLine => {}
            ModuleProcessed | Extension | MemoryModel | DecorationGroup | TypeFunction => {}
            DecorateId | DecorateString | MemberDecorateString => {}
            Decorate | MemberDecorate | GroupDecorate | GroupMemberDecorate => module.decorations.record(inst)?,
            Capability => self.capability(inst)?,
            ExtInstImport => self.import(inst)?,
            ExtInst | ExtInstWithForwardRefsKHR if Self::is_ignored(&self.sets, inst.word(2)?)? => {}
            Function => require(self.function.replace(module.keep(inst)).is_none(), "a function is inside another")?,
            FunctionEnd => {
                module.finish_function(self.function.take().ok_or_else(|| invalid("no function is open"))?)?
            }
            _ => {
                let index = module.keep(inst);
                match inst.op {
                    _ if self.function.is_some() => {}
                    EntryPoint | ExecutionMode | ExecutionModeId => module.modes.push(index),
                    _ => module.declarations.push(index),
                }
            }
        }
        Ok(())
    }

    /// A capability is refused here only if no type, instruction or execution mode would show that it is used.
    fn capability(&mut self, inst: Instruction) -> Result<()> {
        match inst.choice(0, Capability::from_u32)? {
            Capability::ShaderNonUniform => self.module.non_uniform = true,
            Capability::Kernel => return Err(unsupported("the capability Kernel")),
            _ => {}
        }
        Ok(())
    }

    fn import(&mut self, inst: Instruction) -> Result<()> {
        let set = match &inst.string(1)?.0[..] {
            b"GLSL.std.450" => InstructionSet::Glsl,
            name if name.starts_with(b"NonSemantic.") => InstructionSet::NonSemantic,
            name => InstructionSet::Other(String::from_utf8_lossy(name).into_owned()),
        };
        self.sets.insert(inst.word(0)?, set);
        Ok(())
    }

    fn is_ignored(sets: &FxHashMap<Id, InstructionSet>, set: Id) -> Result<bool> {
        match sets.get(&set).ok_or_else(|| invalid("the instruction set was not imported"))? {
            InstructionSet::Glsl => Ok(false),
            InstructionSet::NonSemantic => Ok(true),
            InstructionSet::Other(name) => Err(unsupported(format_args!("the instruction set {name:?}"))),
        }
    }
}
