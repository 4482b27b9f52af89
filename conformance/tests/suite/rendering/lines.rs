//! Stippled and smooth lines.

use ash::vk::{self, LineRasterizationModeEXT as Mode, PrimitiveTopology as Topology};
use vblank_conformance::client::Options;

use super::*;

fn canvas() -> Canvas {
    let mut features = vk::PhysicalDeviceLineRasterizationFeaturesEXT::default()
        .rectangular_lines(true)
        .bresenham_lines(true)
        .smooth_lines(true)
        .stippled_rectangular_lines(true)
        .stippled_bresenham_lines(true);
    let device_extensions = &[ash::ext::line_rasterization::NAME];
    let options = Options { device_extensions, features: vec![&mut features], ..Options::default() };
    Canvas::on(Gpu::with(options), TargetSpec::COLOR)
}

fn lines(
    topology: Topology,
    width: f32,
    state: vk::PipelineRasterizationLineStateCreateInfoEXT<'static>,
) -> Graphics<'static> {
    let rasterization = plain().rasterization.line_width(width).push_next(Box::leak(Box::new(state)));
    Graphics { topology, rasterization, ..plain() }
}

#[test]
fn a_stipple_runs_on_along_a_strip_and_starts_again_in_a_list() {
    everywhere(|| {
        const PATTERN: u16 = 0b0010_1110_0000_1101;
        let (canvas, is_on) = (canvas(), |counter: u32| PATTERN >> (counter / 3 % 16) & 1 != 0);
        for mode in [Mode::BRESENHAM, Mode::RECTANGULAR] {
            let state = vk::PipelineRasterizationLineStateCreateInfoEXT::default().line_rasterization_mode(mode);
            let state = state.stippled_line_enable(true).line_stipple_factor(3).line_stipple_pattern(PATTERN);
            // So many segments that they take several jobs.
            let strip: Vec<_> = (0..=4096u16).map(|step| at(f32::from(step) / 16.0, 9.5, 0.5, RED)).collect();
            let picture = canvas.draw(&[(lines(Topology::LINE_STRIP, 1.0, state), &strip)]);
            let inner = |picture: Picture| picture.crop(0, 0, WIDTH - 1, HEIGHT);
            inner(picture).assert_near(&inner(expected(|x, y| if y == 9 && is_on(x) { RED } else { CLEAR })), 0);

            let list = [0.25, 50.25, 50.25, 120.25].map(|y| at(7.5, y, 0.5, RED));
            let picture = canvas.draw(&[(lines(Topology::LINE_LIST, 1.0, state), &list)]);
            let is_drawn = |x, y| x == 7 && y < 120 && is_on(if y < 50 { y } else { y - 50 });
            picture.assert_near(&expected(|x, y| if is_drawn(x, y) { RED } else { CLEAR }), 0);
        }
    });
}

#[test]
fn the_alpha_of_a_smooth_line_is_the_share_of_the_pixel_that_it_covers() {
    everywhere(|| {
        let state = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
            .line_rasterization_mode(Mode::RECTANGULAR_SMOOTH);
        let ends = [at(10.5, 20.25, 0.5, RED), at(40.75, 20.25, 0.5, RED)];
        let picture = canvas().draw(&[(lines(Topology::LINE_LIST, 2.0, state), &ends)]);
        let share = |pixel: u32, from: f32, to: f32| (to.min(pixel as f32 + 1.0) - from.max(pixel as f32)).max(0.0);
        let pixel = |x, y| match share(x, 10.5, 40.75) * share(y, 19.25, 21.25) {
            0.0 => CLEAR,
            share => [255, 0, 0, (share * 255.0).round() as u8],
        };
        picture.assert_near(&expected(pixel), 1);
    });
}
