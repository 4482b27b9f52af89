//! What a shader asks of the pipeline stage that it runs in, and what it hands back.

use super::BuiltIn;
use super::interface::Port;
use crate::ir::{Builder, Memory, Ptr, Value};

/// One word of a user-defined input or output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot {
    pub location: u32,
    /// 0 to 3.
    pub component: u32,
}

/// One word of any input or output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Word {
    /// With its component or array element.
    BuiltIn(BuiltIn, u32),
    User(Slot),
}

/// The inputs and outputs that invocations share, which lie in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Area {
    /// Of a tessellation or geometry shader.
    InputVertex,
    /// Of a tessellation control shader.
    OutputVertex,
    /// What a tessellation control shader writes for the whole patch, and an evaluation shader reads.
    Patch,
}

/// The words of one vertex or patch in each lane. Three more words after them may be read.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub base: Ptr,
    /// In bytes. It is valid in every lane.
    pub offset: Value,
    /// What lies there, in order. Other words read as zero, and writes to them are dropped.
    pub words: &'a [Word],
    pub memory: Memory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Interpolation {
    /// Also every input outside the fragment stage.
    Flat,
    Smooth,
    NoPerspective,
}

/// Where in the pixel an input is interpolated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampling {
    Center,
    Centroid,
    /// At the sample that is being shaded.
    Sample,
    /// At the sample with this index, which may differ between lanes.
    AtSample(Value),
    /// At this many pixels from the centre.
    AtOffset([Value; 2]),
}

/// The stage around a shader. Each method is called where the shader uses the result, so inside its control flow.
pub trait Stage {
    /// An input that lies in no [`Area`].
    fn input(&self, b: &Builder, _: Slot, _: Interpolation, _: Sampling) -> Value {
        b.word(0)
    }

    /// `vertex` may be out of range. It is zero for a patch.
    fn row(&self, _: &Builder, _: Area, _vertex: Value) -> Option<Row<'_>> {
        None
    }

    /// Takes a vertex from the active lanes of a geometry shader. The stream is one that exists.
    fn emit_vertex(&self, _: &Builder, _stream: u32, _: &Outputs) {}

    /// Ends the strip of the active lanes of a geometry shader.
    fn end_primitive(&self, _: &Builder, _stream: u32) {}

    /// One component, or one array element, of a built-in input; `None` if the stage has no such input.
    ///
    /// The front end answers `HelperInvocation`, the subgroup inputs and `DeviceIndex` itself. Of a compute stage it
    /// asks only `WorkgroupId`, `NumWorkgroups` and `LocalInvocationId`, and takes lane `i` of subgroup `s` to have
    /// the local invocation index `8 * s + i`.
    fn built_in(&self, b: &Builder, built_in: BuiltIn, component: u32) -> Option<Value>;

    /// [`Reflection::workgroup_bytes`](super::Reflection::workgroup_bytes) bytes, and 16 more that may be read,
    /// aligned to 4. Those with an initialiser are zero when a workgroup starts, and one thread runs the whole workgroup.
    fn workgroup_memory(&self, _: &Builder) -> Option<Ptr> {
        None
    }

    /// True in lanes that must have no side effects.
    fn is_helper(&self, b: &Builder) -> Value {
        b.boolean(false)
    }

    /// Makes the active lanes helpers, and drops their fragments.
    fn demote(&self, _: &Builder) {}
}

/// The final values of a shader's outputs. What the shader never writes is absent or zero.
#[derive(Clone, Debug, Default)]
pub struct Outputs {
    pub(super) words: Vec<(Port, Value)>,
}

impl Outputs {
    /// `index` is 1 for the second source of dual-source blending, and otherwise 0.
    pub fn get(&self, slot: Slot, index: u32) -> Option<Value> {
        self.find(|port| matches!(port, Port::User { slot: at, index: source, .. } if (at, source) == (slot, index)))
    }

    /// One component, or one array element, of a built-in output.
    pub fn built_in(&self, built_in: BuiltIn, component: u32) -> Option<Value> {
        self.find(|port| port == Port::BuiltIn(built_in, component))
    }

    pub fn word(&self, word: Word) -> Option<Value> {
        match word {
            Word::User(slot) => self.get(slot, 0),
            Word::BuiltIn(built_in, component) => self.built_in(built_in, component),
        }
    }

    fn find(&self, is_wanted: impl Fn(Port) -> bool) -> Option<Value> {
        self.words.iter().find(|&&(port, _)| is_wanted(port)).map(|&(_, word)| word)
    }
}
