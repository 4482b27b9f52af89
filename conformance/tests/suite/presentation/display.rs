//! The virtual display.

use ash::{ext, khr, vk};
use vblank_conformance::client::Surface;
use vblank_conformance::{Picture, isolated};

use super::*;

#[test]
fn a_direct_to_display_program_runs_counts_vblanks_and_is_captured() {
    let folder = tempfile::tempdir().unwrap();
    // SAFETY: every handle is live, and every structure valid.
    isolated(|| unsafe {
        let gpu = gpu();
        let displays = khr::display::Instance::new(&gpu.entry, &gpu.instance);
        let control = ext::display_control::Device::new(&gpu.instance, &gpu.device);
        let (control, device, null) = (control.fp(), gpu.device.handle(), std::ptr::null());
        let display = displays.get_physical_device_display_properties(gpu.physical).unwrap()[0].display;
        let parameters = vk::DisplayModeParametersKHR { visible_region: SIZE, refresh_rate: 200_000 };
        let mode = vk::DisplayModeCreateInfoKHR::default().parameters(parameters);
        let info = vk::DisplaySurfaceCreateInfoKHR::default()
            .display_mode(displays.create_display_mode(gpu.physical, display, &mode, None).unwrap())
            .transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .alpha_mode(vk::DisplayPlaneAlphaFlagsKHR::OPAQUE)
            .image_extent(SIZE);
        let surface = Surface { gpu: &gpu, handle: displays.create_display_plane_surface(&info, None).unwrap() };
        assert_eq!(surface.capabilities().unwrap().current_extent, SIZE);

        let (start, vblank) = (monotonic_now(), vk::SurfaceCounterFlagsEXT::VBLANK);
        let mut counted = vk::SwapchainCounterCreateInfoEXT::default().surface_counters(vblank);
        let swapchain = surface.swapchain(SIZE, |info| info.push_next(&mut counted)).unwrap();
        let count = || {
            let mut count = 0;
            (control.get_swapchain_counter_ext)(device, swapchain.handle, vblank, &mut count).result().unwrap();
            count
        };
        for _ in 0..12 {
            swapchain.show(&pattern()).unwrap();
        }
        let before = count();
        assert!((10..=(monotonic_now() - start) / (5 * MILLISECOND) + 1).contains(&before), "{before}");

        let [mut first_pixel, mut hotplug] = [vk::Fence::null(); 2];
        (control.register_display_event_ext)(device, display, &Default::default(), null, &mut first_pixel)
            .result()
            .unwrap();
        (control.register_device_event_ext)(device, &Default::default(), null, &mut hotplug).result().unwrap();
        gpu.wait_and_reset(gpu.own(Ok(first_pixel), ash::Device::destroy_fence));
        assert!(count() > before);
        assert_eq!(gpu.device.get_fence_status(gpu.own(Ok(hotplug), ash::Device::destroy_fence)), Ok(false));

        let off = vk::DisplayPowerInfoEXT::default().power_state(vk::DisplayPowerStateEXT::OFF);
        (control.display_power_control_ext)(device, display, &off).result().unwrap();
        swapchain.show(&pattern()).unwrap();
    })
    .env("VBLANK_CAPTURE", folder.path())
    .succeed();
    assert_eq!(Picture::load(folder.path().join("frame-000012.png")), pattern());
    assert_eq!(Picture::load(folder.path().join("frame-000013.png")), filled(BLACK));
}
