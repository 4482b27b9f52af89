//! `VkShaderModule`, and the stages of a pipeline.

use std::ffi::CStr;
use std::sync::Arc;

use ash::vk;
use vblank_guest::error;
use vblank_raster::spirv::{Error, ExecutionModel, Module, Shader};

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, array, commands, destroy, find};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateShaderModule: create,
    PFN_vkDestroyShaderModule: destroy::<ShaderModule>,
};

/// A module that cannot be used fails only the pipelines that try to.
struct ShaderModule(std::result::Result<Arc<Module>, Error>);

impl Object for ShaderModule {
    type Vk = vk::ShaderModule;
}

impl ShaderModule {
    /// # Safety
    /// `info` points at as much code as it says.
    unsafe fn parse(info: &vk::ShaderModuleCreateInfo) -> Result<Self> {
        let count = u32::try_from(info.code_size / 4).unwrap_or(u32::MAX);
        // SAFETY: there are `code_size` bytes. Programs often embed the code as bytes, so it may be misaligned.
        let code = unsafe { array(info.p_code.cast::<[u8; 4]>(), count) };
        let mut words = Vec::new();
        words.try_reserve_exact(code.len()).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        words.extend(code.iter().copied().map(u32::from_ne_bytes));
        match Module::parse(&words) {
            Err(Error::OutOfMemory) => Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY),
            parsed => Ok(Self(parsed.map(Arc::new))),
        }
    }
}

/// Logs why a pipeline cannot be made, and gives the result for that.
pub fn refuse(reason: impl std::fmt::Display) -> vk::Result {
    error!("cannot create a pipeline: {reason}");
    vk::Result::ERROR_UNKNOWN
}

/// [`refuse`], for what the compiler reports.
pub fn refuse_shader(error: Error) -> vk::Result {
    if error == Error::OutOfMemory { vk::Result::ERROR_OUT_OF_HOST_MEMORY } else { refuse(error) }
}

pub fn model(stage: vk::ShaderStageFlags) -> Result<ExecutionModel> {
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

/// # Safety
/// `info` is valid.
pub unsafe fn stage(info: &vk::PipelineShaderStageCreateInfo) -> Result<Shader> {
    // SAFETY: the module, name and constants are valid, by VkPipelineShaderStageCreateInfo's implicit valid usage.
    let (module, entry, constants) = unsafe {
        let module = match Handle::<ShaderModule>::optional(info.module) {
            Some(module) => module.0.clone(),
            None => ShaderModule::parse(find(info.p_next).ok_or_else(|| refuse("a stage has no code"))?)?.0,
        };
        let constants = info.p_specialization_info.as_ref().map(|info| specialization(info));
        (module.map_err(refuse_shader)?, CStr::from_ptr(info.p_name).to_string_lossy(), constants.unwrap_or_default())
    };
    Shader::new(module, model(info.stage)?, &entry, &constants).map_err(refuse_shader)
}

/// # Safety
/// `info` is valid.
unsafe fn specialization(info: &vk::SpecializationInfo) -> Vec<(u32, u32)> {
    // SAFETY: by VUID-VkSpecializationInfo-pMapEntries-parameter and pData-parameter.
    let (entries, data) = unsafe {
        (array(info.p_map_entries, info.map_entry_count), array(info.p_data.cast::<u8>(), info.data_size as u32))
    };
    let constant = |entry: &vk::SpecializationMapEntry| {
        let bytes = data.iter().skip(entry.offset as usize).take(entry.size.min(4));
        (entry.constant_id, bytes.rev().fold(0, |word, &byte| word << 8 | u32::from(byte)))
    };
    entries.iter().map(constant).collect()
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::ShaderModuleCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<ShaderModule>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: valid, by VUID-VkShaderModuleCreateInfo-pCode-parameter.
        unsafe { ShaderModule::parse(info) }
    })
}
