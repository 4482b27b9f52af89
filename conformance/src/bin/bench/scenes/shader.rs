//! Arithmetic in loops that neighbouring pixels leave at different times.

use vblank_conformance::client::Graphics;

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation};

pub const ROW: Row = Row {
    name: "shader",
    title: "Arithmetic with a divergent loop",
    goal: 1.2,
    variations: &[
        Variation::new("fractal", TargetSpec::COLOR, |setup| full_screen(setup, FRACTAL)),
        Variation::new("marching", TargetSpec::COLOR, |setup| full_screen(setup, MARCHING)),
        Variation::new("waves", TargetSpec::COLOR, |setup| full_screen(setup, WAVES)),
    ],
};

const FRACTAL: &str = "
    vec3 shade(vec2 point) {
        vec2 c = point * 0.8 - vec2(0.6 + time * 0.01, 0), z = vec2(0);
        int steps = 0;
        for (; steps < 320 && dot(z, z) < 4.0; steps++) {
            z = vec2(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + c;
        }
        float depth = steps / 320.0;
        return vec3(sqrt(depth), depth, depth * depth);
    }";

const MARCHING: &str = "
    float gap(vec3 point) {
        vec3 cell = vec3(fract(point.x) - 0.5, point.y - 0.5, fract(point.z) - 0.5);
        return min(length(cell) - 0.3, 0.8 - point.y);
    }
    vec3 shade(vec2 point) {
        vec3 ray = normalize(vec3(point + vec2(0, 0.6), 1.5)), eye = vec3(time * 0.1, -1, 0);
        float travelled = 0.0;
        for (int i = 0; i < 64; i++) {
            float ahead = gap(eye + ray * travelled);
            if (ahead < 0.002 || travelled > 12.0) break;
            travelled += 0.6 * ahead;
        }
        vec3 hit = eye + ray * travelled;
        return vec3(0.9, 0.7, 0.4) * clamp(gap(hit + vec3(-0.05, -0.08, -0.03)) * 10.0, 0.0, 1.0) / (1.0 + travelled * 0.2);
    }";

const WAVES: &str = "
    vec3 shade(vec2 point) {
        float height = 0.0, weight = 0.4;
        for (int octave = 0; octave < 32 && weight > 0.03; octave++) {
            float wave = sin(point.x * 3.0 + time) * cos(point.y * 3.0);
            height += weight * wave;
            weight *= 0.9 * exp(-0.4 * wave * wave);
            point = mat2(0.9, 0.7, -0.7, 0.9) * point + 0.1 * wave;
        }
        return pow(vec3(clamp(0.5 + 0.5 * height, 0.01, 1.0)), vec3(2.2, 1.2, 0.7));
    }";

fn full_screen(&Setup { gpu, target, .. }: &Setup, shade: &str) -> Scene {
    let fragment = format!(
        "layout(push_constant) uniform Clock {{ float time; }};
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 color;
        {shade}
        void main() {{ color = vec4(shade((uv * 2.0 - 1.0) * vec2(16.0 / 9.0, 1)), 1); }}"
    );
    let pipeline = gpu.graphics(target, gpu.bindings(&[]), Graphics::new(Graphics::FULL_SCREEN, &fragment));
    Box::new(move |frame| {
        frame.commands.pass(frame.target, BACKGROUND, || {
            frame.commands.bind(&pipeline);
            frame.commands.push(&pipeline, &[frame.time]);
            frame.commands.draw(3, 1);
        });
    })
}
