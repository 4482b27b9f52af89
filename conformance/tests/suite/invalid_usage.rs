//! Whatever the driver knows to be invalid usage is reported as misuse, and fails a strict run.

use ash::{Device, vk};
use vblank_conformance::client::Options;
use vblank_conformance::{Gpu, isolated, parameter};

fn misuse() {
    let mut features = vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true);
    let gpu = Gpu::with(Options { features: vec![&mut features], ..Options::default() });
    let (device, semaphore, fence, no_fence) = (&gpu.device, [gpu.semaphore()], gpu.fence(), vk::Fence::null());
    let twice = |action: &dyn Fn()| (0..2).for_each(|_| action());
    // SAFETY: the handles are live, and this driver defines what the broken rules do.
    unsafe {
        match parameter::<String>("RULE").as_str() {
            "pWaitSemaphores-03238" => gpu.submit(&[], &semaphore, &[], no_fence).unwrap(),
            "pSignalSemaphores-00067" => twice(&|| gpu.submit(&[], &[], &semaphore, no_fence).unwrap()),
            "fence-00063" => twice(&|| {
                gpu.submit(&[], &[], &[], fence).unwrap();
                gpu.wait_idle();
            }),
            "value-03258" => {
                let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
                let timeline = device.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None);
                let info = vk::SemaphoreSignalInfo::default().semaphore(gpu.own(timeline, Device::destroy_semaphore));
                twice(&|| device.signal_semaphore(&info.value(1)).unwrap());
            }
            "None-10741" => {
                let info = vk::BufferCreateInfo::default().size(4096).usage(vk::BufferUsageFlags::TRANSFER_DST);
                let buffer = gpu.own(device.create_buffer(&info, None), Device::destroy_buffer);
                let memory = gpu.allocate(device.get_buffer_memory_requirements(buffer));
                assert!(device.bind_buffer_memory(buffer, memory, 64).is_err());
            }
            "imageCreateMaxMipLevels-02251" => {
                let info = vk::ImageCreateInfo::default().format(vk::Format::PVRTC1_2BPP_UNORM_BLOCK_IMG);
                assert!(device.create_image(&info, None).is_err());
            }
            other => panic!("no such case: {other}"),
        }
    }
}

#[test]
fn each_known_mistake_fails_a_strict_run() {
    for rule in [
        "pWaitSemaphores-03238",
        "pSignalSemaphores-00067",
        "fence-00063",
        "value-03258",
        "None-10741",
        "imageCreateMaxMipLevels-02251",
    ] {
        let finished = isolated(misuse).env("RULE", rule).env("VBLANK_STRICT", "1").run();
        let reports: Vec<_> = finished.stderr.lines().filter(|line| line.contains("misuse: VUID-")).collect();
        assert!(matches!(reports[..], [only] if only.contains(rule)), "{rule}: {}", finished.stderr);
        assert_eq!(finished.status.code(), Some(3), "{rule}: {}", finished.stderr);
    }
}
