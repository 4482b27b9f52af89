//! `VkShaderModule`, and the shader stages that pipelines and shader objects are made of.

use std::ffi::{CStr, c_char};
use std::sync::Arc;

use ash::vk::{self, PipelineCreateFlags2KHR as Flags};
use vblank_guest::error;
use vblank_raster::binding::PipelineLayout;
use vblank_raster::spirv::{Error, ExecutionModel, Module, Shader};
use vblank_raster::{ComputeProgram, GraphicsShader};

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, array, commands, destroy, find};
use crate::misuse;
use crate::stages::{EntryPoint, Source, Stage, Stages};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateShaderModule: create,
    PFN_vkDestroyShaderModule: destroy::<ShaderModule>,
};

struct ShaderModule {
    code: Arc<Vec<u32>>,
    /// A module that cannot be used fails only the pipelines that try to.
    parsed: std::result::Result<Arc<Module>, Error>,
}

impl Object for ShaderModule {
    type Vk = vk::ShaderModule;
}

impl ShaderModule {
    /// # Safety
    /// There are `size` bytes at `first`.
    unsafe fn new(first: *const u32, size: usize) -> Result<Self> {
        // SAFETY: there are `size` bytes at `first`.
        let code = unsafe { words(first.cast(), size) }?;
        match Module::parse(&code) {
            Err(Error::OutOfMemory) => Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY),
            parsed => Ok(Self { code: Arc::new(code), parsed: parsed.map(Arc::new) }),
        }
    }

    fn stage(&self, stages: &Stages, entry_point: EntryPoint, layout: PipelineLayout, flags: Flags) -> Result<Stage> {
        let view_index_is_device_index = flags.contains(Flags::VIEW_INDEX_FROM_DEVICE_INDEX);
        stages.get(Source { entry_point, view_index_is_device_index, layout, code: Arc::clone(&self.code) }, |source| {
            self.check(source)
        })
    }

    fn check(&self, Source { entry_point, view_index_is_device_index, layout, .. }: &Source) -> Result<Stage> {
        let (model, EntryPoint { name, constants, .. }) = (model(entry_point.stage)?, entry_point);
        let shader = self.parsed.clone().and_then(|module| Shader::new(module, model, name, constants));
        let shader = shader.map(|shader| shader.view_index_from_device_index(*view_index_is_device_index));
        let stage = shader.and_then(|shader| match model {
            ExecutionModel::GLCompute => {
                ComputeProgram::new(shader, layout.clone(), vblank_harness::settings().poison).map(Stage::Compute)
            }
            _ => GraphicsShader::new(shader, layout.clone()).map(Stage::Graphics),
        });
        stage.map_err(refuse_shader)
    }
}

/// Copies code, which may be misaligned: programs often embed it as bytes.
///
/// # Safety
/// There are `size` bytes at `first`.
pub unsafe fn words(first: *const u8, size: usize) -> Result<Vec<u32>> {
    // SAFETY: the words are inside the `size` bytes.
    let code = unsafe { array(first.cast::<[u8; 4]>(), u32::try_from(size / 4).unwrap_or(u32::MAX)) };
    let mut words = Vec::new();
    words.try_reserve_exact(code.len()).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
    words.extend(code.iter().copied().map(u32::from_ne_bytes));
    Ok(words)
}

/// Logs why a pipeline cannot be made, and gives the result for that.
pub fn refuse(reason: impl std::fmt::Display) -> vk::Result {
    error!("cannot create a pipeline: {reason}");
    vk::Result::ERROR_UNKNOWN
}

/// [`refuse`], for what the compiler reports.
fn refuse_shader(error: Error) -> vk::Result {
    match error {
        Error::OutOfMemory => vk::Result::ERROR_OUT_OF_HOST_MEMORY,
        Error::Invalid(_) => {
            misuse::refuse("VUID-VkShaderModuleCreateInfo-pCode-08736", "a shader", &error, refuse(&error))
        }
        _ => refuse(error),
    }
}

fn model(stage: vk::ShaderStageFlags) -> Result<ExecutionModel> {
    Ok(match stage {
        vk::ShaderStageFlags::VERTEX => ExecutionModel::Vertex,
        vk::ShaderStageFlags::TESSELLATION_CONTROL => ExecutionModel::TessellationControl,
        vk::ShaderStageFlags::TESSELLATION_EVALUATION => ExecutionModel::TessellationEvaluation,
        vk::ShaderStageFlags::GEOMETRY => ExecutionModel::Geometry,
        vk::ShaderStageFlags::FRAGMENT => ExecutionModel::Fragment,
        vk::ShaderStageFlags::COMPUTE => ExecutionModel::GLCompute,
        other => return Err(refuse(format_args!("the stage {other:?} is not supported"))),
    })
}

impl EntryPoint {
    /// # Safety
    /// `name` is a C string, and `specialization` is valid.
    pub unsafe fn new(
        stage: vk::ShaderStageFlags,
        name: *const c_char,
        specialization: Option<&vk::SpecializationInfo>,
    ) -> Self {
        let info = specialization.copied().unwrap_or_default();
        // SAFETY: `name` is a C string, and VUID-VkSpecializationInfo-pMapEntries-parameter and pData-parameter hold.
        let (name, entries, data) = unsafe {
            (
                CStr::from_ptr(name),
                array(info.p_map_entries, info.map_entry_count),
                array(info.p_data.cast::<u8>(), info.data_size as u32),
            )
        };
        let constant = |entry: &vk::SpecializationMapEntry| {
            let bytes = data.iter().skip(entry.offset as usize).take(entry.size.min(8));
            (entry.constant_id, bytes.rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
        };
        Self { stage, name: name.to_string_lossy().into(), constants: entries.iter().map(constant).collect() }
    }
}

/// Checking shaders takes a deep stack and does floating-point arithmetic, so call these on a thread of the driver's.
impl Stage {
    pub fn from_code(stages: &Stages, code: &[u32], entry_point: EntryPoint, layout: PipelineLayout) -> Result<Self> {
        // SAFETY: the size is that of the slice.
        unsafe { ShaderModule::new(code.as_ptr(), size_of_val(code)) }?.stage(
            stages,
            entry_point,
            layout,
            Flags::empty(),
        )
    }

    /// # Safety
    /// `info` is valid.
    pub unsafe fn new(
        stages: &Stages,
        info: &vk::PipelineShaderStageCreateInfo,
        layout: PipelineLayout,
        flags: Flags,
    ) -> Result<Self> {
        // SAFETY: the module, name and constants are valid, by VkPipelineShaderStageCreateInfo's implicit valid usage.
        unsafe {
            let entry_point = EntryPoint::new(info.stage, info.p_name, info.p_specialization_info.as_ref());
            match Handle::<ShaderModule>::optional(info.module) {
                Some(module) => module.stage(stages, entry_point, layout, flags),
                None => {
                    let code: &vk::ShaderModuleCreateInfo =
                        find(info.p_next).ok_or_else(|| refuse("a stage has no code"))?;
                    ShaderModule::new(code.p_code, code.code_size)?.stage(stages, entry_point, layout, flags)
                }
            }
        }
    }
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::ShaderModuleCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<ShaderModule>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: valid, by VUID-VkShaderModuleCreateInfo-pCode-parameter.
        unsafe { ShaderModule::new(info.p_code, info.code_size) }
    })
}
