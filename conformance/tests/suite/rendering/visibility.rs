//! Opaque fragments are shaded only once their visibility is settled, which must not show.

use ash::vk;
use vblank_conformance::Random;

use super::*;

/// Its branch is never taken, but makes it worth leaving out.
const SETTLED: &str = "
    layout(location = 0) in vec4 tint;
    layout(location = 0) out vec4 color;
    void main() { color = tint; if (tint.r > 7.0) color.g = 0.0; }";

/// It discards nothing, but has every fragment shaded in its turn.
const IN_TURN: &str = "
    layout(location = 0) in vec4 tint;
    layout(location = 0) out vec4 color;
    void main() { if (tint.r > 7.0) discard; color = tint; }";

/// Draws of small, middling and huge triangles, with various tests, masks and blends.
fn draws(seed: u64) -> Vec<(Graphics<'static>, Vec<Vertex>)> {
    let mut random = Random::new(seed);
    let draw = |_| {
        let (count, size) = [(1500, 4.0), (60, 40.0), (25, 900.0)][random.below(3)];
        let mut vertices = Vec::new();
        for _ in 0..count {
            let centre = [random.between(0.0, WIDTH as f32), random.between(0.0, HEIGHT as f32)];
            for _ in 0..3 {
                let [x, y] = centre.map(|centre| centre + random.between(-size, size));
                vertices.push(at(x, y, random.between(0.0, 1.0), (random.bits() as u32).to_le_bytes()));
            }
        }
        let mut spec = plain();
        spec.depth_stencil = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(random.below(8) > 0)
            .depth_write_enable(random.below(4) > 0)
            .depth_compare_op([vk::CompareOp::LESS, vk::CompareOp::GREATER_OR_EQUAL][random.below(2)]);
        match random.below(8) {
            0 => spec.blend.color_write_mask = vk::ColorComponentFlags::G,
            1 => (spec.blend.blend_enable, spec.blend.dst_color_blend_factor) = (vk::TRUE, vk::BlendFactor::SRC_ALPHA),
            _ => {}
        }
        (spec, vertices)
    };
    (0..7).map(draw).collect()
}

#[test]
fn the_picture_is_that_of_shading_every_fragment_in_turn() {
    everywhere(|| {
        for (seed, samples) in (0..).zip([1, 1, 1, 4, 8]) {
            let canvas =
                Canvas::new(TargetSpec { samples: vk::SampleCountFlags::from_raw(samples), ..TargetSpec::DEPTH });
            let draws = draws(seed);
            let [settled, in_turn] = [SETTLED, IN_TURN].map(|fragment| {
                let draws = draws.iter().map(|(spec, vertices)| (Graphics { fragment, ..*spec }, &vertices[..]));
                canvas.draw(&draws.collect::<Vec<_>>())
            });
            assert!(settled != expected(|_, _| CLEAR), "seed {seed} drew nothing");
            assert!(settled == in_turn, "seed {seed} with {samples} samples");
        }
    });
}

#[test]
fn a_draw_that_writes_no_colour_hides_none() {
    everywhere(|| {
        let depth_only = Graphics { fragment: "void main() {}", ..plain() };
        let picture = Canvas::new(TargetSpec::DEPTH).draw(&[
            (Graphics { fragment: SETTLED, ..plain() }, &whole(0.5, [9, 8, 7, 255])),
            (depth_only, &whole(0.25, [1; 4])),
        ]);
        assert!(picture == expected(|_, _| [9, 8, 7, 255]));
    });
}

/// A shader that writes the depth it was given is tested at every pixel, after it has run.
#[test]
fn rows_of_a_large_triangle_are_left_out_only_where_they_would_fail() {
    const TESTED_LATE: &str = "
        layout(location = 0) in vec4 tint;
        layout(location = 0) out vec4 color;
        void main() { color = tint; gl_FragDepth = gl_FragCoord.z; }";
    use vk::CompareOp as Op;
    everywhere(|| {
        let mut random = Random::new(5);
        for format in [vk::Format::D16_UNORM, vk::Format::X8_D24_UNORM_PACK32, vk::Format::D32_SFLOAT] {
            let canvas = Canvas::new(TargetSpec { depth: Some(format), ..TargetSpec::COLOR });
            for (op, spread) in
                [(Op::LESS, 0.3), (Op::LESS_OR_EQUAL, 2e-5), (Op::GREATER, 1e-7), (Op::GREATER_OR_EQUAL, 0.3)]
            {
                let mut vertices = Vec::new();
                for _ in 0..40 {
                    let (middle, color) = (0.5 + random.between(-spread, spread), (random.bits() as u32).to_le_bytes());
                    for _ in 0..3 {
                        let [x, y] = [WIDTH, HEIGHT].map(|side| side as f32 * random.between(-0.5, 1.5));
                        vertices.push(at(x, y, middle + random.between(-spread, spread) / 4.0, color));
                    }
                }
                let (first, start) = (plain().depth_test(Op::ALWAYS), whole(0.5, [1; 4]));
                let [trimmed, tested] = [FRAGMENT, TESTED_LATE].map(|fragment| {
                    canvas.draw(&[(first, &start), (Graphics { fragment, ..plain() }.depth_test(op), &vertices)])
                });
                assert!(trimmed == tested, "{format:?} with {op:?}");
            }
        }
    });
}
