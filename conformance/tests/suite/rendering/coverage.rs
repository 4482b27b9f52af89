//! Which pixels and samples a triangle covers.

use ash::vk;
use vblank_conformance::Random;

use super::*;

/// A point in sixteenths of a pixel, which every driver's subpixel precision can hold.
type Point = (i64, i64);

/// The top-left rule.
fn covers(mut triangle: [Point; 3], point: Point) -> bool {
    let side = |a: Point, b: Point, p: Point| (b.0 - a.0) * (p.1 - a.1) - (b.1 - a.1) * (p.0 - a.0);
    if side(triangle[0], triangle[1], triangle[2]) < 0 {
        triangle.swap(1, 2);
    }
    (0..3).map(|index| (triangle[index], triangle[(index + 1) % 3])).all(|(a, b)| {
        let is_top_or_left = b.1 < a.1 || (b.1 == a.1 && b.0 > a.0);
        side(a, b, point) > 0 || (side(a, b, point) == 0 && is_top_or_left)
    })
}

/// Triangles from slivers to large ones, with their corners on a grid of `step` sixteenths.
fn random_triangles(count: usize, step: i64) -> Vec<[Point; 3]> {
    let mut random = Random::new(7);
    let mut triangle = |index: usize| {
        let size = [2, 8, 30, 120][index % 4];
        let [left, top] = [WIDTH, HEIGHT].map(|extent| random.below(extent as usize - size) as i64 * 16);
        let mut offset = || random.below(size * 16) as i64 / step * step;
        [(); 3].map(|()| (left + offset(), top + offset()))
    };
    (0..count).map(&mut triangle).collect()
}

fn vertices(triangles: &[[Point; 3]], color: Rgba) -> Vec<Vertex> {
    triangles.as_flattened().iter().map(|&(x, y)| at(x as f32 / 16.0, y as f32 / 16.0, 0.5, color)).collect()
}

fn adding() -> Graphics<'static> {
    plain().blending(vk::BlendFactor::ONE, vk::BlendFactor::ONE)
}

#[test]
fn triangles_follow_the_top_left_rule() {
    everywhere(|| {
        // On a grid of half pixels, many edges pass exactly through pixel centres.
        let triangles = random_triangles(200, 8);
        let count = |x: u32, y: u32| {
            let centre = (i64::from(x) * 16 + 8, i64::from(y) * 16 + 8);
            triangles.iter().filter(|&&triangle| covers(triangle, centre)).count() as u8
        };
        let picture = Canvas::new(TargetSpec::COLOR).draw(&[(adding(), &vertices(&triangles, [1; 4]))]);
        picture.assert_near(&expected(|x, y| [count(x, y); 4]), 0);
    });
}

#[test]
fn a_fan_that_reaches_far_beyond_the_screen_covers_each_pixel_once() {
    everywhere(|| {
        let canvas = Canvas::new(TargetSpec::COLOR);
        for radius in [400.0, 1e4, 1e7] {
            let rim = (0..=61).map(|step| ((step % 61) as f32 * std::f32::consts::TAU / 61.0).sin_cos());
            let rim = rim.map(|(sin, cos)| at(100.3 + radius * cos, 70.7 + radius * sin, 0.5, [40; 4]));
            let fan: Vec<_> = [at(100.3, 70.7, 0.5, [40; 4])].into_iter().chain(rim).collect();
            let spec = Graphics { topology: vk::PrimitiveTopology::TRIANGLE_FAN, ..adding() };
            canvas.draw(&[(spec, &fan)]).assert_near(&expected(|_, _| [40; 4]), 0);
        }
    });
}

#[test]
fn multisampling_uses_the_standard_locations_and_resolves_to_their_mean() {
    everywhere(|| {
        let triangles = random_triangles(24, 1);
        let eight = [(9, 5), (7, 11), (13, 9), (5, 3), (3, 13), (1, 7), (11, 15), (15, 1)];
        for locations in [&[(6, 2), (14, 6), (2, 10), (10, 14)][..], &eight] {
            let mean = |x: u32, y: u32| {
                let samples = locations.iter().map(|(i, j)| (i64::from(x) * 16 + i, i64::from(y) * 16 + j));
                let covered = samples.filter(|&sample| triangles.iter().any(|&triangle| covers(triangle, sample)));
                [(covered.count() * 240 / locations.len()) as u8; 4]
            };
            let samples = vk::SampleCountFlags::from_raw(locations.len() as u32);
            let canvas = Canvas::new(TargetSpec { samples, ..TargetSpec::COLOR });
            canvas.draw(&[(plain(), &vertices(&triangles, [240; 4]))]).assert_near(&expected(mean), 1);
        }
    });
}

