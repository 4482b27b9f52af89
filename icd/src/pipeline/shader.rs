//! `VkShaderModule`, and the stages of a pipeline.

use std::ffi::CStr;
use std::sync::Arc;

use ash::vk;
use vblank_harness::error;
use vblank_raster::spirv::{ExecutionModel, Module, Shader};

use crate::api::Command;
use crate::device::Device;
use crate::ffi::{Callbacks, Handle, Object, Out, Result, array, destroy, find};

pub const COMMANDS: &[Command] = &[
    Command::device("vkCreateShaderModule", create as _),
    Command::device("vkDestroyShaderModule", destroy::<ShaderModule> as _),
];

/// A module that cannot be used fails only the pipelines that try to.
struct ShaderModule(std::result::Result<Arc<Module>, String>);

impl Object for ShaderModule {
    type Vk = vk::ShaderModule;
}

impl ShaderModule {
    /// # Safety
    /// `info` points at as much code as it says.
    unsafe fn parse(info: &vk::ShaderModuleCreateInfo) -> Self {
        let count = u32::try_from(info.code_size / 4).unwrap_or(u32::MAX);
        // SAFETY: the caller vouches for the code. Programs often embed it as bytes, so it may be misaligned.
        let words: Vec<_> =
            unsafe { array(info.p_code.cast::<[u8; 4]>(), count) }.iter().copied().map(u32::from_ne_bytes).collect();
        Self(Module::parse(&words).map(Arc::new).map_err(|error| error.to_string()))
    }
}

/// Logs why a pipeline cannot be made, and gives the result for that.
pub fn refuse(reason: impl std::fmt::Display) -> vk::Result {
    error!("cannot create a pipeline: {reason}");
    vk::Result::ERROR_UNKNOWN
}

/// # Safety
/// `info` is valid.
pub unsafe fn stage(info: &vk::PipelineShaderStageCreateInfo) -> Result<Shader> {
    let model = match info.stage {
        vk::ShaderStageFlags::VERTEX => ExecutionModel::Vertex,
        vk::ShaderStageFlags::FRAGMENT => ExecutionModel::Fragment,
        vk::ShaderStageFlags::COMPUTE => ExecutionModel::GLCompute,
        other => return Err(refuse(format_args!("the stage {other:?} is not supported"))),
    };
    // SAFETY: the caller vouches for the structure.
    let (module, entry, constants) = unsafe {
        let module = match Handle::<ShaderModule>::optional(info.module) {
            Some(module) => module.0.clone(),
            None => ShaderModule::parse(find(info.p_next).ok_or_else(|| refuse("a stage has no code"))?).0,
        };
        let constants = info.p_specialization_info.as_ref().map(|info| specialization(info));
        (module.map_err(refuse)?, CStr::from_ptr(info.p_name).to_string_lossy(), constants.unwrap_or_default())
    };
    Shader::new(module, model, &entry, &constants).map_err(refuse)
}

/// # Safety
/// `info` is valid.
unsafe fn specialization(info: &vk::SpecializationInfo) -> Vec<(u32, u32)> {
    // SAFETY: the caller vouches for both arrays.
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
        Ok(unsafe { ShaderModule::parse(info) })
    })
}
