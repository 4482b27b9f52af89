//! Turns a function's branches into nested blocks and loops.
//!
//! The basic blocks are put in order, with each merge block after its construct, so that lanes meet where SPIR-V says
//! they do. A branch forwards then leaves a scope that ends just before its target. A branch backwards is a branch
//! forwards to a *latch*, where the loop ends. `if (c) a else b; m` becomes
//!
//! ```text
//! header; m: { b: { break b unless c; a; break m } b } m
//! ```
//!
//! Nothing here recurses, and the time is linear.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use ::spirv::Op;

use super::Id;
use super::error::{Result, invalid, require};
use super::instruction::Instruction;
use super::module::{Block, Module};

/// A place that control can go to: a basic block by its index, or the latch of the loop that it heads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    Block(usize),
    Latch(usize),
}

/// What to emit next.
#[derive(Clone, Copy)]
pub enum Directive {
    /// Opens a scope whose end is the place.
    Begin(Place),
    Loop,
    End,
    /// The phis and body of a block.
    Body(usize),
    /// The terminator of a block.
    Leave(usize),
}

/// What happens on the way out of a block.
#[derive(Clone, Default)]
pub struct Exit {
    /// For each label of the terminator, the place to break to. `None` goes on with the next directive.
    pub targets: SmallVec<[Option<Place>; 2]>,
    /// The phis of the successors, by instruction index, each with the value that it takes from this block.
    pub moves: Vec<(usize, Id)>,
}

pub struct Flow {
    pub directives: Vec<Directive>,
    pub exits: Vec<Exit>,
}

type Successors = SmallVec<[usize; 2]>;

pub fn plan(module: &Module, blocks: &[Block]) -> Result<Flow> {
    let indices: FxHashMap<Id, usize> = blocks.iter().enumerate().map(|(index, block)| (block.label, index)).collect();
    let resolve = |inst: Instruction| -> Result<Successors> {
        let index = |label| indices.get(&label).copied().ok_or_else(|| invalid("a label is not in the function"));
        labels(module, inst)
            .and_then(|labels| labels.into_iter().map(index).collect())
            .map_err(|error| inst.locate(error))
    };
    let (mut successors, mut merges) = (Vec::new(), Vec::new());
    for block in blocks {
        successors.push(resolve(module.instruction(block.terminator))?);
        merges.push(block.merge.map(|merge| resolve(module.instruction(merge))).transpose()?.unwrap_or_default());
    }
    require(successors.iter().flatten().all(|&target| target != 0), "a branch goes to a function's first block")?;

    let layout = BlockOrder::new(&order(&successors, &merges), &successors);
    let mut exits = vec![Exit::default(); blocks.len()];
    let mut edges = FxHashSet::default();
    for (position, &place) in layout.places.iter().enumerate() {
        let Place::Block(block) = place else { continue };
        exits[block].targets = successors[block].iter().map(|&target| layout.target(position, target)).collect();
        edges.extend(successors[block].iter().map(|&target| (block, target)));
    }
    for (target, block) in blocks.iter().enumerate() {
        for phi in block.phis.clone() {
            for pair in module.instruction(phi).rest(2).chunks_exact(2) {
                if let Some(&parent) = indices.get(&pair[1]).filter(|&&parent| edges.contains(&(parent, target))) {
                    exits[parent].moves.push((phi, pair[0]));
                }
            }
        }
    }
    Ok(Flow { directives: layout.directives(&exits)?, exits })
}

/// The labels that a terminator or merge instruction names, in order.
fn labels(module: &Module, inst: Instruction) -> Result<SmallVec<[Id; 2]>> {
    Ok(match inst.op {
        Op::Branch | Op::SelectionMerge => [inst.word(0)?][..].into(),
        Op::LoopMerge => inst.words::<2>()?.into(),
        Op::BranchConditional => inst.skip(1).words::<2>()?.into(),
        Op::Switch => {
            let case_words = module.literal_words(inst.word(0)?) + 1;
            require(inst.operands.len() >= 2 && inst.rest(2).len().is_multiple_of(case_words), "a case has no label")?;
            inst.rest(1).iter().step_by(case_words).copied().collect()
        }
        _ => SmallVec::new(),
    })
}

