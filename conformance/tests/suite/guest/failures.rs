//! Shaders that never end, internal errors, damaged input and accesses out of range.

use std::thread;

use ash::prelude::VkResult;
use ash::{khr, vk};
use vblank_conformance::client::{Binding, Commands, Graphics, Options, Swapchain, TargetSpec};
use vblank_conformance::{Finished, Gpu, Picture, Stage, eventually, glsl};

use super::{driver_threads, open, open_with, render_once, with_both_loaders};

const LOST: VkResult<()> = Err(vk::Result::ERROR_DEVICE_LOST);

/// Submits commands that must lose the device, while another thread waits for something that will never happen.
fn assert_loses_the_device(gpu: &Gpu, record: impl FnOnce(&Commands)) {
    let (device, fence, never) = (&gpu.device, gpu.fence(), gpu.fence());
    // SAFETY: the fences and the queue are live.
    thread::scope(|scope| unsafe {
        let bystander = scope.spawn(|| device.wait_for_fences(&[never], true, u64::MAX));
        gpu.submit(&[gpu.record(record)], &[], &[], fence).unwrap();
        assert_eq!(device.wait_for_fences(&[fence], true, u64::MAX), LOST);
        assert_eq!(bystander.join().unwrap(), LOST);
        assert_eq!(device.device_wait_idle(), LOST);
        assert_eq!(gpu.submit(&[], &[], &[], vk::Fence::null()), LOST);
    });
}

#[test]
fn a_shader_that_never_ends_loses_the_device() {
    let body = || {
        let endless = |declarations: &str, result: &str| {
            format!(
                "layout(binding = 0) buffer Flag {{ uint stop; }}; {declarations}
                 void main() {{ float sum = 0.0; while (stop == 0) sum += 1.0; {result}; }}"
            )
        };
        for stage in [Stage::Compute, Stage::Vertex, Stage::Fragment] {
            let gpu = open();
            let bindings = gpu.bindings(&[Binding::Storage(gpu.buffer(&[0u32]))]);
            if let Stage::Compute = stage {
                let pipeline = gpu.compute(&endless("", "stop = uint(sum)"), bindings);
                assert_loses_the_device(&gpu, |commands| {
                    commands.bind(&pipeline);
                    commands.dispatch([65_535; 3]);
                });
                continue;
            }
            let vertex = endless("", "gl_Position = vec4(sum)");
            let fragment = endless("layout(location = 0) out vec4 color;", "color = vec4(sum)");
            let vertex = if let Stage::Vertex = stage { &vertex } else { Graphics::FULL_SCREEN };
            let target = gpu.target(512, 512, TargetSpec::COLOR);
            let pipeline = gpu.graphics(&target, bindings, Graphics::new(vertex, &fragment));
            assert_loses_the_device(&gpu, |commands| {
                commands.pass(&target, [0.0; 4], || {
                    commands.bind(&pipeline);
                    commands.draw(3, 1);
                });
            });
        }
    };
    for finished in with_both_loaders(body, |program| program.env("VBLANK_SHADER_TIMEOUT", "0.05")) {
        assert_eq!(finished.stderr.matches("VBLANK_SHADER_TIMEOUT").count(), 3, "{}", finished.stderr);
    }
}

/// Keeps the queue writing to a buffer, and frees its memory as soon as `learn_of_loss` has returned the loss.
fn free_memory_in_use(gpu: &Gpu, learn_of_loss: impl FnOnce() -> VkResult<()>) {
    let info = vk::BufferCreateInfo::default().size(64 << 20).usage(vk::BufferUsageFlags::TRANSFER_DST);
    // SAFETY: the memory is freed only after the device has reported its loss.
    unsafe {
        let buffer = gpu.own(gpu.device.create_buffer(&info, None), ash::Device::destroy_buffer);
        let memory =
            gpu.device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(info.size), None).unwrap();
        gpu.device.bind_buffer_memory(buffer, memory, 0).unwrap();
        let first = gpu.device.map_memory(memory, 0, 4, Default::default()).unwrap().cast::<u32>();
        let fills = gpu.record(|commands| {
            (1..200).for_each(|word| gpu.device.cmd_fill_buffer(commands.handle, buffer, 0, info.size, word));
        });
        gpu.submit(&[fills], &[], &[], vk::Fence::null()).unwrap();
        eventually("the queue is at work", || first.read_volatile() != 0);
        assert_eq!(learn_of_loss(), LOST);
        gpu.device.free_memory(memory, None);
    }
}

#[test]
fn resources_can_be_freed_as_soon_as_a_loss_is_reported() {
    let body = || {
        let gpu = open();
        free_memory_in_use(&gpu, || gpu.submit(&[], &[], &[], vk::Fence::null()));
    };
    with_both_loaders(body, |program| program.env("VBLANK_FAULT", "submit:device-lost@2"));
}

