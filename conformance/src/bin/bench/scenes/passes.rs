//! Chains of passes, each of which samples an earlier one.

use ash::vk::{self, Format};
use vblank_conformance::Gpu;
use vblank_conformance::client::{Binding, Graphics, Pipeline, Target};

use super::maps::{addressed, map, sampler};
use super::{Frame, Row, Scene, Setup, TargetSpec, Variation};

pub const ROW: Row = Row {
    name: "passes",
    title: "Post-processing passes with barriers",
    goal: 4.0,
    variations: &[
        Variation::new("small", TargetSpec::COLOR, small),
        Variation::new("half-float", TargetSpec::COLOR, bloom),
    ],
};

const INPUTS: &str = "
    layout(push_constant) uniform Pass { float time; };
    layout(binding = 0) uniform sampler2D first;
    layout(binding = 1) uniform sampler2D second;
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 color;";

const BLUR: &str = "
    void main() {
        vec2 step = 1.0 / textureSize(first, 0);
        vec4 sum = texture(first, uv + step) + texture(first, uv - step);
        sum += texture(first, uv + step * vec2(1, -1)) + texture(first, uv - step * vec2(1, -1));
        color = mix(sum / 4.0, texture(second, uv + time * 0.1), 0.25);
    }";

const BRIGHT: &str = "void main() { color = 8.0 * pow(texture(first, uv * 3.0 + time * 0.1), vec4(4)); }";

const TONE_MAP: &str = "
    void main() {
        vec3 light = texture(first, uv).rgb + 0.3 * texture(second, uv).rgb;
        color = vec4(pow(light / (1.0 + light), vec3(1.0 / 2.2)), 1);
    }";

fn pipeline(gpu: &Gpu, target: &Target, fragment: &str, inputs: [Binding; 2]) -> Pipeline {
    gpu.graphics(target, gpu.bindings(&inputs), Graphics::new(Graphics::FULL_SCREEN, &format!("{INPUTS}{fragment}")))
}

/// A new target, and how a later pass samples it.
fn offscreen(gpu: &Gpu, format: Format, extent: vk::Extent2D) -> (Target, Binding) {
    let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::SAMPLED;
    let image = gpu.image(format, extent, usage, |info| info);
    let clamped = sampler(gpu, |info| addressed(info, vk::SamplerAddressMode::CLAMP_TO_EDGE));
    (gpu.target_on(image, TargetSpec::COLOR), Binding::Texture(image, clamped))
}

fn source(gpu: &Gpu) -> Binding {
    Binding::Texture(map(gpu, Format::R8G8B8A8_UNORM, 256, 1), sampler(gpu, |info| info))
}

fn run(frame: &Frame, target: &Target, pipeline: &Pipeline) {
    frame.commands.pass(target, [0.0; 4], || {
        frame.commands.bind(pipeline);
        frame.commands.push(pipeline, &[frame.time]);
        frame.commands.draw(3, 1);
    });
    frame.commands.barrier();
}

/// 300 passes back and forth between two targets of 64x64.
fn small(&Setup { gpu, target, .. }: &Setup) -> Scene {
    let [(ping, from_ping), (pong, from_pong)] =
        [(); 2].map(|()| offscreen(gpu, Format::R8G8B8A8_UNORM, vk::Extent2D { width: 64, height: 64 }));
    let source = source(gpu);
    let [start, back, forth] = [source, from_pong, from_ping].map(|input| pipeline(gpu, &ping, BLUR, [input, source]));
    let show = pipeline(gpu, target, TONE_MAP, [from_pong; 2]);
    Box::new(move |frame| {
        for round in 0..150 {
            run(frame, &ping, if round == 0 { &start } else { &back });
            run(frame, &pong, &forth);
        }
        run(frame, frame.target, &show);
    })
}

/// A full-size half-float frame, blurred down five levels and up again, and tone-mapped.
fn bloom(&Setup { gpu, target, .. }: &Setup) -> Scene {
    let vk::Extent2D { width, height } = target.color.extent;
    let level = |level: usize| {
        offscreen(gpu, Format::R16G16B16A16_SFLOAT, vk::Extent2D { width: width >> level, height: height >> level })
    };
    let (mut passes, mut down, mut latest) = (Vec::new(), Vec::new(), source(gpu));
    for index in (0..=5).chain((1..5).rev()) {
        let (output, written) = level(index);
        let inputs = [latest, down.get(index).copied().unwrap_or(latest)];
        passes.push((pipeline(gpu, &output, if index == 0 { BRIGHT } else { BLUR }, inputs), output));
        down.push(written);
        latest = written;
    }
    let show = pipeline(gpu, target, TONE_MAP, [down[0], latest]);
    Box::new(move |frame| {
        passes.iter().for_each(|(pipeline, target)| run(frame, target, pipeline));
        run(frame, frame.target, &show);
    })
}
