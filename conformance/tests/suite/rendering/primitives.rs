//! Lines, points, strips and instances.

use ash::vk::{BlendFactor, PrimitiveTopology as Topology};

use super::*;

#[test]
fn lines_are_as_wide_as_asked() {
    everywhere(|| {
        let canvas = Canvas::new(TargetSpec::COLOR);
        let lines = |width| Graphics {
            topology: Topology::LINE_LIST,
            rasterization: plain().rasterization.line_width(width),
            ..plain()
        };
        // The rules leave a line's end pixels open, so these run off the screen.
        let (across, down) = (
            [at(-9.0, 20.5, 0.5, RED), at(300.0, 20.5, 0.5, RED)],
            [at(70.5, 200.0, 0.5, RED), at(70.5, -9.0, 0.5, RED)],
        );
        canvas.draw(&[(lines(1.0), &across)]).assert_near(&block(0..WIDTH, 20..21, RED), 0);
        canvas.draw(&[(lines(5.0), &down)]).assert_near(&block(68..73, 0..HEIGHT, RED), 0);
        let diagonal = canvas.draw(&[(lines(1.0), &[at(10.0, -10.0, 0.5, RED), at(160.0, 140.0, 0.5, RED)])]);
        let inner = |picture: Picture| picture.crop(0, 1, WIDTH, HEIGHT - 2);
        inner(diagonal).assert_near(&inner(expected(|x, y| if x == y + 20 { RED } else { CLEAR })), 0);
    });
}

#[test]
fn points_are_squares_with_their_own_coordinates() {
    everywhere(|| {
        let canvas = Canvas::new(TargetSpec::COLOR);
        let points = Graphics { topology: Topology::POINT_LIST, ..plain() };
        canvas.draw(&[(points, &[at(200.5, 9.5, 0.5, RED)])]).assert_near(&block(200..201, 9..10, RED), 0);

        let vertex = &VERTEX.replace("gl_PointSize = 1.0", "gl_PointSize = 16.0");
        let fragment = &FRAGMENT.replace("color = tint", "color = vec4(gl_PointCoord, 0, 1)");
        let picture = canvas.draw(&[(Graphics { vertex, fragment, ..points }, &[at(64.0, 64.0, 0.5, RED)])]);
        let ramp = |place: u32| ((place as f32 - 55.5) / 16.0 * 255.0).round() as u8;
        let is_inside = |place| (56..72).contains(&place);
        picture.assert_near(
            &expected(|x, y| if is_inside(x) && is_inside(y) { [ramp(x), ramp(y), 0, 255] } else { CLEAR }),
            1,
        );
    });
}

#[test]
fn a_restart_index_splits_a_strip_and_keeps_its_winding() {
    everywhere(|| {
        let edges = [0.0, 40.0, 80.0, 160.0, 200.0].map(|x| [at(x, 0.0, 0.5, RED), at(x, 128.0, 0.5, RED)]);
        let strip = Graphics { topology: Topology::TRIANGLE_STRIP, primitive_restart: true, ..plain() };
        let canvas = Canvas::new(TargetSpec::COLOR);
        let picture = canvas.render(|commands| {
            canvas.bind(commands, strip.culling(ash::vk::CullModeFlags::BACK), edges.as_flattened());
            commands.draw_indexed(&canvas.gpu.buffer(&[0, 1, 2, 3, 4, 5, u32::MAX, 6, 7, 8, 9]), 1);
        });
        picture.assert_near(&expected(|x, _| if matches!(x, 0..80 | 160..200) { RED } else { CLEAR }), 0);
    });
}

#[test]
fn each_instance_draws_every_run_that_is_long_enough() {
    everywhere(|| {
        const END: u32 = u32::MAX;
        let edges = [0.0, 40.0, 80.0, 160.0].map(|x| [at(x, 0.0, 0.5, [1; 4]), at(x, 128.0, 0.5, [1; 4])]);
        let strip = Graphics { topology: Topology::TRIANGLE_STRIP, primitive_restart: true, ..plain() };
        let canvas = Canvas::new(TargetSpec::COLOR);
        let cases: [(&[u32], &[_]); 3] = [
            (&[END, 0, 1, END, END, 2], &[]),
            (&[6, 7, END, 0, 1, 2, 3, END], &[[0, 40]]),
            (&[0, 1, 2, 3, END, 2, END, 4, 5, 6, 7], &[[0, 40], [80, 160]]),
        ];
        for (indices, columns) in cases {
            let picture = canvas.render(|commands| {
                canvas.bind(commands, strip.blending(BlendFactor::ONE, BlendFactor::ONE), edges.as_flattened());
                commands.draw_indexed(&canvas.gpu.buffer(indices), 3);
            });
            let is_drawn = |x| columns.iter().any(|&[left, right]| (left..right).contains(&x));
            picture.assert_near(&expected(|x, _| if is_drawn(x) { [3; 4] } else { CLEAR }), 0);
        }
    });
}

#[test]
fn instances_have_their_own_attributes_and_index() {
    everywhere(|| {
        let vertex = "
            layout(location = 0) in vec4 position;
            layout(location = 2) in vec2 offset;
            layout(location = 0) out vec4 color;
            void main() {
                gl_Position = position + vec4(offset, 0, 0);
                color = vec4(gl_InstanceIndex % 32, gl_InstanceIndex / 32, 0, 255) / 255.0;
            }";
        let offsets: Vec<_> = (0..512).map(|index| [(index % 32) as f32 / 16.0, (index / 32) as f32 / 8.0]).collect();
        let canvas = Canvas::new(TargetSpec::COLOR);
        let picture = canvas.render(|commands| {
            let spec = Graphics { vertex, instance_attributes: &[2], ..plain() };
            canvas.bind(commands, spec, &rectangle([0.0, 0.0, 8.0, 8.0], 0.5, RED));
            commands.vertex_buffer(1, &canvas.gpu.buffer(&offsets));
            commands.draw(6, 512);
        });
        picture.assert_near(&expected(|x, y| [x as u8 / 8, y as u8 / 8, 0, 255]), 0);
    });
}
