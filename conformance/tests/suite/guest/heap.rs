//! What happens when the process runs out of memory.
//!
//! While it has none, the tests themselves must not allocate, so they keep their results for later.

use std::ffi::c_void;
use std::{fs, ptr};

use ash::prelude::VkResult;
use ash::{Device, vk};
use vblank_conformance::client::{Binding, Commands, Graphics, TargetSpec};
use vblank_conformance::{Gpu, Picture, Program, Stage, eventually, glsl};

use super::{Scene, field, open, render_once, under_both_loaders, with_both_loaders, with_limit};

const NO_MEMORY: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;

/// With one heap and no caches, what one thread takes is gone for all.
pub fn with_one_heap(program: Program) -> Program {
    program.env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0:glibc.malloc.arena_max=1")
}

/// Runs `body` when the heap has no free block, and the process may grow by only `room` bytes.
pub fn with_room<T>(room: u64, body: impl FnOnce() -> T) -> T {
    eventually("the test runner's own thread has stopped allocating", || {
        field(&fs::read_to_string("/proc/self/status").unwrap(), "State") == "S"
    });
    let size = field(&fs::read_to_string("/proc/self/status").unwrap(), "VmSize").parse::<u64>().unwrap() << 10;
    let mut hoard = ptr::null_mut::<c_void>();
    with_limit(libc::RLIMIT_AS, size, || {
        for size in (3..=20).rev().map(|power| 1 << power) {
            // SAFETY: each block is large enough for the address of the one before.
            unsafe {
                while let Some(block) = libc::malloc(size).cast::<*mut c_void>().as_mut() {
                    *block = std::mem::replace(&mut hoard, ptr::from_mut(block).cast());
                }
            }
        }
    });
    let result = with_limit(libc::RLIMIT_AS, size + room, body);
    while !hoard.is_null() {
        // SAFETY: each block is freed once, after its link is read.
        unsafe {
            let next = hoard.cast::<*mut c_void>().read();
            libc::free(std::mem::replace(&mut hoard, next));
        }
    }
    result
}

/// Makes a compute pipeline of `code` and destroys it again.
fn try_pipeline(gpu: &Gpu, layout: vk::PipelineLayout, code: &[u32]) -> VkResult<()> {
    let (device, mut pipeline) = (&gpu.device, vk::Pipeline::null());
    // SAFETY: the create infos are valid, and each object is destroyed once.
    unsafe {
        let module = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code), None)?;
        let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE);
        let info = vk::ComputePipelineCreateInfo::default().stage(stage.module(module).name(c"main")).layout(layout);
        let create = device.fp_v1_0().create_compute_pipelines;
        let result = create(device.handle(), vk::PipelineCache::null(), 1, &info, ptr::null(), &mut pipeline);
        device.destroy_pipeline(pipeline, None);
        device.destroy_shader_module(module, None);
        result.result()
    }
}

#[test]
fn a_large_allocation_is_an_error_and_the_device_lives_on() {
    let body = || {
        let gpu = open();
        let scene = Scene::new(&gpu);
        let memory = vk::MemoryAllocateInfo::default().allocation_size(1 << 30);
        let queries = vk::QueryPoolCreateInfo::default().query_count(1 << 28);
        // SAFETY: both create infos are valid.
        let results = with_room(64 << 20, || unsafe {
            (gpu.device.allocate_memory(&memory, None), gpu.device.create_query_pool(&queries, None))
        });
        assert_eq!(results, (Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY), Err(NO_MEMORY)));
        scene.check(&gpu);
    };
    with_both_loaders(body, with_one_heap);
}

#[test]
fn a_shader_that_needs_more_memory_than_there_is_is_an_error() {
    let body = || {
        let gpu = open();
        // Each function calls the one before it twice, so the last has some 300,000 instructions.
        let twice = |n| format!("float f{}(float x) {{ return f{n}(f{n}(x)); }}\n", n + 1);
        let functions: String = (0..14).map(twice).collect();
        let source = format!(
            "shared float value; float f0(float x) {{ return sin(x); }} {functions} void main() {{ value = f14(value); }}"
        );
        let (layout, inlined) = (gpu.bindings(&[]).layout, glsl(Stage::Compute, &source));
        const NOP: u32 = 1 << 16;
        let long = [glsl(Stage::Compute, "void main() {}"), vec![NOP; 6 << 20]].concat();
        for (room, code) in [(0, &inlined), (8 << 20, &inlined), (0, &long), (40 << 20, &long)] {
            assert_eq!(with_room(room, || try_pipeline(&gpu, layout, code)), Err(NO_MEMORY));
        }
        assert_eq!(try_pipeline(&gpu, layout, &inlined), Ok(()));
    };
    with_both_loaders(body, with_one_heap);
}

