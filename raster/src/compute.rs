//! Compute dispatch. A worker runs whole workgroups, taking their subgroups in turn from barrier to barrier.

use std::sync::Arc;

use vblank_shader::ir::{Builder, Ptr, Value};
use vblank_shader::spirv::{BuiltIn, Error, Reflection, Shader, Stage};
use vblank_shader::{LANES, MAX_SUBGROUPS, Routine};

use crate::binding::{Bindings, PipelineLayout};
use crate::counters::{ActiveQueries, Counter};
use crate::failure::{Failure, TryGrow};
use crate::image::POISON;
use crate::stage::{BoundShader, Selection, ShaderStage, Variants};
use crate::struct_ref::{StructRef, field};
use crate::workers::{Runner, Scratch, Workers};

/// A task has about this many invocations, so that handing it out costs little beside running it.
const TASK_INVOCATIONS: u64 = 2048;
const MIN_TASKS_PER_THREAD: u64 = 8;
/// A load of several words may reach past the end of workgroup memory.
const MEMORY_SLACK_WORDS: usize = 4;

pub struct ComputeProgram {
    stage: Arc<ShaderStage>,
    variants: Variants<()>,
    /// What workgroup memory starts as, unless it is all zeros.
    poisoned_memory: Option<Vec<u32>>,
}

/// The argument of a compute routine.
#[derive(Clone, Copy)]
#[repr(C)]
struct Call {
    bindings: *const Bindings,
    memory: *mut u32,
    workgroup: [u32; 3],
    workgroups: [u32; 3],
    /// The local indices to run: all of them, or with barriers those of the subgroups that run together.
    first: u32,
    count: u32,
}

#[derive(Default)]
pub struct WorkgroupScratch {
    memory: Vec<u32>,
    calls: Vec<Call>,
}

// SAFETY: the pointers in `calls` are followed only by the thread that put them there, within one task.
unsafe impl Send for WorkgroupScratch {}

impl ComputeProgram {
    /// Checks that the shader can be translated. No code is generated before a dispatch needs it.
    /// With `poison`, workgroup memory that has no initialiser starts as garbage.
    pub fn new(shader: Shader, layout: PipelineLayout, poison: bool) -> Result<Arc<Self>, Error> {
        let poisoned_memory = poison.then(|| {
            let mut words = vec![POISON; shader.reflection().workgroup_bytes.div_ceil(4) as usize + MEMORY_SLACK_WORDS];
            shader.zeroed_workgroup_words().flatten().for_each(|index| words[index as usize] = 0);
            words
        });
        let stage = Arc::new(ShaderStage::new(shader, layout, emit)?);
        Ok(Arc::new(Self { stage, variants: Variants::new("compute"), poisoned_memory }))
    }

    /// Finishes all earlier tasks and then the dispatch, which may read and write anything.
    ///
    /// # Safety
    /// The bound descriptor sets and what they name are valid.
    pub(crate) unsafe fn dispatch(
        &self,
        workers: &Workers,
        bindings: &Bindings,
        queries: &ActiveQueries,
        base: [u32; 3],
        count: [u32; 3],
    ) -> Result<(), Failure> {
        let mut selection = Selection::default();
        // SAFETY: the bound sets are alive and unchanged while the command buffer is pending.
        unsafe { selection.update(Some(&self.stage), bindings) };
        let variant = self.variants.get(&(), &selection, &self.stage, |b, stage, (), bound| emit(b, stage.link(bound)));
        let (routine, reflection) = (variant.routine(workers.backend)?, self.stage.shader.reflection());

        // Earlier passes were drawn while the routine compiled.
        workers.graph.wait(workers.graph.end())?;

        let invocations: u32 = reflection.workgroup_size.iter().product();
        let [across, down, deep] = count.map(u64::from);
        let total = across * down * deep;
        queries.add(Counter::ComputeInvocations, total.wrapping_mul(invocations.into()));
        let per_task = (TASK_INVOCATIONS / u64::from(invocations))
            .min(total / (MIN_TASKS_PER_THREAD * workers.graph.threads() as u64))
            .max(1);
        workers.run(
            "workgroups",
            total.div_ceil(per_task) as usize,
            |Scratch { runner, workgroup: scratch, .. }, task| {
                scratch.prepare(reflection, routine, bindings, count)?;
                for index in task as u64 * per_task..total.min((task as u64 + 1) * per_task) {
                    let offset = [index % across, index / across % down, index / across / down];
                    let workgroup = std::array::from_fn(|axis| base[axis] + offset[axis] as u32);
                    // What a shader reads before writing must not depend on which workgroup this thread ran last.
                    match &self.poisoned_memory {
                        Some(words) => scratch.memory.copy_from_slice(words),
                        None => scratch.memory.fill(0),
                    }
                    // SAFETY: the scratch was prepared for this routine, and the bound sets outlive the dispatch.
                    unsafe { scratch.run(runner, routine, workgroup) }?;
                }
                Ok(())
            },
        )
    }
}