#[test]
fn resources_can_be_freed_as_soon_as_a_swapchain_reports_a_loss() {
    fn status(Swapchain { gpu, handle, .. }: &Swapchain) -> VkResult<()> {
        let functions = khr::shared_presentable_image::Device::new(&gpu.instance, &gpu.device);
        loop {
            // SAFETY: the swapchain is live, and the extension is enabled.
            unsafe { (functions.fp().get_swapchain_status_khr)(gpu.device.handle(), *handle) }.result()?;
        }
    }
    let body = || {
        let present_wait = |swapchain: &Swapchain| swapchain.waiter(1, u64::MAX)();
        for wait_for_loss in [present_wait, status] {
            let gpu = &open_with(Options {
                instance_extensions: &[khr::get_surface_capabilities2::NAME],
                device_extensions: &[
                    khr::present_id::NAME,
                    khr::present_wait::NAME,
                    khr::shared_presentable_image::NAME,
                ],
                features: vec![&mut vk::PhysicalDevicePresentWaitFeaturesKHR::default().present_wait(true)],
                ..Options::default()
            });
            let surface = gpu.headless_surface();
            let swapchain = surface.swapchain(vk::Extent2D { width: 8, height: 8 }, |info| info).unwrap();
            thread::scope(|scope| {
                free_memory_in_use(gpu, || {
                    scope.spawn(|| assert_eq!(gpu.submit(&[], &[], &[], vk::Fence::null()), LOST));
                    wait_for_loss(&swapchain)
                });
            });
        }
    };
    with_both_loaders(body, |program| program.env("VBLANK_FAULT", "submit:device-lost@every-2"));
}

#[test]
fn a_panic_on_a_queue_loses_the_device() {
    let body = || assert_loses_the_device(&open(), |commands| commands.dispatch([1; 3]));
    for finished in with_both_loaders(body, |program| program) {
        assert!(finished.stderr.contains("the device is lost: internal error: a dispatch with no compute pipeline"));
    }
}

#[test]
fn a_panic_on_a_worker_loses_the_device_and_the_next_one_works() {
    let body = || {
        // The queue's thread starts on the first workgroup, and stays there until a worker has reached the store.
        let source = "
            layout(binding = 0) buffer Flag { uint reached; };
            layout(binding = 1) uniform writeonly image2D images[2];
            void main() {
                if (gl_WorkGroupID.x == 0) {
                    while (atomicOr(reached, 0u) == 0u) {}
                } else {
                    imageStore(images[atomicOr(reached, 1u)], ivec2(0), vec4(1));
                }
            }";
        let (gpu, extent) = (open(), vk::Extent2D { width: 4, height: 4 });
        let unwritable = gpu.image(vk::Format::BC1_RGB_UNORM_BLOCK, extent, vk::ImageUsageFlags::SAMPLED, |info| info);
        let resources = [Binding::Storage(gpu.buffer(&[0u32])), Binding::StorageImages([unwritable; 2])];
        let pipeline = gpu.compute(source, gpu.bindings(&resources));
        assert_loses_the_device(&gpu, |commands| {
            commands.bind(&pipeline);
            commands.dispatch([3, 1, 1]);
        });
        render_once();
        drop(gpu);
        eventually("the lost device's workers have ended", || driver_threads().is_empty());
        render_once();
    };
    for Finished { stderr, .. } in with_both_loaders(body, |program| program) {
        assert!(stderr.contains("thread 'vblank-worker'"), "{stderr}");
        assert!(stderr.contains("the device is lost: internal error: a shader writes to a view in the compressed"));
    }
}

#[test]
fn damaged_spirv_fails_its_pipeline_with_a_reason() {
    let body = || {
        let gpu = open();
        let code = glsl(Stage::Compute, "void main() {}");
        let layout = gpu.bindings(&[]).layout;
        let infos = [&code[..code.len() - 2], &code, &[0xdead_beef; 8]].map(|code| {
            vk::ComputePipelineCreateInfo::default()
                .layout(layout)
                .stage(gpu.stage(vk::ShaderStageFlags::COMPUTE, code))
        });
        // SAFETY: everything but the code is valid.
        let created = unsafe { gpu.device.create_compute_pipelines(vk::PipelineCache::null(), &infos, None) };
        let (pipelines, error) = created.unwrap_err();
        assert_eq!(error, vk::Result::ERROR_UNKNOWN);
        assert_eq!(
            pipelines.iter().map(|&pipeline| pipeline != vk::Pipeline::null()).collect::<Vec<_>>(),
            [false, true, false]
        );
        gpu.own(Ok(pipelines[1]), ash::Device::destroy_pipeline);
    };
    for finished in with_both_loaders(body, |program| program) {
        assert_eq!(finished.stderr.matches("cannot create a pipeline: ").count(), 2, "{}", finished.stderr);
    }
}