#[test]
fn with_no_memory_at_all_creating_and_recording_fail_for_as_long_as_it_is_tried() {
    let body = || {
        let gpu = open();
        let (device, scene, layout) = (&gpu.device, Scene::new(&gpu), gpu.bindings(&[]).layout);
        let code = glsl(Stage::Compute, "void main() {}");
        // SAFETY: the create infos are valid, the command buffer is recording, and nothing is used after it ends.
        unsafe {
            let pool = gpu.own(device.create_command_pool(&Default::default(), None), Device::destroy_command_pool);
            let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
            let commands = device.allocate_command_buffers(&info).unwrap()[0];
            device.begin_command_buffer(commands, &Default::default()).unwrap();
            let all = vk::PipelineStageFlags::ALL_COMMANDS;
            let attempt = || {
                (0..50)
                    .for_each(|_| device.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &[]));
                [
                    device.create_fence(&Default::default(), None).err(),
                    device.create_semaphore(&Default::default(), None).err(),
                    device.create_descriptor_set_layout(&Default::default(), None).err(),
                    try_pipeline(&gpu, layout, &code).err(),
                ]
            };
            let (always_failed, recording) = with_room(0, || {
                ((0..30_000).all(|_| attempt() == [Some(NO_MEMORY); 4]), device.end_command_buffer(commands))
            });
            assert_eq!((always_failed, recording), (true, Err(NO_MEMORY)));
        }
        assert_eq!(try_pipeline(&gpu, layout, &code), Ok(()));
        scene.check(&gpu);
    };
    with_both_loaders(body, with_one_heap);
}

#[test]
fn with_no_memory_at_all_a_recorded_frame_is_still_compiled_drawn_and_presented() {
    let body = || {
        let gpu = open();
        let (scene, surface) = (Scene::new(&gpu), gpu.headless_surface());
        let swapchain = surface.swapchain(vk::Extent2D { width: 8, height: 8 }, |info| info).unwrap();
        let (index, _) = swapchain.acquire(u64::MAX).unwrap();
        let (frame, rendered) = (swapchain.record(index, |commands, _| scene.draw(commands)), [gpu.semaphore()]);
        let results = with_room(0, || {
            let submitted = gpu.submit(&[frame], &[], &rendered, vk::Fence::null());
            // SAFETY: the queue is live.
            (submitted, swapchain.present(index, &rendered), unsafe { gpu.device.queue_wait_idle(gpu.queue) })
        });
        assert_eq!(results, (Ok(()), Ok(false), Ok(())));
        scene.assert_drawn(&gpu);
    };
    with_both_loaders(body, with_one_heap);
}

/// With no memory left, shows a frame that is larger than the reserve, late and on its side.
fn present_a_large_frame() {
    let gpu = open();
    let (surface, rendered) = (gpu.headless_surface(), [gpu.semaphore()]);
    let sideways = |info: vk::SwapchainCreateInfoKHR<'static>| {
        info.image_format(vk::Format::R8G8B8A8_UNORM)
            .pre_transform(vk::SurfaceTransformFlagsKHR::ROTATE_90)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::INHERIT)
    };
    let swapchain = surface.swapchain(vk::Extent2D { width: 3000, height: 2000 }, sideways).unwrap();
    let frame = swapchain.record(0, |commands, image| commands.clear(image, [1.0; 4]));
    let results = with_room(0, || {
        let (acquired, submitted) =
            (swapchain.acquire(u64::MAX), gpu.submit(&[frame], &[], &rendered, vk::Fence::null()));
        // SAFETY: the queue is live.
        (acquired, submitted, swapchain.present(0, &rendered), unsafe { gpu.device.queue_wait_idle(gpu.queue) })
    });
    assert_eq!(results, (Ok((0, false)), Ok(()), Ok(false), Ok(())));
    assert_eq!(swapchain.frame(|commands, image| commands.clear(image, [0.0, 1.0, 0.0, 1.0])), Ok(false));
}

