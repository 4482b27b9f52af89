//! OpenGL 4.6 through zink, judged by a few of piglit's tests.

use vblank_conformance::applications::through_zink;
use vblank_conformance::{Program, Xvfb, product};

/// Each command is a program of piglit's and its arguments.
fn assert_pass(commands: &[&str]) {
    let folder = product::tool("piglit");
    for command in commands {
        let (program, arguments) = command.split_once(' ').unwrap_or((command, ""));
        let finished = through_zink(Program::new(folder.join("bin").join(program)))
            .args(arguments.split_whitespace().chain(["-auto", "-fbo"]))
            .current_dir(folder.join("tests/spec"))
            .env("LD_LIBRARY_PATH", folder.join("lib"))
            .env("PIGLIT_PLATFORM", "surfaceless_egl")
            .succeed();
        assert!(finished.stdout.contains(r#"PIGLIT: {"result": "pass" }"#), "{finished}");
    }
}

#[test]
fn zink_offers_opengl_4_6_and_opengl_es_3_2() {
    let server = Xvfb::with("64x64x24", &["+extension", "GLX"]);
    let finished = through_zink(Program::new("glxinfo")).arg("-B").on(&server).succeed();
    for wanted in ["(vblank", "core profile version string: 4.6", "ES profile version string: OpenGL ES 3.2"] {
        assert!(finished.stdout.contains(wanted), "{finished}");
    }
}

#[test]
fn geometry_shaders_pass() {
    assert_pass(&[
        "shader_runner glsl-1.50/execution/geometry-basic.shader_test",
        "shader_runner glsl-1.50/execution/geometry/clip-distance-out-values.shader_test",
        "arb_viewport_array-render-viewport-2",
    ]);
}

#[test]
fn tessellation_passes() {
    assert_pass(&[
        "shader_runner arb_tessellation_shader/execution/barrier-patch.shader_test",
        "shader_runner arb_tessellation_shader/execution/isoline.shader_test",
        "shader_runner arb_tessellation_shader/execution/tess_with_geometry.shader_test",
    ]);
}

#[test]
fn a_compute_shader_sees_its_uniforms() {
    assert_pass(&["shader_runner arb_compute_shader/execution/basic-uniform-access.shader_test"]);
}

#[test]
fn transform_feedback_passes() {
    assert_pass(&[
        "arb_transform_feedback2-draw-auto",
        "arb_gpu_shader5-xfb-streams",
        "ext_transform_feedback-order elements triangles",
        "ext_transform_feedback-overflow-edge-cases",
    ]);
}
