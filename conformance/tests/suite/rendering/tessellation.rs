//! Tessellation.

use ash::vk::{self, BlendFactor};

use super::*;

/// The level of each outer edge depends only on where its middle is, so neighbours agree. Some need several jobs.
const CONTROL: &str = "
    layout(vertices = SIZE) out;
    float level(int from, int to) {
        vec2 middle = gl_in[from].gl_Position.xy + gl_in[to].gl_Position.xy;
        return 0.5 + 30.0 * pow(fract(dot(middle, vec2(3.71, 5.37))), 3.0);
    }
    void main() {
        gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
        gl_TessLevelOuter[gl_InvocationID] = SIZE == 3 ? level((gl_InvocationID + 1) % 3, (gl_InvocationID + 2) % 3)
                                                       : level((gl_InvocationID + 3) % 4, gl_InvocationID);
        gl_TessLevelInner[gl_InvocationID % 2] = 1.0 + 4.7 * float((gl_PrimitiveID + 3 * (gl_InvocationID % 2)) % 8);
    }";

/// It bends the edges, which opens a crack wherever two patches divide one differently.
const EVALUATION: &str = "
    layout(DOMAIN, SPACING, cw) in;
    layout(location = 0) out vec4 color;
    void main() {
        vec3 t = gl_TessCoord;
        vec4 weights = SIZE == 3 ? vec4(t, 0) : vec4(1.0 - t.x, t.x, t.x, 1.0 - t.x) * vec4(1.0 - t.yy, t.yy);
        precise vec2 place = (weights.x * gl_in[0].gl_Position.xy + weights.y * gl_in[1].gl_Position.xy)
            + (weights.z * gl_in[2].gl_Position.xy + weights.w * gl_in[SIZE - 1].gl_Position.xy);
        gl_Position = vec4(1.2 * place + 0.001 * sin(9.0 * place.yx), 0, 1);
        color = vec4(1.0 / 255.0);
    }";

#[test]
fn patches_cover_each_pixel_once_with_the_declared_winding() {
    everywhere(|| {
        let canvas = Canvas::new(TargetSpec::COLOR);
        let (quad, halves) = ([(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]);
        let cases: [(_, _, &[(u8, u8)], _); 3] = [
            ("quads", 4, &quad, "equal_spacing"),
            ("quads", 4, &quad, "fractional_even_spacing"),
            ("triangles", 3, &halves, "fractional_even_spacing"),
        ];
        for (domain, size, corners, spacing) in cases {
            let [control, evaluation] = [CONTROL, EVALUATION].map(|code| {
                code.replace("SIZE", &size.to_string()).replace("DOMAIN", domain).replace("SPACING", spacing)
            });
            let corner =
                |cell: u8, (x, y)| at(f32::from(cell % 4 + x) * 64.0, f32::from(cell / 4 + y) * 64.0, 0.0, RED);
            let vertices: Vec<_> = (0..8).flat_map(|cell| corners.iter().map(move |&xy| corner(cell, xy))).collect();
            let spec = plain().tessellating(size, &control, &evaluation).blending(BlendFactor::ONE, BlendFactor::ONE);
            let rasterization = spec.rasterization.front_face(vk::FrontFace::CLOCKWISE);
            let spec = Graphics { rasterization, ..spec }.culling(vk::CullModeFlags::BACK);
            canvas.draw(&[(spec, &vertices)]).assert_near(&expected(|_, _| [1; 4]), 0);
        }
    });
}

#[test]
fn the_invocations_of_a_patch_see_one_another_after_a_barrier() {
    everywhere(|| {
        let vertex = "layout(location = 0) out int index; void main() { index = gl_VertexIndex; }";
        let control = "
            layout(vertices = SIZE) out;
            layout(location = 0) in int index[];
            layout(location = 0) out int value[];
            layout(location = 1) patch out int sums[2];
            void main() {
                value[gl_InvocationID] = index[gl_InvocationID % gl_PatchVerticesIn];
                barrier();
                int sum = 0;
                for (int other = 0; other < SIZE; other++) sum += value[other];
                barrier();
                value[gl_InvocationID] = gl_InvocationID;
                if (gl_InvocationID == 0) sums[gl_PrimitiveID % 2] = sum;
                gl_TessLevelOuter[0] = gl_PrimitiveID % 5;
                gl_TessLevelOuter[1] = 1.0;
            }";
        let evaluation = "
            layout(isolines, point_mode) in;
            layout(location = 0) in int value[];
            layout(location = 1) patch in int sums[2];
            layout(location = 0) out vec4 color;
            void main() {
                float row = round(gl_TessCoord.y * gl_TessLevelOuter[0]) * 2.0 + gl_TessCoord.x;
                gl_Position = vec4((vec2(gl_PrimitiveID, row) + 0.5) / vec2(128, 64) - 1.0, 0, 1);
                gl_PointSize = 1.0;
                color = vec4(sums[gl_PrimitiveID % 2] % 256, value[gl_PatchVerticesIn - 1], 0, 255) / 255.0;
            }";
        let canvas = Canvas::new(TargetSpec::COLOR);
        for size in [3, 8, 19] {
            let control = control.replace("SIZE", &size.to_string());
            let spec = Graphics::new(vertex, FRAGMENT).tessellating(2, &control, evaluation);
            let picture = canvas.draw(&[(spec, &vec![at(0.0, 0.0, 0.0, RED); 2 * WIDTH as usize])]);
            let color = |patch: u32| [(2 * patch * size + size / 2) as u8, size as u8 - 1, 0, 255];
            picture.assert_near(&expected(|x, y| if y < x % 5 * 2 { color(x) } else { CLEAR }), 0);
        }
    });
}

#[test]
fn a_draw_does_not_hold_all_its_tessellated_primitives() {
    isolated(|| {
        let control = "
            layout(vertices = 1) out;
            void main() { gl_TessLevelOuter = float[](64, 64, 64, 64); gl_TessLevelInner = float[](64, 64); }";
        let evaluation = "
            layout(quads) in;
            layout(location = 0) out vec4 color;
            void main() {
                gl_Position = vec4((vec2(gl_PrimitiveID % 32, gl_PrimitiveID / 32) + gl_TessCoord.xy) / 16.0 - 1.0, 0, 1);
                color = vec4(0, 1, 0, 1);
            }";
        let peak_kilobytes = || {
            let status = std::fs::read_to_string("/proc/self/status").unwrap();
            status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap().parse::<u32>().unwrap()
        };
        let (canvas, spec) = (Canvas::new(TargetSpec::COLOR), plain().tessellating(1, control, evaluation));
        canvas.draw(&[(spec, &[at(0.0, 0.0, 0.0, RED)])]);
        let before = peak_kilobytes();
        // Their four million vertices would take 220 MB.
        canvas.draw(&[(spec, &vec![at(0.0, 0.0, 0.0, RED); 1024])]).assert_near(&expected(|_, _| GREEN), 0);
        assert!(peak_kilobytes() - before < 30_000, "from {before} to {} kB", peak_kilobytes());
    })
    .env("VBLANK_THREADS", "2")
    .succeed();
}
