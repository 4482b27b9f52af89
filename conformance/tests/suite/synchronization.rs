//! Fences, semaphores, events and queries while work is really pending, and the faults of submit, wait and allocate.

use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::{Device, vk};
use vblank_conformance::client::{Graphics, Options, TargetSpec};
use vblank_conformance::{Gpu, isolated};

/// A device whose queue can be held up by a timeline semaphore until the test lets it go.
struct Held {
    gpu: Gpu,
    gate: vk::Semaphore,
}

impl Held {
    fn new() -> Self {
        let mut features =
            vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true).host_query_reset(true);
        let gpu = Gpu::with(Options { features: vec![&mut features], ..Options::default() });
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        // SAFETY: the create info is valid.
        let gate =
            unsafe { gpu.device.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None) };
        Self { gate: gpu.own(gate, Device::destroy_semaphore), gpu }
    }

    fn hold_until(&self, value: u64) {
        let (gates, values) = ([self.gate], [value]);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&values);
        let wait = vk::SubmitInfo::default()
            .wait_semaphores(&gates)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS]);
        // SAFETY: the submit info is valid.
        unsafe { self.gpu.device.queue_submit(self.gpu.queue, &[wait.push_next(&mut values)], vk::Fence::null()) }
            .unwrap();
    }

    fn signal(&self, value: u64) {
        let info = vk::SemaphoreSignalInfo::default().semaphore(self.gate).value(value);
        // SAFETY: the semaphore is a timeline, and tests only raise it.
        unsafe { self.gpu.device.signal_semaphore(&info) }.unwrap();
    }
}

fn wait(gpu: &Gpu, fences: &[vk::Fence], all: bool, timeout: u64) -> VkResult<()> {
    // SAFETY: the fences are live.
    unsafe { gpu.device.wait_for_fences(fences, all, timeout) }
}

#[test]
fn a_fence_stays_pending_until_its_work_has_run() {
    isolated(|| {
        let held = Held::new();
        let gpu = &held.gpu;
        let (fence, never, link) = (gpu.fence(), gpu.fence(), gpu.semaphore());
        held.hold_until(5);
        gpu.submit(&[], &[], &[link], vk::Fence::null()).unwrap();
        gpu.submit(&[], &[link], &[], fence).unwrap();
        held.signal(4);
        assert_eq!(wait(gpu, &[fence], true, 0), Err(vk::Result::TIMEOUT));
        let start = Instant::now();
        assert_eq!(wait(gpu, &[fence, never], false, 30_000_000), Err(vk::Result::TIMEOUT));
        assert!(start.elapsed() >= Duration::from_millis(30));

        held.signal(5);
        assert_eq!(wait(gpu, &[never, fence], false, u64::MAX - 1), Ok(()));
        assert_eq!(wait(gpu, &[never, fence], true, 0), Err(vk::Result::TIMEOUT));
        gpu.wait_and_reset(fence);
        assert_eq!(wait(gpu, &[fence], true, 0), Err(vk::Result::TIMEOUT));
    })
    .succeed();
}

#[test]
fn events_and_queries_change_only_when_the_queue_reaches_them() {
    isolated(|| {
        let held = Held::new();
        let (gpu, device) = (&held.gpu, &held.gpu.device);
        let target = gpu.target(16, 8, TargetSpec::COLOR);
        let fragment = "void main() { if (gl_FragCoord.x > 5.0) discard; }";
        let pipeline = gpu.graphics(&target, gpu.bindings(&[]), Graphics::new(Graphics::FULL_SCREEN, fragment));
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WITH_AVAILABILITY;
        let mut result = [[77u64; 2]];
        // SAFETY: the query is reset before its one use, and the result has room for a value and its availability.
        unsafe {
            let event = gpu.own(device.create_event(&Default::default(), None), Device::destroy_event);
            let queries = device.create_query_pool(&vk::QueryPoolCreateInfo::default().query_count(1), None);
            let queries = gpu.own(queries, Device::destroy_query_pool);
            device.reset_query_pool(queries, 0, 1);
            let commands = gpu.record(|commands| {
                device.cmd_set_event(commands.handle, event, vk::PipelineStageFlags::ALL_COMMANDS);
                commands.pass(&target, [0.0; 4], || {
                    commands.bind(&pipeline);
                    commands.draw(3, 1);
                    device.cmd_begin_query(commands.handle, queries, 0, vk::QueryControlFlags::PRECISE);
                    commands.draw(3, 2);
                    device.cmd_end_query(commands.handle, queries, 0);
                    commands.draw(3, 1);
                });
            });
            held.hold_until(5);
            gpu.submit(&[commands], &[], &[], vk::Fence::null()).unwrap();
            assert_eq!(device.get_query_pool_results(queries, 0, &mut result, flags), Err(vk::Result::NOT_READY));
            assert_eq!((result, device.get_event_status(event)), ([[77, 0]], Ok(false)));

            held.signal(5);
            device.get_query_pool_results(queries, 0, &mut result, flags | vk::QueryResultFlags::WAIT).unwrap();
            assert_eq!((result, device.get_event_status(event)), ([[2 * 5 * 8, 1]], Ok(true)));
        }
    })
    .succeed();
}

#[test]
fn waiting_for_a_semaphore_that_nothing_signals_is_named_and_does_not_hang() {
    let finished = isolated(|| {
        let gpu = Gpu::new();
        gpu.submit(&[], &[gpu.semaphore()], &[], vk::Fence::null()).unwrap();
        gpu.wait_idle();
    })
    .succeed();
    assert!(finished.stderr.contains("VUID-vkQueueSubmit-pWaitSemaphores-03238"), "{}", finished.stderr);
}

#[test]
fn injected_faults_change_nothing_but_a_loss_lasts() {
    isolated(|| {
        let gpu = Gpu::new();
        let fence = gpu.fence();
        let info = vk::MemoryAllocateInfo::default().allocation_size(64);
        // SAFETY: the info is valid.
        let allocate = || unsafe { gpu.device.allocate_memory(&info, None) };
        assert_eq!(allocate(), Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        gpu.own(allocate(), Device::free_memory);

        assert_eq!(gpu.submit(&[], &[], &[], fence), Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
        gpu.wait_idle();
        assert_eq!(wait(&gpu, &[fence], true, 0), Err(vk::Result::TIMEOUT));
        gpu.submit(&[], &[], &[], fence).unwrap();
        gpu.wait_idle();
        assert_eq!(wait(&gpu, &[fence], true, 1000), Err(vk::Result::TIMEOUT));
        assert_eq!(wait(&gpu, &[fence], true, 1000), Ok(()));

        assert_eq!(gpu.submit(&[], &[], &[], vk::Fence::null()), Err(vk::Result::ERROR_DEVICE_LOST));
        assert_eq!(wait(&gpu, &[gpu.fence()], true, u64::MAX), Err(vk::Result::ERROR_DEVICE_LOST));
        Gpu::new().run(|_| {});
    })
    .env(
        "VBLANK_FAULT",
        "allocate:out-of-device-memory@1,submit:out-of-host-memory@1,wait:timeout@2,submit:device-lost@3",
    )
    .succeed();
}