impl WorkgroupScratch {
    /// Gets ready for workgroups of one dispatch.
    fn prepare(
        &mut self,
        shader: &Reflection,
        routine: &Routine,
        bindings: &Bindings,
        workgroups: [u32; 3],
    ) -> Result<(), Failure> {
        let words = shader.workgroup_bytes.div_ceil(4) as usize + MEMORY_SLACK_WORDS;
        self.memory.try_grow_to(words)?;
        self.memory.truncate(words);
        let invocations: u32 = shader.workgroup_size.iter().product();
        let count = if shader.has_barriers { (routine.subgroups() * LANES) as u32 } else { invocations };
        let call = |first| Call { bindings, memory: std::ptr::null_mut(), workgroup: [0; 3], workgroups, first, count };
        self.calls.clear();
        self.calls.extend((0..invocations).step_by(count as usize).map(call));
        Ok(())
    }

    /// # Safety
    /// The scratch is prepared for this routine, which is a compute routine, and the bindings are valid.
    unsafe fn run(&mut self, runner: &mut Runner, routine: &Routine, workgroup: [u32; 3]) -> Result<(), Failure> {
        let memory = self.memory.as_mut_ptr();
        self.calls.iter_mut().for_each(|call| (call.memory, call.workgroup) = (memory, workgroup));
        // SAFETY: the calls are what a compute routine takes, and their bindings outlive the dispatch.
        unsafe { runner.run_together(routine, &self.calls) }
    }
}

fn emit(b: &Builder, linked: BoundShader) -> Result<(), Error> {
    let (call, size) = (StructRef::new(b, b.argument()), linked.shader.reflection().workgroup_size);
    let invocations: u32 = size.iter().product();
    let mut result = Ok(());
    let interleaves = invocations > LANES as u32;
    let (subgroup, subgroups) = if interleaves { b.interleave() } else { (b.word(0), b.word(1)) };
    let first = b.iadd(field!(call, Call, first).word(), b.imul(subgroup, LANES as u32));
    b.count_to(field!(call, Call, count).word(), b.imul(subgroups, LANES as u32), |offset| {
        let stage = ComputeStage { call, size, first: b.iadd(first, offset) };
        b.block(|done| {
            if !invocations.is_multiple_of((LANES * if interleaves { MAX_SUBGROUPS } else { 1 }) as u32) {
                b.skip_if(b.sle(invocations, b.iadd(stage.first, b.lane_index())), done);
            }
            result = linked.emit(b, &stage, field!(call, Call, bindings).follow().address(), None).map(drop);
        });
    });
    result
}

struct ComputeStage<'a> {
    call: StructRef<'a>,
    size: [u32; 3],
    /// The local index of the first lane.
    first: Value,
}

impl ComputeStage<'_> {
    /// Written so that the compiler can see where the lanes of a subgroup count up or are all the same.
    fn local_id(&self, b: &Builder, axis: usize) -> Value {
        let (size, step) = (self.size[axis], self.size[..axis].iter().product::<u32>());
        let of = |index| b.urem(b.udiv(index, step), size);
        if step.is_multiple_of(LANES as u32) {
            of(self.first)
        } else if step == 1 && (size.is_multiple_of(LANES as u32) || size == self.size.iter().product()) && size > 1 {
            // The minimum changes nothing, and shows the compiler that no lane is past the end of the row.
            b.iadd(b.umin(of(self.first), size.next_multiple_of(LANES as u32) - LANES as u32), b.lane_index())
        } else {
            of(b.iadd(self.first, b.lane_index()))
        }
    }
}

impl Stage for ComputeStage<'_> {
    fn built_in(&self, b: &Builder, built_in: BuiltIn, component: u32) -> Option<Value> {
        let axis = (component as usize).min(2);
        match built_in {
            BuiltIn::WorkgroupId => Some(field!(self.call, Call, workgroup).nth::<u32>(axis).word()),
            BuiltIn::NumWorkgroups => Some(field!(self.call, Call, workgroups).nth::<u32>(axis).word()),
            BuiltIn::LocalInvocationId => Some(self.local_id(b, axis)),
            _ => None,
        }
    }

    fn workgroup_memory(&self, _: &Builder) -> Option<Ptr> {
        Some(field!(self.call, Call, memory).follow().address())
    }
}
