//! The cost of compiling pipelines, which shows in the first frame, and of switching between them.

use ash::vk::{self, BlendFactor};
use vblank_conformance::client::Graphics;

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation, texture};

pub const ROW: Row = Row {
    name: "pipelines",
    title: "24 pipelines, a small draw each",
    goal: 1.2,
    variations: &[
        Variation::new("shaders", TargetSpec::DEPTH, |setup| swatches(setup, 24)),
        Variation::new("states", TargetSpec::DEPTH, |setup| swatches(setup, 3)),
    ],
};

const VERTEX: &str = "
    layout(push_constant) uniform Swatch { vec2 middle; };
    layout(location = 0) out vec2 uv;
    void main() {
        uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
        gl_Position = vec4(middle + (uv - 0.5) * 64.0 / vec2(640, 360), 0.5, 1);
    }";

/// A textured, bumpy material under two to four lights. No two numbers give the same code.
fn material(number: usize) -> String {
    let light = |light: usize| {
        let (x, y) = ((number + light * 3) % 7, (number * 2 + light) % 5);
        let (power, swizzle) = (8 + number + light, ["rgb", "gbr", "brg"][(number + light) % 3]);
        format!(
            "toLight = vec3({x} - 3, {y} - 2, 2) - vec3(uv, 0);
            sum += (albedo.{swizzle} * max(dot(normal, normalize(toLight)), 0.0)
                + pow(max(reflect(-normalize(toLight), normal).z, 0.0), {power}.0)) * 4.0 / dot(toLight, toLight);"
        )
    };
    let lights: String = (0..2 + number % 3).map(light).collect();
    format!(
        "layout(binding = 0) uniform sampler2D picture;
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 color;
        void main() {{
            vec4 albedo = texture(picture, uv);
            vec3 normal = normalize(vec3(0.4 * sin(uv * ({number}.0 + 4.0)), 1)), sum = vec3(0.1), toLight;
            {lights}
            color = vec4(sum / (1.0 + sum), albedo.a);
        }}"
    )
}

/// Pipelines that share one of the `shaders` differ in their blend factors.
fn swatches(&Setup { gpu, target, .. }: &Setup, shaders: usize) -> Scene {
    let bindings = gpu.bindings(&[texture(gpu, vk::Format::R8G8B8A8_UNORM, 128, 0)]);
    let pipeline = |number: usize| {
        let (fragment, state) = (material(number % shaders), number / shaders);
        let source = [BlendFactor::ONE, BlendFactor::SRC_ALPHA][state % 2];
        let destination =
            [BlendFactor::ZERO, BlendFactor::ONE, BlendFactor::ONE_MINUS_SRC_ALPHA, BlendFactor::SRC_COLOR][state / 2];
        let spec = Graphics::new(VERTEX, &fragment).depth_test(vk::CompareOp::LESS);
        let spec = if state == 0 { spec } else { spec.blending(source, destination) };
        gpu.graphics(target, bindings, Graphics { topology: vk::PrimitiveTopology::TRIANGLE_STRIP, ..spec })
    };
    let pipelines: Vec<_> = (0..24).map(pipeline).collect();
    Box::new(move |frame| {
        frame.commands.pass(frame.target, BACKGROUND, || {
            for (number, pipeline) in pipelines.iter().enumerate() {
                let (x, y) = ((number % 6) as f32 * 0.3 - 0.75, (number / 6) as f32 * 0.5 - 0.75);
                frame.commands.bind(pipeline);
                frame.commands.push(pipeline, &[x + frame.time * 0.02, y]);
                frame.commands.draw(4, 1);
            }
        });
    })
}
