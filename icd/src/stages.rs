//! The shader stages that a device has in use. Pipelines and shader objects with equal stages share them, and so their
//! routines.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, Weak};

use ash::vk;
use rustc_hash::{FxBuildHasher, FxHashMap};
use vblank_guest::lock;
use vblank_raster::binding::PipelineLayout;
use vblank_raster::{ComputeProgram, GraphicsShader};

use crate::ffi::Result;

/// Which entry point of a module a stage runs.
#[derive(PartialEq, Hash)]
pub struct EntryPoint {
    pub stage: vk::ShaderStageFlags,
    pub name: String,
    /// The specialisation constants, each with its id.
    pub constants: Vec<(u32, u64)>,
}

/// All that a stage is made from.
#[derive(PartialEq)]
pub struct Source {
    pub entry_point: EntryPoint,
    pub view_index_is_device_index: bool,
    pub layout: PipelineLayout,
    pub code: Arc<Vec<u32>>,
}

/// A stage that is known to translate.
pub enum Stage {
    Graphics(Arc<GraphicsShader>),
    Compute(Arc<ComputeProgram>),
}

enum WeakStage {
    Graphics(Weak<GraphicsShader>),
    Compute(Weak<ComputeProgram>),
}

impl WeakStage {
    fn new(stage: &Stage) -> Self {
        match stage {
            Stage::Graphics(shader) => Self::Graphics(Arc::downgrade(shader)),
            Stage::Compute(program) => Self::Compute(Arc::downgrade(program)),
        }
    }

    fn upgrade(&self) -> Option<Stage> {
        match self {
            Self::Graphics(shader) => shader.upgrade().map(Stage::Graphics),
            Self::Compute(program) => program.upgrade().map(Stage::Compute),
        }
    }
}

#[derive(Default)]
pub struct Stages(Mutex<Known>);

#[derive(Default)]
struct Known {
    by_hash: FxHashMap<u64, Vec<(Source, WeakStage)>>,
    /// How many more may be added before those that are no longer in use are forgotten.
    until_sweep: usize,
}

impl Stages {
    /// The stage of this source, which `make` gives unless it is in use already.
    pub fn get(&self, source: Source, make: impl FnOnce(&Source) -> Result<Stage>) -> Result<Stage> {
        let hash = FxBuildHasher.hash_one((&source.code, &source.entry_point));
        let find = |known: &Known| {
            known.by_hash.get(&hash)?.iter().filter(|(own, _)| *own == source).find_map(|(_, stage)| stage.upgrade())
        };
        if let Some(stage) = find(&lock(&self.0)) {
            return Ok(stage);
        }
        // Without the lock, so that threads can check shaders side by side.
        let stage = make(&source)?;
        let mut known = lock(&self.0);
        if known.until_sweep == 0 {
            known.by_hash.retain(|_, stages| {
                stages.retain(|(_, stage)| stage.upgrade().is_some());
                !stages.is_empty()
            });
            known.until_sweep = known.by_hash.values().map(Vec::len).sum::<usize>() + 1;
        }
        known.until_sweep -= 1;
        known.by_hash.entry(hash).or_default().push((source, WeakStage::new(&stage)));
        Ok(stage)
    }
}
