//! The cost of a geometry shader.

use ash::vk::PrimitiveTopology as Topology;
use vblank_conformance::client::Graphics;

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation};

pub const ROW: Row = Row {
    name: "geometry",
    title: "200,000 triangles from a geometry shader",
    goal: 2.0,
    variations: &[
        Variation::new("sprites", TargetSpec::COLOR, |setup| emit(setup, Topology::POINT_LIST, 100_000, SPRITES)),
        Variation::new("instanced", TargetSpec::COLOR, |setup| {
            emit(setup, Topology::TRIANGLE_LIST, 150_000, INSTANCED)
        }),
        Variation::new("varying", TargetSpec::COLOR, |setup| emit(setup, Topology::POINT_LIST, 25_000, VARYING)),
    ],
};

/// Every three vertices lie close together, on a grid of 250 columns.
const VERTEX: &str = "
    layout(push_constant) uniform Grid { float rows, time; };
    layout(location = 0) out vec3 tint;
    void main() {
        int cell = gl_VertexIndex / 3, corner = gl_VertexIndex % 3;
        vec2 place = (vec2(cell % 250, cell / 250) + 0.6 * vec2(corner % 2, corner / 2)) / vec2(250, rows);
        gl_Position = vec4(place * 1.9 - 0.95 + time * 0.001, 0, 1);
        tint = vec3(place, 0.5);
    }";

const SPRITES: &str = "
    layout(points) in;
    layout(triangle_strip, max_vertices = 4) out;
    layout(location = 0) in vec3 tint[];
    layout(location = 0) out vec3 shade;
    void main() {
        for (int corner = 0; corner < 4; corner++) {
            gl_Position = gl_in[0].gl_Position + vec4(0.004 * (corner % 2), 0.006 * (corner / 2), 0, 0);
            shade = tint[0] * (0.7 + 0.1 * corner);
            EmitVertex();
        }
    }";

const INSTANCED: &str = "
    layout(triangles, invocations = 4) in;
    layout(triangle_strip, max_vertices = 3) out;
    layout(location = 0) in vec3 tint[];
    layout(location = 0) out vec3 shade;
    void main() {
        for (int corner = 0; corner < 3; corner++) {
            vec2 quarter = vec2(gl_InvocationID % 2, gl_InvocationID / 2) - 0.5;
            gl_Position = vec4(0.5 * gl_in[corner].gl_Position.xy + quarter, 0, 1);
            shade = tint[corner];
            EmitVertex();
        }
    }";

/// Blades of grass, each of its own length.
const VARYING: &str = "
    layout(points) in;
    layout(triangle_strip, max_vertices = 16) out;
    layout(location = 0) in vec3 tint[];
    layout(location = 0) out vec3 shade;
    void main() {
        int count = 4 + 2 * (gl_PrimitiveIDIn * 5 % 7);
        for (int corner = 0; corner < count; corner++) {
            float height = float(corner / 2);
            gl_Position = gl_in[0].gl_Position + vec4(0.002 * (corner % 2) + 0.0001 * height * height, -0.005 * height, 0, 0);
            shade = tint[0] * (0.6 + 0.05 * height);
            EmitVertex();
        }
    }";

const FRAGMENT: &str = "
    layout(location = 0) in vec3 shade;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(shade, 1); }";

fn emit(&Setup { gpu, target, amount }: &Setup, topology: Topology, vertices: u32, geometry: &str) -> Scene {
    let spec = Graphics { geometry: Some(geometry), topology, ..Graphics::new(VERTEX, FRAGMENT) };
    let (pipeline, vertices) = (gpu.graphics(target, gpu.bindings(&[]), spec), vertices * amount);
    Box::new(move |frame| {
        frame.commands.pass(frame.target, BACKGROUND, || {
            frame.commands.bind(&pipeline);
            frame.commands.push(&pipeline, &[vertices.div_ceil(750) as f32, frame.time]);
            frame.commands.draw(vertices, 1);
        });
    })
}
