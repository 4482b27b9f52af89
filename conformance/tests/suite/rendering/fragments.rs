//! Depth, stencil and blending.

use ash::vk::{self, BlendFactor, BlendOp, CompareOp};
use vblank_conformance::Random;
use vblank_conformance::client::Binding;

use super::*;

#[test]
fn every_depth_comparison_works_in_every_format() {
    everywhere(|| {
        for format in [vk::Format::D16_UNORM, vk::Format::D32_SFLOAT, vk::Format::D32_SFLOAT_S8_UINT] {
            let canvas = Canvas::new(TargetSpec { depth: Some(format), ..TargetSpec::COLOR });
            // A row for each comparison, and in it a nearer, an equal and a farther rectangle.
            let picture = canvas.render(|commands| {
                canvas.bind(commands, plain().depth_test(CompareOp::ALWAYS), &whole(0.5, BLUE));
                commands.draw(6, 1);
                for row in 0..8 {
                    let (top, bottom) = (row as f32 * 16.0, row as f32 * 16.0 + 16.0);
                    let cells = [(0.0, 0.25), (100.0, 0.5), (200.0, 0.75)];
                    let cells = cells.map(|(left, depth)| rectangle([left, top, left + 100.0, bottom], depth, GREEN));
                    canvas.bind(commands, plain().depth_test(CompareOp::from_raw(row)), cells.as_flattened());
                    commands.draw(18, 1);
                }
            });
            // The bits of a comparison's value say whether less, equal and greater pass.
            picture.assert_near(&expected(|x, y| if (y / 16) >> (x / 100) & 1 == 1 { GREEN } else { BLUE }), 0);
        }
    });
}

#[test]
fn crossing_surfaces_meet_where_their_depths_do() {
    everywhere(|| {
        let ramp =
            |slope: f32, color| whole(0.0, color).map(|[[x, y, ..], color]| [[x, y, 0.5 + slope * x, 1.0], color]);
        let both = [ramp(0.4, RED), ramp(-0.4, GREEN)].concat();
        let picture = Canvas::new(TargetSpec::DEPTH).draw(&[(plain().depth_test(CompareOp::LESS), &both)]);
        picture.assert_near(&expected(|x, _| if x < 128 { RED } else { GREEN }), 0);
    });
}

#[test]
fn a_shader_reads_the_depth_from_before_its_own_fragment() {
    everywhere(|| {
        let canvas = Canvas::new(TargetSpec { reads_depth: true, ..TargetSpec::DEPTH });
        let fragment = "
            layout(binding = 0, input_attachment_index = 0) uniform subpassInput depth;
            layout(location = 0) out vec4 color;
            void main() { color = vec4(0, subpassLoad(depth).r, 0, 1); }";
        let bindings = canvas.gpu.bindings(&[Binding::InputAttachment(canvas.target.depth.unwrap())]);
        let spec = Graphics { fragment, ..plain() }.depth_test(CompareOp::LESS);
        let pipeline = canvas.gpu.graphics(&canvas.target, bindings, spec);
        let vertices = canvas.gpu.buffer(&whole(0.25, RED));
        let picture = canvas.render(|commands| {
            commands.bind(&pipeline);
            commands.vertex_buffer(0, &vertices);
            commands.draw(6, 1);
        });
        picture.assert_near(&expected(|_, _| GREEN), 0);
    });
}

#[test]
fn discarded_fragments_leave_no_depth_and_written_depth_is_tested() {
    everywhere(|| {
        let holed = FRAGMENT.replace("color = tint;", "if (int(gl_FragCoord.x) % 3 == 0) discard; color = tint;");
        let deep = FRAGMENT.replace("color = tint;", "color = tint; gl_FragDepth = gl_FragCoord.y < 50.0 ? 0.1 : 0.9;");
        let nearest = |fragment| Graphics { fragment, ..plain().depth_test(CompareOp::LESS) };
        let draws = [(nearest(&holed), &whole(0.5, RED)[..]), (nearest(&deep), &whole(0.7, GREEN))];
        let picture = Canvas::new(TargetSpec::DEPTH).draw(&draws);
        picture.assert_near(&expected(|x, y| if y < 50 || x % 3 == 0 { GREEN } else { RED }), 0);
    });
}

#[test]
fn the_stencil_counts_front_faces_up_and_back_faces_down() {
    everywhere(|| {
        let stencil = |front, back| {
            let state = plain().depth_stencil.stencil_test_enable(true).front(front).back(back);
            Graphics { depth_stencil: state, ..plain() }
        };
        let face = vk::StencilOpState::default().compare_mask(255).write_mask(255).compare_op(CompareOp::ALWAYS);
        let counting =
            stencil(face.pass_op(vk::StencilOp::INCREMENT_AND_WRAP), face.pass_op(vk::StencilOp::DECREMENT_AND_WRAP));
        let equal_to = |value| face.compare_op(CompareOp::EQUAL).reference(value);
        let spans = [(100.0, 0.0), (150.0, 50.0), (125.0, 200.0)];
        let spans = spans.map(|(from, to)| rectangle([from, 0.0, to, 128.0], 0.5, CLEAR));
        let canvas = Canvas::new(TargetSpec { depth: Some(vk::Format::D32_SFLOAT_S8_UINT), ..TargetSpec::COLOR });
        let picture = canvas.draw(&[
            (counting, spans.as_flattened()),
            (stencil(equal_to(1), equal_to(1)), &whole(0.5, RED)),
            (stencil(equal_to(2), equal_to(2)), &whole(0.5, GREEN)),
            (stencil(equal_to(255), equal_to(255)), &whole(0.5, BLUE)),
        ]);
        let color = |x, _| match x {
            0..50 | 100..125 => RED,
            50..100 => GREEN,
            150..200 => BLUE,
            _ => CLEAR,
        };
        picture.assert_near(&expected(color), 0);
    });
}

