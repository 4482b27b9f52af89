//! `VkPipeline`. Creating one only checks its shaders; they are compiled when a draw or a dispatch needs them.

pub mod cache;
mod create_info;
pub mod shader;
mod shader_binary;
pub mod shader_object;
mod state;

use std::ffi::c_void;
use std::sync::Arc;
use std::time::Instant;

use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Subsets};
use vblank_raster::{ComputeProgram, GraphicsProgram, GraphicsShader};

use crate::descriptor::layout::PipelineLayout;
use crate::device::Device;
use crate::ffi::{
    Callbacks, Command, Handle, Object, Result, array, array_mut, commands, destroy, find, guard, handles,
};
use crate::recording::Cmd;
use crate::stages::{Stage, Stages};
use crate::threads;
use shader::refuse;
use state::StaticState;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateGraphicsPipelines: create::<vk::GraphicsPipelineCreateInfo>,
    PFN_vkCreateComputePipelines: create::<vk::ComputePipelineCreateInfo>,
    PFN_vkDestroyPipeline: destroy::<Pipeline>,
    PFN_vkCmdBindPipeline: bind,
};

pub enum Pipeline {
    Graphics(Box<GraphicsPipeline>),
    Compute(Arc<ComputeProgram>),
}

/// A complete pipeline, or a library with some of the subsets of one.
pub struct GraphicsPipeline {
    state: StaticState,
    shaders: Vec<Arc<GraphicsShader>>,
    /// A library has none.
    program: Option<GraphicsProgram>,
}

impl Object for Pipeline {
    type Vk = vk::Pipeline;
}

trait CreateInfo {
    fn flags(&self) -> vk::PipelineCreateFlags;

    fn next(&self) -> *const c_void;

    /// # Safety
    /// The structure is valid.
    unsafe fn build(&self, shared: &Stages) -> Result<Pipeline>;
}

impl CreateInfo for vk::GraphicsPipelineCreateInfo<'_> {
    fn flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn next(&self) -> *const c_void {
        self.p_next
    }

    unsafe fn build(&self, shared: &Stages) -> Result<Pipeline> {
        // SAFETY: the structure is valid, by VUID-vkCreateGraphicsPipelines-pCreateInfos-parameter. Its stages are read only
        // for the subsets that have shaders, and its layout only where there is a stage.
        unsafe {
            let is_library = flags(self).contains(vk::PipelineCreateFlags2KHR::LIBRARY);
            let linked = find::<vk::PipelineLibraryCreateInfoKHR>(self.p_next).copied().unwrap_or_default();
            let libraries = handles::<Pipeline>(linked.p_libraries, linked.library_count).iter();
            let libraries = libraries
                .filter_map(|library| if let Pipeline::Graphics(library) = &**library { Some(library) } else { None });
            let subsets = match find::<vk::GraphicsPipelineLibraryCreateInfoEXT>(self.p_next) {
                Some(given) => given.flags,
                None if is_library || linked.library_count > 0 => Subsets::empty(),
                None => Subsets::from_raw(!0),
            };
            let state = create_info::static_state(self, subsets, libraries.clone().map(|library| &library.state))?;
            let has_shaders = subsets.intersects(Subsets::PRE_RASTERIZATION_SHADERS | Subsets::FRAGMENT_SHADER);
            let stages = array(self.p_stages, if has_shaders { self.stage_count } else { 0 });
            let is_used = |stage: &&vk::PipelineShaderStageCreateInfo| match stage.stage {
                vk::ShaderStageFlags::FRAGMENT => subsets.contains(Subsets::FRAGMENT_SHADER) && !state.discards(),
                _ => subsets.contains(Subsets::PRE_RASTERIZATION_SHADERS),
            };
            let mut shaders: Vec<_> = libraries.flat_map(|library| &library.shaders).cloned().collect();
            for stage in stages.iter().filter(is_used) {
                match Stage::new(shared, stage, layout(self.layout, self.p_next, stages), flags(self))? {
                    Stage::Graphics(shader) => shaders.push(shader),
                    Stage::Compute(_) => return Err(refuse("a graphics pipeline has a compute stage")),
                }
            }
            let link = || GraphicsProgram::link(&shaders).ok_or_else(|| refuse("it has no vertex shader"));
            let program = (!is_library).then(link).transpose()?;
            Ok(Pipeline::Graphics(Box::new(GraphicsPipeline { state, shaders, program })))
        }
    }
}

impl CreateInfo for vk::ComputePipelineCreateInfo<'_> {
    fn flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn next(&self) -> *const c_void {
        self.p_next
    }

    unsafe fn build(&self, shared: &Stages) -> Result<Pipeline> {
        // SAFETY: the stage and the layout are valid, by VUID-vkCreateComputePipelines-pCreateInfos-parameter.
        match unsafe { Stage::new(shared, &self.stage, layout(self.layout, self.p_next, &[self.stage]), flags(self)) }?
        {
            Stage::Compute(program) => Ok(Pipeline::Compute(program)),
            Stage::Graphics(_) => Err(refuse("a compute pipeline has a graphics stage")),
        }
    }
}

