//! The device extensions that only add to what shaders may do.

use ash::vk;

use super::table::{Extension, features};
use crate::registry;

pub const DEVICE: &[Extension] = &[
    Extension::new("VK_KHR_8bit_storage", 1),
    Extension::new("VK_KHR_16bit_storage", 1),
    Extension::new("VK_KHR_shader_atomic_int64", 1),
    Extension::new("VK_KHR_shader_float16_int8", 1),
    Extension::new("VK_KHR_compute_shader_derivatives", 1).features(features!(
        vk::PhysicalDeviceComputeShaderDerivativesFeaturesNV {
            compute_derivative_group_quads: true,
            compute_derivative_group_linear: true,
        }
    )),
    Extension::new("VK_KHR_shader_clock", 1).features(features!(vk::PhysicalDeviceShaderClockFeaturesKHR {
        shader_subgroup_clock: true,
        shader_device_clock: true,
    })),
    Extension::new("VK_KHR_shader_maximal_reconvergence", 1).features(features!(
        vk::PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR { shader_maximal_reconvergence: true }
    )),
    Extension::new("VK_KHR_shader_quad_control", 1)
        .features(features!(vk::PhysicalDeviceShaderQuadControlFeaturesKHR { shader_quad_control: true })),
    Extension::new("VK_KHR_shader_relaxed_extended_instruction", 1).features(features!(
        registry::ShaderRelaxedExtendedInstructionFeatures { shader_relaxed_extended_instruction: true }
    )),
    Extension::new("VK_KHR_workgroup_memory_explicit_layout", 1).features(features!(
        vk::PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR {
            workgroup_memory_explicit_layout: true,
            workgroup_memory_explicit_layout_scalar_block_layout: true,
            workgroup_memory_explicit_layout8_bit_access: true,
            workgroup_memory_explicit_layout16_bit_access: true,
        }
    )),
    Extension::new("VK_EXT_shader_atomic_float", 1).features(features!(
        vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT {
            shader_buffer_float32_atomics: true,
            shader_buffer_float32_atomic_add: true,
            shader_buffer_float64_atomics: true,
            shader_buffer_float64_atomic_add: true,
            shader_shared_float32_atomics: true,
            shader_shared_float32_atomic_add: true,
            shader_shared_float64_atomics: true,
            shader_shared_float64_atomic_add: true,
            shader_image_float32_atomics: true,
            shader_image_float32_atomic_add: true,
            sparse_image_float32_atomics: false,
            sparse_image_float32_atomic_add: false,
        }
    )),
    Extension::new("VK_EXT_shader_atomic_float2", 1).features(features!(
        vk::PhysicalDeviceShaderAtomicFloat2FeaturesEXT {
            shader_buffer_float16_atomics: true,
            shader_buffer_float16_atomic_add: true,
            shader_buffer_float16_atomic_min_max: true,
            shader_buffer_float32_atomic_min_max: true,
            shader_buffer_float64_atomic_min_max: true,
            shader_shared_float16_atomics: true,
            shader_shared_float16_atomic_add: true,
            shader_shared_float16_atomic_min_max: true,
            shader_shared_float32_atomic_min_max: true,
            shader_shared_float64_atomic_min_max: true,
            shader_image_float32_atomic_min_max: true,
            sparse_image_float32_atomic_min_max: false,
        }
    )),
    Extension::new("VK_EXT_shader_image_atomic_int64", 1).features(features!(
        vk::PhysicalDeviceShaderImageAtomicInt64FeaturesEXT {
            shader_image_int64_atomics: true,
            sparse_image_int64_atomics: false,
        }
    )),
    Extension::new("VK_EXT_shader_replicated_composites", 1)
        .features(features!(registry::ShaderReplicatedCompositesFeatures { shader_replicated_composites: true })),
    Extension::new("VK_EXT_shader_subgroup_ballot", 1),
    Extension::new("VK_EXT_shader_subgroup_vote", 1),
    Extension::new("VK_GOOGLE_decorate_string", 1),
    Extension::new("VK_GOOGLE_hlsl_functionality1", 1),
    Extension::new("VK_GOOGLE_user_type", 1),
];