#[test]
fn blending_follows_its_equations() {
    /// Of source, destination, source alpha and destination alpha.
    type Equation = fn(f32, f32, f32, f32) -> f32;
    const CASES: [(BlendFactor, BlendFactor, BlendOp, Equation); 6] = [
        (BlendFactor::SRC_ALPHA, BlendFactor::ONE_MINUS_SRC_ALPHA, BlendOp::ADD, |s, d, a, _| s * a + d * (1.0 - a)),
        (BlendFactor::DST_COLOR, BlendFactor::DST_ALPHA, BlendOp::ADD, |s, d, _, b| s * d + d * b),
        (BlendFactor::ONE, BlendFactor::SRC_COLOR, BlendOp::SUBTRACT, |s, d, _, _| s - d * s),
        (BlendFactor::ONE_MINUS_DST_ALPHA, BlendFactor::ONE, BlendOp::REVERSE_SUBTRACT, |s, d, _, b| d - s * (1.0 - b)),
        (BlendFactor::ZERO, BlendFactor::ZERO, BlendOp::MIN, |s, d, _, _| s.min(d)),
        (BlendFactor::ZERO, BlendFactor::ZERO, BlendOp::MAX, |s, d, _, _| s.max(d)),
    ];
    everywhere(|| {
        let (source, destination) = ([200, 30, 120, 90], [60, 220, 140, 170]);
        let [s, d] = [source, destination].map(|color: Rgba| color.map(|channel| f32::from(channel) / 255.0));
        let canvas = Canvas::new(TargetSpec::COLOR);
        for (source_factor, destination_factor, operation, equation) in CASES {
            let mut spec = plain().blending(source_factor, destination_factor);
            spec.blend = spec.blend.color_blend_op(operation).alpha_blend_op(operation);
            let picture = canvas.draw(&[(plain(), &whole(0.5, destination)), (spec, &whole(0.5, source))]);
            let color = [0, 1, 2, 3].map(|i| (equation(s[i], d[i], s[3], d[3]) * 255.0).round() as u8);
            picture.assert_near(&expected(|_, _| color), 1);
        }
        let mask = plain().blend.color_write_mask(vk::ColorComponentFlags::G | vk::ColorComponentFlags::A);
        let picture = canvas
            .draw(&[(plain(), &whole(0.5, destination)), (Graphics { blend: mask, ..plain() }, &whole(0.5, source))]);
        picture.assert_near(&expected(|_, _| [60, 30, 140, 90]), 0);
    });
}

#[test]
fn thousands_of_overlapping_primitives_land_in_order() {
    everywhere(|| {
        let (mut random, mut painted, mut vertices) = (Random::new(3), expected(|_, _| CLEAR), Vec::new());
        for _ in 0..6000 {
            let (left, top) = (random.below(WIDTH as usize - 12), random.below(HEIGHT as usize - 12));
            let (right, bottom) = (left + 1 + random.below(12), top + 1 + random.below(12));
            let color = (random.bits() as u32).to_le_bytes();
            (top..bottom).for_each(|y| painted.pixels[y * WIDTH as usize..][left..right].fill(color));
            vertices.extend(rectangle([left, top, right, bottom].map(|edge| edge as f32), 0.5, color));
        }
        Canvas::new(TargetSpec::COLOR).draw(&[(plain(), &vertices)]).assert_near(&painted, 0);
    });
}

#[test]
fn more_clears_than_a_batch_holds_stay_in_order_with_the_draws() {
    everywhere(|| {
        let canvas = Canvas::new(TargetSpec::COLOR);
        let clear_value = vk::ClearValue { color: vk::ClearColorValue { float32: [0.0, 1.0, 0.0, 1.0] } };
        let clear = vk::ClearAttachment { aspect_mask: vk::ImageAspectFlags::COLOR, color_attachment: 0, clear_value };
        let pixel = |index: i32| vk::Rect2D {
            offset: vk::Offset2D { x: index % WIDTH as i32, y: index / WIDTH as i32 },
            extent: vk::Extent2D { width: 1, height: 1 },
        };
        let rects: Vec<_> =
            (0..10 * WIDTH as i32).map(|index| vk::ClearRect::default().rect(pixel(index)).layer_count(1)).collect();
        let picture = canvas.render(|commands| {
            canvas.bind(commands, plain(), &whole(0.5, RED));
            commands.draw(6, 1);
            // SAFETY: the pass is open, and the rectangles are inside it.
            unsafe { commands.device.cmd_clear_attachments(commands.handle, &[clear], &rects) };
            canvas.bind(commands, plain(), &rectangle([0.0, 0.0, 9.0, 128.0], 0.5, BLUE));
            commands.draw(6, 1);
        });
        let color = |x, y| match (x, y) {
            (..9, _) => BLUE,
            (_, ..10) => GREEN,
            _ => RED,
        };
        picture.assert_near(&expected(color), 0);
    });
}
