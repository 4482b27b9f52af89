//! The cost of each vertex and triangle.

use std::f32::consts::TAU;

use ash::vk;
use vblank_conformance::client::Graphics;

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation};

const MULTISAMPLED: TargetSpec = TargetSpec { samples: vk::SampleCountFlags::TYPE_4, ..TargetSpec::DEPTH };

pub const ROW: Row = Row {
    name: "mesh",
    title: "A 200,000-triangle lit mesh with depth",
    goal: 3.0,
    variations: &[
        Variation::new("dense", TargetSpec::DEPTH, |setup| rings(setup, [500, 200], 1, vk::CullModeFlags::NONE)),
        Variation::new("instanced", TargetSpec::DEPTH, |setup| rings(setup, [50, 20], 10, vk::CullModeFlags::BACK)),
        Variation::new("multisampled", MULTISAMPLED, |setup| rings(setup, [500, 200], 1, vk::CullModeFlags::BACK)),
    ],
};

const VERTEX: &str = "
    layout(push_constant) uniform View { mat4 turn; float across; };
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec3 normal;
    layout(location = 0) out vec3 seenPosition;
    layout(location = 1) out vec3 seenNormal;
    void main() {
        vec2 cell = vec2(mod(gl_InstanceIndex, across), floor(gl_InstanceIndex / across));
        vec3 place = vec3(((cell + 0.5) / across - 0.5) * vec2(4.4, 2.4), 4.0 - cell.y * 0.02);
        seenPosition = (turn * vec4(position / across, 1)).xyz + place;
        seenNormal = mat3(turn) * normal;
        gl_Position = vec4(seenPosition.xy * vec2(9.0 / 16.0, 1) * 3.0, seenPosition.z - 1.0, seenPosition.z);
    }";

const FRAGMENT: &str = "
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec3 normal;
    layout(location = 0) out vec4 color;
    void main() {
        vec3 outward = normalize(normal), toLight = normalize(vec3(-3, -4, 0) - position);
        float shine = pow(max(dot(outward, normalize(toLight - normalize(position))), 0.0), 40.0);
        color = vec4(vec3(0.9, 0.5, 0.2) * (0.15 + max(dot(outward, toLight), 0.0)) + 0.6 * shine, 1);
    }";

/// A square of `across` by `across` tori, each a grid of `cells`.
fn rings(&Setup { gpu, target, amount }: &Setup, cells: [u32; 2], across: u32, culled: vk::CullModeFlags) -> Scene {
    let [around, through] = [cells[0] * amount, cells[1]];
    let circle =
        |steps: u32| -> Vec<_> { (0..steps).map(|step| (step as f32 * TAU / steps as f32).sin_cos()).collect() };
    let (tube, mut vertices, mut indices) = (circle(through), Vec::new(), Vec::new());
    for (ring, (ring_sin, ring_cos)) in (0..).zip(circle(around)) {
        for (step, &(sin, cos)) in (0..).zip(&tube) {
            let normal = [ring_cos * cos, ring_sin * cos, sin];
            vertices.push([[ring_cos * 1.2 + normal[0] * 0.5, ring_sin * 1.2 + normal[1] * 0.5, sin * 0.5], normal]);
            let corners = [(0, 0), (1, 0), (0, 1), (0, 1), (1, 0), (1, 1)];
            indices.extend(corners.map(|(i, j)| (ring + i) % around * through + (step + j) % through));
        }
    }
    let (vertices, indices) = (gpu.buffer(&vertices), gpu.buffer(&indices));
    let spec = Graphics::new(VERTEX, FRAGMENT).depth_test(vk::CompareOp::LESS).culling(culled);
    let pipeline = gpu.graphics(target, gpu.bindings(&[]), Graphics { attributes: &[3, 3], ..spec });
    Box::new(move |frame| {
        let (sin, cos) = (0.9 + frame.time * 0.1).sin_cos();
        let turn = [[1.0, 0.0, 0.0, 0.0], [0.0, cos, -sin, 0.0], [0.0, sin, cos, 0.0], [0.0, 0.0, 0.0, 1.0]];
        frame.commands.pass(frame.target, BACKGROUND, || {
            frame.commands.bind(&pipeline);
            frame.commands.push(&pipeline, &[turn.as_flattened(), &[across as f32]].concat());
            frame.commands.vertex_buffer(0, &vertices);
            frame.commands.draw_indexed(&indices, across * across);
        });
    })
}