#[test]
fn the_near_and_far_planes_clip_unless_depth_is_clamped() {
    everywhere(|| {
        // Depth runs from -0.5 at the left to 1.5 at the right.
        let ramp = whole(0.0, RED).map(|[[x, y, ..], color]| [[x, y, x + 0.5, 1.0], color]);
        let canvas = Canvas::new(TargetSpec::DEPTH);
        canvas.draw(&[(plain(), &ramp)]).assert_near(&block(64..192, 0..HEIGHT, RED), 0);
        let clamping = Graphics { rasterization: plain().rasterization.depth_clamp_enable(true), ..plain() };
        canvas.draw(&[(clamping, &ramp)]).assert_near(&expected(|_, _| RED), 0);
    });
}

#[test]
fn a_floor_that_passes_behind_the_eye_ends_at_its_far_edge() {
    everywhere(|| {
        let corner = |x: f32, distance: f32| [[x, 1.0, distance - 0.5, distance], [1.0, 0.0, 0.0, 1.0]];
        let floor = [corner(-50.0, 4.0), corner(50.0, 4.0), corner(0.0, -30.0)];
        Canvas::new(TargetSpec::COLOR).draw(&[(plain(), &floor)]).assert_near(&block(0..WIDTH, 80..HEIGHT, RED), 0);
    });
}

#[test]
fn clip_distances_cut_triangles() {
    everywhere(|| {
        let vertex = VERTEX.replace(
            "color = tint;",
            "color = tint; gl_ClipDistance[0] = position.x; gl_ClipDistance[1] = 0.5 - position.y;",
        );
        let picture =
            Canvas::new(TargetSpec::COLOR).draw(&[(Graphics { vertex: &vertex, ..plain() }, &whole(0.5, RED))]);
        picture.assert_near(&block(128..WIDTH, 0..96, RED), 0);
    });
}

#[test]
fn the_viewport_and_the_scissor_both_bound_a_draw() {
    everywhere(|| {
        let canvas = Canvas::new(TargetSpec::COLOR);
        let picture = canvas.render(|commands| {
            canvas.bind(commands, plain(), &rectangle([-500.0, -500.0, 900.0, 64.0], 0.5, RED));
            // A negative height flips the picture, so the upper half lands in rows 60 to 110.
            commands.viewport([31.0, 110.0, 100.0, -100.0]);
            commands.scissor(vk::Rect2D {
                offset: vk::Offset2D { x: 0, y: 3 },
                extent: vk::Extent2D { width: 77, height: 120 },
            });
            commands.draw(6, 1);
        });
        picture.assert_near(&block(31..77, 60..110, RED), 0);
    });
}

#[test]
fn culling_follows_the_winding() {
    everywhere(|| {
        let clockwise = rectangle([0.0, 0.0, 128.0, 128.0], 0.5, RED);
        let counter_clockwise = rectangle([256.0, 0.0, 128.0, 128.0], 0.5, RED);
        let canvas = Canvas::new(TargetSpec::COLOR);
        for (culled, front, columns) in [
            (vk::CullModeFlags::BACK, vk::FrontFace::CLOCKWISE, 0..128),
            (vk::CullModeFlags::BACK, vk::FrontFace::COUNTER_CLOCKWISE, 128..256),
            (vk::CullModeFlags::FRONT, vk::FrontFace::CLOCKWISE, 128..256),
            (vk::CullModeFlags::FRONT_AND_BACK, vk::FrontFace::CLOCKWISE, 0..0),
        ] {
            let spec = Graphics { rasterization: plain().rasterization.front_face(front), ..plain() }.culling(culled);
            let picture = canvas.draw(&[(spec, &[clockwise, counter_clockwise].concat())]);
            picture.assert_near(&block(columns, 0..HEIGHT, RED), 0);
        }
    });
}
