//! The commands for dynamic states that the device does not have. Programs look them all up, and some
//! set every state to its default, which changes nothing. Any other value is misuse.

use ash::vk;

use crate::ffi::{array, guard};
use crate::misuse;
use crate::recording::Cmd;

fn check(cmd: Cmd, is_default: bool) {
    if !is_default {
        let problem = "it sets a dynamic state of an extension that the device does not have";
        guard(|| misuse::report("VUID-VkPipelineDynamicStateCreateInfo-pDynamicStates-parameter", cmd, problem));
    }
}

pub extern "system" fn set<T: Default + PartialEq>(cmd: Cmd, value: T) {
    check(cmd, value == T::default());
}

pub extern "system" fn set_coverage_modulation_table(cmd: Cmd, count: u32, _: *const f32) {
    check(cmd, count == 0);
}

pub unsafe extern "system" fn set_viewport_swizzle(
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