#[test]
fn a_frame_that_there_is_no_memory_to_capture_fails_the_run_and_the_next_is_captured() {
    for program in under_both_loaders(present_a_large_frame) {
        let folder = tempfile::tempdir().unwrap();
        let program = with_one_heap(program).env("VBLANK_PROFILE", "android").env("VBLANK_FAULT", "late-acquire@1");
        let finished = program.env("VBLANK_CAPTURE", folder.path()).run();
        assert_eq!(finished.status.code(), Some(3), "{finished}");
        assert!(finished.stderr.contains("capture failed: there is no memory for frame 1"), "{finished}");
        assert!(!finished.stderr.contains("panicked"), "{finished}");
        let second = Picture::load(folder.path().join("frame-000002.png"));
        assert!(second == Picture::filled(2000, 3000, [0, 255, 0, 255]), "the second frame is wrong");
    }
}

#[test]
fn submissions_that_pile_up_are_refused_before_the_reserve_is_gone() {
    let body = || {
        let gpu = open();
        // SAFETY: the event is live, and is set before the queue is waited for.
        unsafe {
            let event = gpu.own(gpu.device.create_event(&Default::default(), None), Device::destroy_event);
            let (host, all) = (vk::PipelineStageFlags::HOST, vk::PipelineStageFlags::ALL_COMMANDS);
            let wait =
                gpu.record(|commands| gpu.device.cmd_wait_events(commands.handle, &[event], host, all, &[], &[], &[]));
            let submit = |_| gpu.submit(&[wait], &[], &[], vk::Fence::null());
            assert_eq!(with_room(0, || (0..1_000_000).try_for_each(submit)), Err(NO_MEMORY));
            gpu.device.set_event(event).unwrap();
        }
        gpu.wait_idle();
    };
    with_both_loaders(body, with_one_heap);
}

#[test]
fn work_that_needs_more_than_the_reserve_loses_the_device() {
    fn assert_lost_without_memory(gpu: &Gpu, record: impl FnOnce(&Commands)) {
        let commands = gpu.record(record);
        let result = with_room(0, || {
            gpu.submit(&[commands], &[], &[], vk::Fence::null())?;
            // SAFETY: the queue is live.
            unsafe { gpu.device.queue_wait_idle(gpu.queue) }
        });
        assert_eq!(result, Err(vk::Result::ERROR_DEVICE_LOST));
    }
    let body = || {
        // Each subgroup keeps half a megabyte of variables across the barrier.
        let source = "
            layout(local_size_x = 1024) in;
            layout(binding = 0) buffer Index { uint index; };
            void main() { uint own[1 << 14]; own[index] = 1; barrier(); index = own[index / 2]; }";
        let gpu = open();
        let pipeline = gpu.compute(source, gpu.bindings(&[Binding::Storage(gpu.buffer(&[0u32]))]));
        assert_lost_without_memory(&gpu, |commands| {
            commands.bind(&pipeline);
            commands.dispatch([1; 3]);
        });
        drop(gpu);

        // A batch has some 100,000 vertices, of 400 bytes each.
        let vertex = "
            layout(location = 0) out vec4 many[25];
            void main() { gl_Position = vec4(0); for (int i = 0; i < 25; i++) many[i] = vec4(i); }";
        let fragment = "
            layout(location = 0) in vec4 many[25];
            layout(location = 0) out vec4 color;
            void main() { color = vec4(0); for (int i = 0; i < 25; i++) color += many[i]; }";
        let gpu = open();
        let target = gpu.target(8, 8, TargetSpec::COLOR);
        let pipeline = gpu.graphics(&target, gpu.bindings(&[]), Graphics::new(vertex, fragment));
        assert_lost_without_memory(&gpu, |commands| {
            commands.pass(&target, [0.0; 4], || {
                commands.bind(&pipeline);
                commands.draw(99_000, 1);
            });
        });
        render_once();
    };
    for finished in with_both_loaders(body, with_one_heap) {
        let losses = finished.stderr.matches("the device is lost: the process has run out of memory");
        assert_eq!(losses.count(), 2, "{}", finished.stderr);
    }
}
