//! Settings that real applications need, for both the tests and the benchmark.

use crate::Program;

/// Makes an OpenGL program draw through zink on the selected Vulkan driver. Its X server needs `+extension GLX`.
pub fn through_zink(program: Program) -> Program {
    program.envs([
        ("LIBGL_ALWAYS_SOFTWARE", "1"),
        ("MESA_LOADER_DRIVER_OVERRIDE", "zink"),
        ("GALLIUM_DRIVER", "zink"),
        ("MESA_SHADER_CACHE_DISABLE", "true"),
    ])
}
