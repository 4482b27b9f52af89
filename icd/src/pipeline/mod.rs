//! `VkPipeline`. Creating one only checks its shaders; they are compiled when a draw or a dispatch needs them.

pub mod cache;
pub mod shader;
mod state;

use std::ffi::c_void;
use std::sync::Arc;
use std::time::Instant;

use ash::vk;
use vblank_raster::{ComputeProgram, GraphicsProgram, GraphicsShader};

use crate::descriptor::layout::PipelineLayout;
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Result, array, array_mut, commands, destroy, find, guard};
use crate::recording::Cmd;
use crate::threads;
use shader::{refuse, refuse_shader};
use state::FixedState;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateGraphicsPipelines: create::<vk::GraphicsPipelineCreateInfo>,
    PFN_vkCreateComputePipelines: create::<vk::ComputePipelineCreateInfo>,
    PFN_vkDestroyPipeline: destroy::<Pipeline>,
    PFN_vkCmdBindPipeline: bind,
};

pub enum Pipeline {
    Graphics(GraphicsProgram, Box<FixedState>),
    Compute(Arc<ComputeProgram>),
}

impl Object for Pipeline {
    type Vk = vk::Pipeline;
}

trait CreateInfo {
    fn flags(&self) -> vk::PipelineCreateFlags;

    fn next(&self) -> *const c_void;

    /// # Safety
    /// The structure is valid.
    unsafe fn build(&self) -> Result<Pipeline>;
}

impl CreateInfo for vk::GraphicsPipelineCreateInfo<'_> {
    fn flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn next(&self) -> *const c_void {
        self.p_next
    }

    unsafe fn build(&self) -> Result<Pipeline> {
        // SAFETY: the stages, the layout and the states are valid, by
        // VUID-vkCreateGraphicsPipelines-pCreateInfos-parameter.
        unsafe {
            let (state, stages) = (FixedState::new(self)?, array(self.p_stages, self.stage_count));
            let (layout, mut shaders) = (layout(self.layout, self.p_next, stages), Vec::new());
            for stage in
                stages.iter().filter(|stage| stage.stage != vk::ShaderStageFlags::FRAGMENT || !state.discards())
            {
                let shader = GraphicsShader::new(shader::model(stage.stage)?, shader::stage(stage)?, layout.clone());
                shaders.push(shader.map_err(refuse_shader)?);
            }
            let program = GraphicsProgram::link(&shaders).ok_or_else(|| refuse("it has no vertex shader"))?;
            Ok(Pipeline::Graphics(program, Box::new(state)))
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

    unsafe fn build(&self) -> Result<Pipeline> {
        // SAFETY: the stage and the layout are valid, by VUID-vkCreateComputePipelines-pCreateInfos-parameter.
        let (shader, layout) =
            unsafe { (shader::stage(&self.stage)?, layout(self.layout, self.p_next, &[self.stage])) };
        ComputeProgram::new(shader, layout).map(Pipeline::Compute).map_err(refuse_shader)
    }
}

/// A create info that another thread reads while the application's waits. Checking shaders takes a deep stack and
/// does floating-point arithmetic, so it is not done on the application's.
struct SharedInfo<'a, Info>(&'a Info);

// SAFETY: what the structure points at is only read, and stays unchanged until the command returns.
unsafe impl<Info> Sync for SharedInfo<'_, Info> {}

impl<Info: CreateInfo> SharedInfo<'_, Info> {
    /// # Safety
    /// The structure is valid.
    unsafe fn build(&self) -> Result<Pipeline> {
        // SAFETY: the structure is valid, and the application's thread waits while this one reads it.
        unsafe { self.0.build() }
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
unsafe fn returns_early(info: &impl CreateInfo) -> bool {
    // SAFETY: the chain is that of a valid create info.
    match unsafe { find::<vk::PipelineCreateFlags2CreateInfoKHR>(info.next()) } {
        Some(wide) => wide.flags.contains(vk::PipelineCreateFlags2KHR::EARLY_RETURN_ON_FAILURE),
        None => info.flags().contains(vk::PipelineCreateFlags::EARLY_RETURN_ON_FAILURE),
    }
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
            let shared = SharedInfo(info);
            let built = threads::run("vblank-pipeline", || shared.build()).flatten();
            let made = built.and_then(|pipeline| device.create(callbacks, pipeline));
            give_feedback(info.next(), start);
            *slot = made.ok();
            status = status.and(made.map(drop));
            if made.is_err() && returns_early(info) {
                break;
            }
        }
        status
    })
}

extern "system" fn bind(cmd: Cmd, _: vk::PipelineBindPoint, pipeline: Handle<Pipeline>) {
    cmd.set(move |replay| match &*pipeline {
        Pipeline::Graphics(program, state) => {
            state.apply(replay.renderer.state_mut(), replay.dynamic_logic_op);
            replay.renderer.set_program(program);
        }
        Pipeline::Compute(program) => replay.compute_program = Some(Arc::clone(program)),
    });
}
