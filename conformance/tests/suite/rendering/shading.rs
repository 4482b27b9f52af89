//! What shaders see and compute.

use ash::vk;
use vblank_conformance::client::Binding;

use super::*;

#[test]
fn interpolation_is_perspective_correct_unless_told_otherwise() {
    everywhere(|| {
        // The right edge is three times as far away as the left, and white where the left is black.
        let far = |[position, color]: Vertex| {
            if position[0] > 0.0 { [position.map(|value| value * 3.0), [1.0; 4]] } else { [position, color] }
        };
        let (canvas, wall) = (Canvas::new(TargetSpec::COLOR), whole(0.5, CLEAR).map(far));
        type Ramp = fn(f32) -> f32;
        let cases: [(&str, Ramp); 3] =
            [("smooth", |t| t / (3.0 - 2.0 * t)), ("noperspective", |t| t), ("flat", |_| 0.0)];
        for (qualifier, value) in cases {
            let fragment = &FRAGMENT.replace("in vec4 tint", &format!("{qualifier} in vec4 tint"));
            let ramp = expected(|x, _| [(value((x as f32 + 0.5) / WIDTH as f32) * 255.0).round() as u8; 4]);
            canvas.draw(&[(Graphics { fragment, ..plain() }, &wall)]).assert_near(&ramp, 1);
        }
    });
}

#[test]
fn derivatives_choose_and_mix_mipmap_levels() {
    everywhere(|| {
        let canvas = Canvas::new(TargetSpec::COLOR);
        let gpu = &canvas.gpu;
        let levels: Vec<_> =
            (0..4).map(|level| Picture::filled(8 >> level, 8 >> level, [level as u8 * 80; 4])).collect();
        let texture =
            Binding::Texture(gpu.texture(vk::Format::R8G8B8A8_UNORM, &levels), gpu.sampler(vk::Filter::LINEAR));
        // Each band of 16 rows is half a level further than the last.
        let fragment = "
            layout(binding = 0) uniform sampler2D levels;
            layout(location = 0) out vec4 color;
            void main() { color = texture(levels, gl_FragCoord.xy * exp2(floor(gl_FragCoord.y / 16.0) / 2.0) / 8.0); }";
        let pipeline =
            gpu.graphics(&canvas.target, gpu.bindings(&[texture]), Graphics::new(Graphics::FULL_SCREEN, fragment));
        let picture = canvas.render(|commands| {
            commands.bind(&pipeline);
            commands.draw(3, 1);
        });
        // The specification lets the level of detail be approximate.
        picture.assert_near(&expected(|_, y| [(y / 16 * 40).min(240) as u8; 4]), 8);
    });
}

#[test]
fn each_pixel_leaves_a_loop_in_its_own_time() {
    everywhere(|| {
        let fragment = "
            layout(location = 0) out vec4 color;
            void main() {
                uint number = uint(gl_FragCoord.x) + uint(gl_FragCoord.y) * 3 + 1, steps = 0;
                for (; number != 1; steps++) {
                    if (number % 2 == 0) { number /= 2; continue; }
                    if (steps > 40) break;
                    number = 3 * number + 1;
                }
                color = vec4(steps / 255.0);
            }";
        let steps = |x: u32, y: u32| {
            let (mut number, mut steps) = (x + y * 3 + 1, 0);
            while number != 1 && (number % 2 == 0 || steps <= 40) {
                (number, steps) = (if number % 2 == 0 { number / 2 } else { 3 * number + 1 }, steps + 1);
            }
            [steps; 4]
        };
        let picture = Canvas::new(TargetSpec::COLOR).draw(&[(Graphics { fragment, ..plain() }, &whole(0.5, RED))]);
        picture.assert_near(&expected(steps), 0);
    });
}

#[test]
fn workgroups_share_memory_across_barriers_and_count_atomically() {
    everywhere(|| {
        // 100 invocations leave the last subgroup partly empty.
        let source = "
            layout(local_size_x = 100) in;
            layout(binding = 0) buffer Numbers { uint numbers[]; };
            layout(binding = 1) buffer Total { uint total; };
            shared uint sums[100];
            void main() {
                uint lane = gl_LocalInvocationIndex;
                sums[lane] = numbers[gl_GlobalInvocationID.x];
                atomicAdd(total, sums[lane]);
                for (uint reach = 1; reach < 100; reach *= 2) {
                    barrier();
                    uint earlier = lane >= reach ? sums[lane - reach] : 0;
                    barrier();
                    sums[lane] += earlier;
                }
                numbers[gl_GlobalInvocationID.x] = sums[lane];
            }";
        let (gpu, numbers) = (Gpu::new(), Vec::from_iter((0..3700u32).map(|index| index * 7 % 31)));
        let buffers = [gpu.buffer(&numbers), gpu.buffer(&[0u32])];
        let pipeline = gpu.compute(source, gpu.bindings(&buffers.map(Binding::Storage)));
        gpu.run(|commands| {
            commands.bind(&pipeline);
            commands.dispatch([37, 1, 1]);
        });
        let running = (0..numbers.len()).map(|index| numbers[index / 100 * 100..=index].iter().sum());
        assert_eq!(buffers[0].read::<u32>(), Vec::<u32>::from_iter(running));
        assert_eq!(buffers[1].read::<u32>(), [numbers.iter().sum()]);
        reply(&buffers[0].read());
    });
}