/// A create info that a thread of the driver's reads while the application's waits.
struct SharedInfo<'a, Info>(&'a Info);

// SAFETY: what the structure points at is only read, and stays unchanged until the command returns.
unsafe impl<Info> Sync for SharedInfo<'_, Info> {}

impl<Info: CreateInfo> SharedInfo<'_, Info> {
    /// # Safety
    /// The structure is valid.
    unsafe fn build(&self, shared: &Stages) -> Result<Pipeline> {
        // SAFETY: the structure is valid, and the application's thread waits while this one reads it.
        unsafe { self.0.build(shared) }
    }
}

/// The layout, with robust buffers if the device has them or any part of the pipeline asks for them.
///
/// # Safety
/// The arguments are from a valid create info.
unsafe fn layout(
    layout: vk::PipelineLayout,
    next: *const c_void,
    stages: &[vk::PipelineShaderStageCreateInfo],
) -> PipelineLayout {
    use vk::PipelineRobustnessBufferBehaviorEXT as Behavior;
    // SAFETY: the layout is alive, and the chains are those of a valid create info.
    unsafe {
        let mut layout = PipelineLayout::clone(&Handle::<PipelineLayout>::from_vk(layout));
        let chains = stages.iter().map(|stage| stage.p_next).chain([next]);
        layout.robustness.buffers |= chains
            .filter_map(|next| find::<vk::PipelineRobustnessCreateInfoEXT>(next))
            .flat_map(|asked| [asked.storage_buffers, asked.uniform_buffers])
            .any(|behavior| [Behavior::ROBUST_BUFFER_ACCESS, Behavior::ROBUST_BUFFER_ACCESS_2].contains(&behavior));
        layout
    }
}

/// # Safety
/// `next` is the valid chain of a create info.
unsafe fn give_feedback(next: *const c_void, start: Instant) {
    let duration = start.elapsed().as_nanos() as u64;
    // SAFETY: the outputs are there, by VUID-VkPipelineCreationFeedbackCreateInfo-pPipelineCreationFeedback-parameter.
    unsafe {
        let Some(feedback) = find::<vk::PipelineCreationFeedbackCreateInfo>(next) else { return };
        feedback
            .p_pipeline_creation_feedback
            .write(vk::PipelineCreationFeedback { flags: vk::PipelineCreationFeedbackFlags::VALID, duration });
        array_mut(feedback.p_pipeline_stage_creation_feedbacks, feedback.pipeline_stage_creation_feedback_count)
            .fill(Default::default());
    }
}

/// # Safety
/// `info` is valid.
unsafe fn flags(info: &impl CreateInfo) -> vk::PipelineCreateFlags2KHR {
    // SAFETY: the chain is that of a valid create info.
    let wide = unsafe { find::<vk::PipelineCreateFlags2CreateInfoKHR>(info.next()) };
    wide.map_or(vk::PipelineCreateFlags2KHR::from_raw(info.flags().as_raw().into()), |wide| wide.flags)
}

unsafe extern "system" fn create<Info: CreateInfo>(
    device: Handle<Device>,
    _: vk::PipelineCache,
    count: u32,
    infos: *const Info,
    callbacks: Callbacks,
    out: *mut Option<Handle<Pipeline>>,
) -> vk::Result {
    // SAFETY: the structures are valid and there is room for the handles, by the command's implicit valid usage.
    guard(|| unsafe {
        let out = array_mut(out, count);
        out.fill(None);
        let mut status = Ok(());
        for (info, slot) in array(infos, count).iter().zip(out) {
            let start = Instant::now();
            let (shared, stages) = (SharedInfo(info), &device.stages);
            let built = threads::run("vblank-pipeline", || shared.build(stages)).flatten();
            let made = built.and_then(|pipeline| device.create(callbacks, pipeline));
            give_feedback(info.next(), start);
            *slot = made.ok();
            status = status.and(made.map(drop));
            if made.is_err() && flags(info).contains(vk::PipelineCreateFlags2KHR::EARLY_RETURN_ON_FAILURE) {
                break;
            }
        }
        status
    })
}

extern "system" fn bind(cmd: Cmd, _: vk::PipelineBindPoint, pipeline: Handle<Pipeline>) {
    cmd.set(move |replay| match &*pipeline {
        Pipeline::Graphics(pipeline) => {
            let (draw_state, split_state) = replay.states_mut();
            pipeline.state.apply(draw_state, split_state);
            replay.bind_program(pipeline.program.as_ref().expect("a pipeline library cannot be bound"));
        }
        Pipeline::Compute(program) => replay.compute_program = Some(Arc::clone(program)),
    });
}