#[test]
fn a_stored_pipeline_cache_opens_and_a_damaged_one_is_named() {
    const STORED: &[u8] = b"\x20\0\0\0\x01\0\0\0\0\0\0\0\0\0\0\0vblank cache   1";
    let body = || {
        let gpu = open();
        for data in [STORED, &STORED[..7], &[0xff; 4096]] {
            // SAFETY: the create info is valid whatever the data is.
            unsafe {
                let cache =
                    gpu.device.create_pipeline_cache(&vk::PipelineCacheCreateInfo::default().initial_data(data), None);
                let cache = gpu.own(cache, ash::Device::destroy_pipeline_cache);
                assert_eq!(gpu.device.get_pipeline_cache_data(cache).unwrap(), STORED);
            }
        }
    };
    for finished in with_both_loaders(body, |program| program) {
        assert_eq!(finished.stderr.matches("pipeline cache").count(), 2, "{}", finished.stderr);
    }
}

#[test]
fn robust_buffers_and_images_read_zeros_and_drop_writes_out_of_range() {
    let body = || {
        let gpu = open_with(Options { robust_buffer_access: true, ..Options::default() });
        // Offsets have 32 bits, so an index that wraps one round to the buffer's start is in range.
        let far = [4, 5, 1 << 20, (1 << 29) + 1, i32::MAX, -1, i32::MIN + 4, -(1 << 20)];
        let (indices, small) = (gpu.buffer(&far), gpu.buffer(&[1i32, 2, 3, 4]));
        let picture = Picture::filled(4, 4, [255; 4]);
        let texture = gpu.texture(vk::Format::R8G8B8A8_UNORM, std::slice::from_ref(&picture));
        let source = "
            layout(local_size_x = 8) in;
            layout(binding = 0) buffer Indices { int indices[]; };
            layout(binding = 1) buffer Small { int small[]; };
            layout(binding = 2) uniform sampler2D image;
            void main() {
                int far = indices[gl_LocalInvocationIndex];
                float red = texelFetch(image, ivec2(far, 0), 0).r + texelFetch(image, ivec2(0, far), 0).r;
                indices[gl_LocalInvocationIndex] = small[far] + int(red);
                small[far] = 9;
                atomicAdd(small[far], 1);
            }";
        let resources = [
            Binding::Storage(indices),
            Binding::Storage(small),
            Binding::Texture(texture, gpu.sampler(vk::Filter::NEAREST)),
        ];
        let pipeline = gpu.compute(source, gpu.bindings(&resources));
        gpu.run(|commands| {
            commands.bind(&pipeline);
            commands.dispatch([1; 3]);
        });
        assert_eq!((indices.read::<i32>(), small.read::<i32>()), (vec![0; 8], vec![1, 2, 3, 4]));
    };
    with_both_loaders(body, |program| program);
}

#[test]
fn vertices_and_indices_out_of_range_read_zeros() {
    let body = || {
        let gpu = open_with(Options { robust_buffer_access: true, ..Options::default() });
        let vertex = "
            layout(location = 0) in float column;
            void main() { gl_Position = vec4((column + 0.5) / 2.0 - 1.0, 0, 0, 1); gl_PointSize = 1.0; }";
        let fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(1.0 / 255.0); }";
        let points = Graphics {
            attributes: &[1],
            topology: vk::PrimitiveTopology::POINT_LIST,
            ..Graphics::new(vertex, fragment)
        };
        let target = gpu.target(4, 1, TargetSpec::COLOR);
        let pipeline =
            gpu.graphics(&target, gpu.bindings(&[]), points.blending(vk::BlendFactor::ONE, vk::BlendFactor::ONE));
        let (columns, indices) = (gpu.buffer(&[1f32, 2.0]), gpu.buffer(&[1u32, 2, 1 << 30, u32::MAX]));
        gpu.run(|commands| {
            commands.pass(&target, [0.0; 4], || {
                commands.bind(&pipeline);
                commands.vertex_buffer(0, &columns);
                commands.draw_indexed(&indices, 1);
                // SAFETY: the index buffer is still bound, and reading past it is what is being tested.
                unsafe { commands.device.cmd_draw_indexed(commands.handle, 5, 1, 1 << 28, 0, 0) };
            });
        });
        let points_in_column = |x| gpu.picture(&target.color).pixel(x, 0)[0];
        assert_eq!([0, 1, 2, 3].map(points_in_column), [3, 5, 1, 0]);
    };
    with_both_loaders(body, |program| program);
}
