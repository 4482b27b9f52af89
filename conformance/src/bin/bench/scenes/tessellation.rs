//! The cost of tessellating.

use ash::vk;
use vblank_conformance::client::Graphics;

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation};

pub const ROW: Row = Row {
    name: "tessellation",
    title: "A terrain of 200,000 tessellated triangles",
    goal: 2.0,
    variations: &[
        Variation::new("coarse", TargetSpec::DEPTH, |setup| terrain(setup, 80, 4.0, "equal_spacing")),
        Variation::new("fine", TargetSpec::DEPTH, |setup| terrain(setup, 6, 52.0, "equal_spacing")),
        Variation::new("fractional", TargetSpec::DEPTH, |setup| terrain(setup, 24, 12.0, "fractional_odd_spacing")),
    ],
};

const VERTEX: &str = "
    layout(push_constant) uniform Terrain { float across, level, time; };
    layout(location = 0) out vec2 place;
    void main() {
        int cell = gl_VertexIndex / 4, corner = gl_VertexIndex % 4, columns = int(across);
        place = vec2(cell % columns + corner % 2, cell / columns + corner / 2) / across;
    }";

/// Nearer edges get more segments.
const CONTROL: &str = "
    layout(vertices = 4) out;
    layout(push_constant) uniform Terrain { float across, level, time; };
    layout(location = 0) in vec2 given[];
    layout(location = 0) out vec2 place[];
    float edge(int from, int to) { return level * (1.2 - 0.3 * (given[from].y + given[to].y)); }
    void main() {
        place[gl_InvocationID] = given[gl_InvocationID];
        if (gl_InvocationID == 0) {
            gl_TessLevelOuter = float[](edge(0, 2), edge(0, 1), edge(1, 3), edge(2, 3));
            gl_TessLevelInner = float[](edge(0, 3), edge(0, 3));
        }
    }";

const EVALUATION: &str = "
    layout(quads, SPACING) in;
    layout(push_constant) uniform Terrain { float across, level, time; };
    layout(location = 0) in vec2 place[];
    layout(location = 0) out vec3 normal;
    void main() {
        vec2 at = mix(mix(place[0], place[1], gl_TessCoord.x), mix(place[2], place[3], gl_TessCoord.x), gl_TessCoord.y);
        vec2 phase = at * vec2(19, 13) + time * 0.1;
        float height = sin(phase.x) * sin(phase.y), depth = 1.0 + at.y;
        normal = vec3(cos(phase.x) * sin(phase.y), sin(phase.x) * cos(phase.y), 1);
        gl_Position = vec4(at.x * 2.6 - 1.3, 0.9 - 2.4 * at.y - 0.06 * height, depth - 0.5, depth);
    }";

const FRAGMENT: &str = "
    layout(location = 0) in vec3 normal;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(vec3(0.4, 0.7, 0.3) * max(dot(normalize(normal), vec3(0.6, 0, 0.8)), 0.1), 1); }";

/// A square of `across` by `across` patches, whose levels are around `level`.
fn terrain(&Setup { gpu, target, amount }: &Setup, across: u32, level: f32, spacing: &str) -> Scene {
    let (across, evaluation) = ((across * across * amount).isqrt(), EVALUATION.replace("SPACING", spacing));
    let spec = Graphics::new(VERTEX, FRAGMENT).tessellating(4, CONTROL, &evaluation).depth_test(vk::CompareOp::LESS);
    let pipeline = gpu.graphics(target, gpu.bindings(&[]), spec);
    Box::new(move |frame| {
        frame.commands.pass(frame.target, BACKGROUND, || {
            frame.commands.bind(&pipeline);
            frame.commands.push(&pipeline, &[across as f32, level, frame.time]);
            // Row by row, since lavapipe draws a wrong picture if one draw is tessellated into very many vertices.
            for row in 0..across {
                // SAFETY: the command buffer is in a pass, and the pipeline has no vertex input.
                unsafe { frame.commands.device.cmd_draw(frame.commands.handle, 4 * across, 1, 4 * across * row, 0) };
            }
        });
    })
}
