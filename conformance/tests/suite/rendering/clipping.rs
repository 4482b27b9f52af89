//! Varyings on primitives that are far larger than what shows of them.

use ash::vk::PrimitiveTopology as Topology;

use super::*;

/// Half the side of a square ground, in metres.
const REACH: f32 = 10_000.0;
/// The cosine and sine, near enough, by which the eye is turned and tilted. They keep clip coordinates exact.
const TURN: [f32; 2] = [0.75, 0.625];
const TILT: [f32; 2] = [0.875, 0.5];

/// A point of the ground as seen from 2 m above the origin. Its second attribute is its place on the ground, then its
/// x in clip space and in normalised device coordinates.
fn ground(x: f32, y: f32) -> Vertex {
    let (across, ahead) = (x * TURN[0] - y * TURN[1], x * TURN[1] + y * TURN[0]);
    let w = 2.0 * TILT[1] + ahead * TILT[0];
    [[across, 2.0 * TILT[0] - ahead * TILT[1], 0.1, w], [x, y, across, across / w]]
}

const OUTPUTS: &str = "
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 values;
    layout(location = 0) out vec2 place;
    layout(location = 1) noperspective out float across;
    layout(location = 2) flat out int first;
    void main() { gl_Position = position; place = values.xy; across = values.w; first = gl_VertexIndex; }";

#[test]
fn a_vast_ground_has_precise_varyings_near_the_eye() {
    everywhere(|| {
        let fragment = &format!(
            "
            layout(location = 0) in vec2 place;
            layout(location = 1) noperspective in float across;
            layout(location = 2) flat in int first;
            layout(location = 0) out vec4 color;
            void main() {{
                const vec2 turn = vec2({}, {}), tilt = vec2({}, {});
                vec2 ray = gl_FragCoord.xy / vec2({WIDTH}, {HEIGHT}) * 2.0 - 1.0;
                float ahead = 2.0 * (tilt.x - ray.y * tilt.y) / (ray.y * tilt.x + tilt.y);
                float w = 2.0 * tilt.y + ahead * tilt.x;
                vec2 hit = mat2(turn.x, -turn.y, turn.y, turn.x) * vec2(ray.x * w, ahead) / dot(turn, turn);
                bool is_right = distance(place, hit) < 0.001 && abs(across - ray.x) < 0.002 && first % 3 == 0;
                color = is_right || w > 20.0 ? vec4(0, 1, 0, 1) : vec4(1, 0, 0, 1);
            }}",
            TURN[0], TURN[1], TILT[0], TILT[1]
        );
        let corners = [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]];
        let vertices = corners.map(|[x, y]| ground(x * REACH, y * REACH));
        let spec = Graphics { vertex: OUTPUTS, fragment, ..plain() };
        let picture = Canvas::new(TargetSpec::COLOR).draw(&[(spec, &vertices)]);
        // The horizon is at 27.4 pixels from the top.
        picture.assert_near(&block(0..WIDTH, 27..HEIGHT, GREEN), 0);
    });
}

#[test]
fn a_vast_line_has_precise_varyings() {
    everywhere(|| {
        let fragment = &format!(
            "
            layout(location = 0) in vec4 tint;
            layout(location = 0) out vec4 color;
            void main() {{
                float error = abs(tint.x - (gl_FragCoord.x / {WIDTH}.0 * 2.0 - 1.0));
                color = error < 0.0001 ? vec4(0, 1, 0, 1) : vec4(1, 0, 0, 1);
            }}"
        );
        let end = |x: f32| [[x, 1.0 / HEIGHT as f32, 0.5, 1.0], [x; 4]];
        let spec = Graphics { fragment, topology: Topology::LINE_LIST, ..plain() };
        let picture = Canvas::new(TargetSpec::COLOR).draw(&[(spec, &[end(-1e6), end(3e6)])]);
        picture.assert_near(&block(0..WIDTH, 64..65, GREEN), 0);
    });
}
