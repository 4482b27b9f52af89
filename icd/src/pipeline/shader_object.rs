//! `VkShaderEXT`. Stages are always linked at a draw, so it makes no difference whether they were created together.

use std::sync::Arc;

use ash::vk;
use vblank_guest::warn;

use super::shader;
use super::shader_binary;
use crate::descriptor::layout::pipeline_layout;
use crate::device::Device;
use crate::ffi::{
    Callbacks, Command, Handle, Object, Result, Status, array, array_mut, commands, destroy, fill_whole, guard,
    optional_handles,
};
use crate::recording::Cmd;
use crate::stages::{EntryPoint, Stage};
use crate::threads;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateShadersEXT: create,
    PFN_vkDestroyShaderEXT: destroy::<ShaderObject>,
    PFN_vkGetShaderBinaryDataEXT: get_binary,
    PFN_vkCmdBindShadersEXT: bind,
};

struct ShaderObject {
    stage: Stage,
    binary: Vec<u32>,
}

impl Object for ShaderObject {
    type Vk = vk::ShaderEXT;
}

impl ShaderObject {
    /// `None` for a binary that is not this driver's.
    ///
    /// # Safety
    /// `info` is valid.
    unsafe fn new(device: &Device, info: &vk::ShaderCreateInfoEXT) -> Result<Option<Self>> {
        // SAFETY: the code and the layouts are valid, and for SPIR-V so are the name and the constants, by
        // VkShaderCreateInfoEXT's valid usage.
        let (binary, layout) = unsafe {
            let code = shader::words(info.p_code.cast(), info.code_size)?;
            let entry_point = || EntryPoint::new(info.stage, info.p_name, info.p_specialization_info.as_ref());
            let is_binary = info.code_type == vk::ShaderCodeTypeEXT::BINARY;
            (
                if is_binary { code } else { shader_binary::encode(&entry_point(), &code) },
                pipeline_layout(device, info.p_set_layouts, info.set_layout_count),
            )
        };
        let Some((entry_point, code)) = shader_binary::decode(&binary).filter(|(own, _)| own.stage == info.stage)
        else {
            warn!("a shader binary is damaged or from another driver");
            return Ok(None);
        };
        let stage =
            threads::run("vblank-pipeline", || Stage::from_code(&device.stages, code, entry_point, layout)).flatten();
        // It is the only error that the command has for a shader that cannot be used.
        let stage = stage.map_err(|error| {
            if error == vk::Result::ERROR_UNKNOWN { vk::Result::ERROR_INITIALIZATION_FAILED } else { error }
        })?;
        Ok(Some(Self { stage, binary }))
    }
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    count: u32,
    infos: *const vk::ShaderCreateInfoEXT,
    callbacks: Callbacks,
    out: *mut Option<Handle<ShaderObject>>,
) -> vk::Result {
    // SAFETY: by VUID-vkCreateShadersEXT-pCreateInfos-parameter and pShaders-parameter.
    guard(|| unsafe {
        let out = array_mut(out, count);
        out.fill(None);
        for (info, slot) in array(infos, count).iter().zip(out) {
            let Some(shader) = ShaderObject::new(&device, info)? else { return Ok(Status::IncompatibleShaderBinary) };
            *slot = Some(device.create(callbacks, shader)?);
        }
        Ok(Status::Success)
    })
}

unsafe extern "system" fn get_binary(
    _: Handle<Device>,
    shader: Handle<ShaderObject>,
    size: &mut usize,
    out: *mut u8,
) -> vk::Result {
    // SAFETY: there is room for `size` bytes, by VUID-vkGetShaderBinaryDataEXT-pData-parameter.
    guard(|| unsafe { fill_whole(&shader.binary, size, out) })
}

unsafe extern "system" fn bind(
    cmd: Cmd,
    count: u32,
    stages: *const vk::ShaderStageFlags,
    shaders: *const vk::ShaderEXT,
) {
    // SAFETY: each array has its count or, for the shaders, is null, and each shader is null or alive.
    let (stages, shaders) = unsafe { (array(stages, count), optional_handles::<ShaderObject>(shaders, count)) };
    for (index, &stage) in stages.iter().enumerate() {
        let shader = shaders.get(index).copied().flatten();
        cmd.set(move |replay| match shader.as_ref().map(|shader| &shader.stage) {
            Some(Stage::Compute(program)) => replay.compute_program = Some(Arc::clone(program)),
            Some(Stage::Graphics(shader)) => replay.bind_shader(stage, Some(shader)),
            None => replay.bind_shader(stage, None),
        });
    }
}
