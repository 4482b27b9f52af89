//! The cost of each draw.

use ash::vk;
use vblank_conformance::Random;
use vblank_conformance::client::{Graphics, Pipeline};

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation, texture};

pub const ROW: Row = Row {
    name: "draws",
    title: "Thousands of small textured draws",
    goal: 3.0,
    variations: &[
        Variation::new("sprites", TargetSpec::COLOR, |setup| sprites(setup, 4000, 24.0, 1)),
        Variation::new("tiny", TargetSpec::COLOR, |setup| sprites(setup, 8000, 6.0, 1)),
        Variation::new("rebinding", TargetSpec::COLOR, |setup| sprites(setup, 2000, 24.0, 8)),
    ],
};

const VERTEX: &str = "
    layout(push_constant) uniform Sprite { vec2 middle, size; vec4 tint; };
    layout(location = 0) in vec2 corner;
    layout(location = 0) out vec2 uv;
    void main() {
        uv = corner;
        gl_Position = vec4(middle + (corner - 0.5) * size, 0, 1);
    }";

const FRAGMENT: &str = "
    layout(push_constant) uniform Sprite { vec2 middle, size; vec4 tint; };
    layout(binding = 0) uniform sampler2D picture;
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 color;
    void main() { color = texture(picture, uv) * tint; }";

/// With more than one texture, every draw binds another descriptor set.
fn sprites(&Setup { gpu, target, amount }: &Setup, count: u32, pixels: f32, textures: u32) -> Scene {
    let sets: Vec<_> =
        (0..textures).map(|seed| gpu.bindings(&[texture(gpu, vk::Format::R8G8B8A8_UNORM, 64, seed)])).collect();
    let spec =
        Graphics::new(VERTEX, FRAGMENT).blending(vk::BlendFactor::SRC_ALPHA, vk::BlendFactor::ONE_MINUS_SRC_ALPHA);
    let pipeline = gpu.graphics(target, sets[0], Graphics { attributes: &[2], ..spec });
    let corners = gpu.buffer(&[[0.0f32, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]]);
    let mut random = Random::new(1);
    let mut sprite = || {
        // On whole pixels, where drivers of any subpixel precision agree.
        let [x, y] = [640.0f32, 360.0].map(|half| random.between(-half, half).round() / half);
        let [red, green, blue] = [(); 3].map(|()| random.between(0.5, 1.0));
        [x, y, pixels / 640.0, pixels / 360.0, red, green, blue, 1.0]
    };
    let sprites: Vec<_> = (0..count * amount).map(|_| sprite()).collect();
    Box::new(move |frame| {
        let commands = frame.commands;
        commands.pass(frame.target, BACKGROUND, || {
            commands.bind(&pipeline);
            commands.vertex_buffer(0, &corners);
            for (mut sprite, &bindings) in sprites.iter().copied().zip(sets.iter().cycle()) {
                if textures > 1 {
                    commands.bind_set(&Pipeline { bindings, ..pipeline });
                }
                sprite[0] += frame.time * 0.02;
                commands.push(&pipeline, &sprite);
                commands.draw(6, 1);
            }
        });
    })
}
