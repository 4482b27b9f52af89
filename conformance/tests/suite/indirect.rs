//! Commands whose effect is decided when they run: conditions and indirect counts.

use ash::{ext, khr, vk};
use vblank_conformance::client::{Binding, Commands, Graphics, Options, TargetSpec};
use vblank_conformance::{Gpu, isolated};

/// Adds one to every channel of every pixel, for each instance.
const COUNT: &str = "layout(location = 0) out vec4 color; void main() { color = vec4(1.0 / 255.0); }";

fn counting() -> Graphics<'static> {
    Graphics::new(Graphics::FULL_SCREEN, COUNT).blending(vk::BlendFactor::ONE, vk::BlendFactor::ONE)
}

#[test]
fn a_condition_is_read_when_the_commands_run() {
    isolated(|| {
        let mut features = vk::PhysicalDeviceConditionalRenderingFeaturesEXT::default().conditional_rendering(true);
        let device_extensions = &[ext::conditional_rendering::NAME];
        let gpu = Gpu::with(Options { device_extensions, features: vec![&mut features], ..Options::default() });
        let conditional = ext::conditional_rendering::Device::new(&gpu.instance, &gpu.device).fp().clone();
        let (condition, dispatches) = (gpu.buffer(&[0u32; 2]), gpu.buffer(&[0u32]));
        let target = gpu.target(4, 4, TargetSpec::COLOR);
        let graphics = gpu.graphics(&target, gpu.bindings(&[]), counting());
        let source = "layout(binding = 0) buffer Count { uint count; }; void main() { count++; }";
        let compute = gpu.compute(source, gpu.bindings(&[Binding::Storage(dispatches)]));
        let when = |commands: &Commands, flags, record: &dyn Fn()| {
            let info = vk::ConditionalRenderingBeginInfoEXT::default().buffer(condition.handle).offset(4).flags(flags);
            // SAFETY: the command buffer is recording, and the condition is inside its buffer.
            unsafe {
                (conditional.cmd_begin_conditional_rendering_ext)(commands.handle, &info);
                record();
                (conditional.cmd_end_conditional_rendering_ext)(commands.handle);
            }
        };
        let commands = gpu.record(|commands| {
            commands.bind(&compute);
            when(commands, Default::default(), &|| commands.dispatch([1; 3]));
            commands.pass(&target, [0.0; 4], || {
                commands.bind(&graphics);
                when(commands, Default::default(), &|| commands.draw(3, 1));
                when(commands, vk::ConditionalRenderingFlagsEXT::INVERTED, &|| commands.draw(3, 2));
                commands.draw(3, 4);
            });
            commands.barrier();
        });
        for (value, expected) in [(0, (6, 0)), (9, (5, 1))] {
            condition.write(&[u32::from(value == 0), value]);
            gpu.submit(&[commands], &[], &[], vk::Fence::null()).unwrap();
            assert_eq!((gpu.picture(&target.color).pixel(3, 3)[0], dispatches.read::<u32>()[0]), expected);
        }
    })
    .succeed();
}

#[test]
fn an_indirect_count_that_a_shader_wrote_is_obeyed_up_to_the_maximum() {
    isolated(|| {
        let gpu = Gpu::with(Options { device_extensions: &[khr::draw_indirect_count::NAME], ..Options::default() });
        let indirect = khr::draw_indirect_count::Device::new(&gpu.instance, &gpu.device);
        let draws = gpu.buffer(&[1, 2, 4, 8].map(|instances: u32| [3, instances, 0, 0, 0xdead]));
        let count = gpu.buffer(&[0u32]);
        let target = gpu.target(4, 4, TargetSpec::COLOR);
        let graphics = gpu.graphics(&target, gpu.bindings(&[]), counting());
        let source = "layout(binding = 0) buffer Count { uint count; }; void main() { count += 2; }";
        let compute = gpu.compute(source, gpu.bindings(&[Binding::Storage(count)]));
        for expected in [1 + 2, 1 + 2 + 4] {
            gpu.run(|commands| {
                commands.bind(&compute);
                commands.dispatch([1; 3]);
                commands.barrier();
                commands.pass(&target, [0.0; 4], || {
                    commands.bind(&graphics);
                    // SAFETY: the buffer has four draws, 20 bytes apart.
                    unsafe {
                        indirect.cmd_draw_indirect_count(commands.handle, draws.handle, 0, count.handle, 0, 3, 20)
                    };
                });
            });
            assert_eq!(gpu.picture(&target.color).pixel(0, 0), [expected; 4]);
        }
    })
    .succeed();
}
