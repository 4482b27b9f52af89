//! The commands of `VK_EXT_shader_object` for states that the device does not have. Programs look them all up, and some
//! set every state to its default, which changes nothing. Any other value is misuse.

use ash::vk;

use crate::ffi::{Command, array, commands, guard};
use crate::misuse;
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdSetConservativeRasterizationModeEXT: set::<vk::ConservativeRasterizationModeEXT>,
    PFN_vkCmdSetExtraPrimitiveOverestimationSizeEXT: set::<f32>,
    PFN_vkCmdSetSampleLocationsEnableEXT: set::<vk::Bool32>,
    PFN_vkCmdSetCoverageModulationModeNV: set::<vk::CoverageModulationModeNV>,
    PFN_vkCmdSetCoverageModulationTableEnableNV: set::<vk::Bool32>,
    PFN_vkCmdSetCoverageReductionModeNV: set::<vk::CoverageReductionModeNV>,
    PFN_vkCmdSetCoverageToColorEnableNV: set::<vk::Bool32>,
    PFN_vkCmdSetCoverageToColorLocationNV: set::<u32>,
    PFN_vkCmdSetRepresentativeFragmentTestEnableNV: set::<vk::Bool32>,
    PFN_vkCmdSetShadingRateImageEnableNV: set::<vk::Bool32>,
    PFN_vkCmdSetViewportWScalingEnableNV: set::<vk::Bool32>,
    PFN_vkCmdSetCoverageModulationTableNV: set_coverage_modulation_table,
    PFN_vkCmdSetViewportSwizzleNV: set_viewport_swizzle,
};

fn check(cmd: Cmd, is_default: bool) {
    if !is_default {
        let problem = "it sets a dynamic state of an extension that the device does not have";
        guard(|| misuse::report("VUID-VkPipelineDynamicStateCreateInfo-pDynamicStates-parameter", cmd, problem));
    }
}

extern "system" fn set<T: Default + PartialEq>(cmd: Cmd, value: T) {
    check(cmd, value == T::default());
}

extern "system" fn set_coverage_modulation_table(cmd: Cmd, count: u32, _: *const f32) {
    check(cmd, count == 0);
}

unsafe extern "system" fn set_viewport_swizzle(
    cmd: Cmd,
    _first: u32,
    count: u32,
    swizzles: *const vk::ViewportSwizzleNV,
) {
    use vk::ViewportCoordinateSwizzleNV as Swizzle;
    let identity = [Swizzle::POSITIVE_X, Swizzle::POSITIVE_Y, Swizzle::POSITIVE_Z, Swizzle::POSITIVE_W];
    // SAFETY: by VUID-vkCmdSetViewportSwizzleNV-pViewportSwizzles-parameter.
    check(cmd, unsafe { array(swizzles, count) }.iter().all(|each| [each.x, each.y, each.z, each.w] == identity));
}
