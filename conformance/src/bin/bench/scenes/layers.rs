//! Texture filtering and blending over the whole screen.

use ash::vk::{BlendFactor, Format};
use vblank_conformance::client::Graphics;

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation, texture};

pub const ROW: Row = Row {
    name: "layers",
    title: "Four full-screen blended layers, trilinear",
    goal: 2.0,
    variations: &[
        Variation::new("minified", TargetSpec::COLOR, |setup| layers(setup, Format::R8G8B8A8_UNORM, 2.6)),
        Variation::new("magnified", TargetSpec::COLOR, |setup| layers(setup, Format::R8G8B8A8_UNORM, 0.4)),
        Variation {
            format: Format::B8G8R8A8_SRGB,
            ..Variation::new("srgb", TargetSpec::COLOR, |setup| layers(setup, Format::R8G8B8A8_SRGB, 2.6))
        },
    ],
};

const VERTEX: &str = "
    layout(push_constant) uniform Layer { float angle, repeats; };
    layout(location = 0) out vec2 uv;
    void main() {
        vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
        uv = mat2(cos(angle), sin(angle), -sin(angle), cos(angle)) * (corner * vec2(16, 9) / 12.0) * repeats;
        gl_Position = vec4(corner * 2.0 - 1.0, 0, 1);
    }";

const FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D layer;
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 color;
    void main() { color = texture(layer, uv); }";

fn layers(&Setup { gpu, target, .. }: &Setup, format: Format, repeats: f32) -> Scene {
    let bindings = gpu.bindings(&[texture(gpu, format, 512, 0)]);
    let spec = Graphics::new(VERTEX, FRAGMENT).blending(BlendFactor::SRC_ALPHA, BlendFactor::ONE_MINUS_SRC_ALPHA);
    let pipeline = gpu.graphics(target, bindings, spec);
    // The same number of texels for each pixel, whatever the size of the screen.
    let repeats = repeats * target.color.extent.width as f32 / 1280.0;
    Box::new(move |frame| {
        frame.commands.pass(frame.target, BACKGROUND, || {
            frame.commands.bind(&pipeline);
            for layer in [0.0, 1.0, 2.0, 3.0] {
                frame.commands.push(&pipeline, &[0.1 + layer * 0.4 + frame.time * 0.1, repeats * (1.0 + layer * 0.3)]);
                frame.commands.draw(3, 1);
            }
        });
    })
}
