//! Opaque layers that hide each other.

use ash::vk;
use vblank_conformance::client::Graphics;

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation, texture};

pub const ROW: Row = Row {
    name: "overdraw",
    title: "Sixteen opaque, lit layers",
    goal: 4.0,
    variations: &[
        Variation::new("front-to-back", TargetSpec::DEPTH, |setup| layers(setup, false)),
        Variation::new("back-to-front", TargetSpec::DEPTH, |setup| layers(setup, true)),
    ],
};

const LAYERS: u32 = 16;

/// Each layer covers a little more of the screen than the one in front of it.
const VERTEX: &str = "
    layout(push_constant) uniform Layer { float depth, time; };
    layout(location = 0) out vec3 place;
    void main() {
        vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0 - 1.0;
        place = vec3(corner + time * 0.1, depth);
        gl_Position = vec4(corner * (0.75 + depth * 0.25), 0.1 + depth * 0.8 + corner.x * 0.02, 1);
    }";

const FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D surface;
    layout(location = 0) in vec3 place;
    layout(location = 0) out vec4 color;
    void main() {
        vec3 toLight = normalize(vec3(0.3, -0.4, -1) - place), halfway = normalize(toLight + vec3(0, 0, -1));
        color = vec4(texture(surface, place.xy + place.z).rgb * -toLight.z + 0.4 * pow(-halfway.z, 40.0), 1);
    }";

fn layers(&Setup { gpu, target, .. }: &Setup, starts_at_back: bool) -> Scene {
    let spec = Graphics::new(VERTEX, FRAGMENT).depth_test(vk::CompareOp::LESS);
    let bindings = gpu.bindings(&[texture(gpu, vk::Format::R8G8B8A8_UNORM, 512, 0)]);
    let pipeline = gpu.graphics(target, bindings, Graphics { topology: vk::PrimitiveTopology::TRIANGLE_STRIP, ..spec });
    Box::new(move |frame| {
        frame.commands.pass(frame.target, BACKGROUND, || {
            frame.commands.bind(&pipeline);
            for index in 0..LAYERS {
                let layer = if starts_at_back { LAYERS - 1 - index } else { index };
                frame.commands.push(&pipeline, &[layer as f32 / LAYERS as f32, frame.time]);
                frame.commands.draw(4, 1);
            }
        });
    })
}