/// The blocks that control can reach, in reverse postorder. The search takes a header's merge block and continue
/// target first, which puts them last.
fn order(successors: &[Successors], merges: &[Successors]) -> Vec<usize> {
    let reachable = postorder(successors.len(), |block| successors[block].iter().copied());
    let mut is_reachable = vec![false; successors.len()];
    reachable.into_iter().for_each(|block| is_reachable[block] = true);
    let mut order =
        postorder(successors.len(), |block| merges[block].iter().chain(successors[block].iter().rev()).copied());
    order.retain(|&block| is_reachable[block]);
    order.reverse();
    order
}

fn postorder<I: Iterator<Item = usize>>(count: usize, children: impl Fn(usize) -> I) -> Vec<usize> {
    let (mut order, mut seen, mut stack) = (Vec::new(), vec![false; count], vec![(0, children(0))]);
    seen[0] = true;
    while let Some((block, rest)) = stack.last_mut() {
        if let Some(child) = rest.find(|&child| !seen[child]) {
            seen[child] = true;
            stack.push((child, children(child)));
        } else {
            order.push(*block);
            stack.pop();
        }
    }
    order
}

/// The blocks and latches in the order in which they are emitted.
struct BlockOrder {
    places: Vec<Place>,
    /// The position of each block that is reachable.
    positions: Vec<usize>,
}

impl BlockOrder {
    fn new(order: &[usize], successors: &[Successors]) -> Self {
        let mut positions = vec![usize::MAX; successors.len()];
        let mut last_back_edge = vec![None; successors.len()];
        for (position, &block) in order.iter().enumerate() {
            positions[block] = position;
            for &header in successors[block].iter().filter(|&&target| positions[target] <= position) {
                last_back_edge[header] = Some(position);
            }
        }
        // Where loops end together, the inner one ends first.
        let mut latches = vec![Successors::new(); order.len()];
        for &header in order.iter().rev() {
            last_back_edge[header].into_iter().for_each(|position| latches[position].push(header));
        }
        let mut places = Vec::with_capacity(order.len());
        for (&block, latches) in order.iter().zip(latches) {
            positions[block] = places.len();
            places.push(Place::Block(block));
            places.extend(latches.into_iter().map(Place::Latch));
        }
        Self { places, positions }
    }

    fn target(&self, from: usize, block: usize) -> Option<Place> {
        let place = if self.positions[block] <= from { Place::Latch(block) } else { Place::Block(block) };
        (self.places.get(from + 1) != Some(&place)).then_some(place)
    }

    fn directives(&self, exits: &[Exit]) -> Result<Vec<Directive>> {
        let mut first_break = FxHashMap::default();
        let mut scopes = Scopes { opening: vec![SmallVec::new(); self.places.len()], outermost: Vec::new() };
        for (position, &place) in self.places.iter().enumerate() {
            if let Some(&from) = first_break.get(&place) {
                scopes.add(from, position, Directive::Begin(place));
            }
            match place {
                Place::Block(block) => exits[block].targets.iter().flatten().for_each(|&target| {
                    first_break.entry(target).or_insert(position);
                }),
                Place::Latch(header) => {
                    let start = scopes.add(self.positions[header], position + 1, Directive::Loop);
                    require(start == self.positions[header], "a branch enters a loop that it is not in")?;
                }
            }
        }

        let mut directives = Vec::new();
        for (&place, opening) in self.places.iter().zip(&scopes.opening) {
            directives.extend(first_break.contains_key(&place).then_some(Directive::End));
            let Place::Block(block) = place else {
                directives.push(Directive::End);
                continue;
            };
            // Scopes open as late as they can, so that few values outlive the one that they are made in.
            let inside =
                opening.iter().position(|directive| matches!(directive, Directive::Loop)).unwrap_or(opening.len());
            directives.extend(opening[inside..].iter().rev());
            directives.push(Directive::Body(block));
            directives.extend(opening[..inside].iter().rev());
            directives.push(Directive::Leave(block));
        }
        Ok(directives)
    }
}

/// Scopes that nest, added in the order of their ends.
struct Scopes {
    /// What opens at each position, innermost first.
    opening: Vec<SmallVec<[Directive; 2]>>,
    outermost: Vec<(usize, usize)>,
}

impl Scopes {
    /// Adds a scope around all that it overlaps, and gives the position where it then starts.
    fn add(&mut self, mut start: usize, end: usize, directive: Directive) -> usize {
        while let Some((inner, _)) = self.outermost.pop_if(|&mut (_, inner_end)| inner_end > start) {
            start = start.min(inner);
        }
        self.outermost.push((start, end));
        self.opening[start].push(directive);
        start
    }
}
