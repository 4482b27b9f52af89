//! The swapchain's rules, which are the same on every backend.

use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{fs, thread};

use ash::{ext, vk};
use vblank_conformance::{Gpu, NEWER_LOADER, X11Window, Xvfb, eventually, isolated};

use super::*;

#[test]
fn acquire_times_out_only_after_the_whole_time_and_leaves_its_fence_alone() {
    extern "C" fn ignore(_: i32) {}
    isolated(|| {
        let gpu = gpu();
        let surface = gpu.headless_surface();
        let swapchain = surface.swapchain(SIZE, |info| info.min_image_count(3)).unwrap();
        let order = [u64::MAX, u64::MAX - 1, 0].map(|timeout| swapchain.acquire(timeout).unwrap().0);
        assert_eq!(order, [0, 1, 2]);
        assert_eq!(swapchain.acquire(0), Err(vk::Result::NOT_READY));

        let (fence, start) = (gpu.fence(), Instant::now());
        // SAFETY: the handler does nothing, and this thread outlives the one that signals it.
        unsafe {
            libc::signal(libc::SIGUSR1, ignore as extern "C" fn(i32) as usize);
            let this = libc::pthread_self();
            let interrupter = thread::spawn(move || {
                thread::sleep(Duration::from_millis(20));
                libc::pthread_kill(this, libc::SIGUSR1);
            });
            let result =
                gpu.swapchains.acquire_next_image(swapchain.handle, 100 * MILLISECOND, vk::Semaphore::null(), fence);
            assert_eq!(result, Err(vk::Result::TIMEOUT));
            assert!(start.elapsed() >= Duration::from_millis(100));
            assert_eq!(gpu.device.get_fence_status(fence), Ok(false));
            interrupter.join().unwrap();
        }
    })
    .succeed();
}

#[test]
fn images_come_back_in_the_order_in_which_they_were_given_up_and_keep_their_pixels() {
    isolated(|| {
        let gpu = gpu();
        let surface = gpu.headless_surface();
        let swapchain = surface.swapchain(SIZE, |info| info.min_image_count(4)).unwrap();
        let [red, green, released] = [RED, GREEN, BLACK].map(|color| swapchain.acquire_painted(color));
        swapchain.present(green, &[]).unwrap();
        let release = vk::ReleaseSwapchainImagesInfoEXT::default().swapchain(swapchain.handle);
        let functions = ext::swapchain_maintenance1::Device::new(&gpu.instance, &gpu.device);
        // SAFETY: the image is acquired and idle.
        unsafe { functions.release_swapchain_images(&release.image_indices(&[released])) }.unwrap();
        swapchain.present(red, &[]).unwrap();
        assert_eq!([(); 4].map(|()| swapchain.acquire(u64::MAX - 1).unwrap().0), [3, green, released, red]);
        let image = &swapchain.images[red as usize];
        gpu.run(|commands| commands.transition(image, vk::ImageLayout::PRESENT_SRC_KHR, vk::ImageLayout::GENERAL));
        assert_eq!(gpu.picture(image), filled(RED));
    })
    .succeed();
}

#[test]
fn a_window_has_one_swapchain_and_a_retired_one_still_presents() {
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let (surface, second) = (gpu.xcb_surface(&window), gpu.xcb_surface(&window));
        let old = surface.swapchain(SIZE, |info| info).unwrap();
        assert_eq!(second.swapchain(SIZE, |info| info).err(), Some(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR));
        let image = old.acquire_painted(RED);
        let refused = surface.swapchain(SIZE, |info| info.old_swapchain(old.handle).image_format(vk::Format::R8_UNORM));
        assert_eq!(refused.err(), Some(vk::Result::ERROR_INITIALIZATION_FAILED));
        let new = surface.swapchain(SIZE, |info| info).unwrap();
        assert_eq!(old.present(image, &[]), Ok(false));
        eventually("the old frame shows", || window.screenshot() == filled(RED));
        new.clear_frame(GREEN).unwrap();
        drop(new);
        assert_eq!(window.screenshot(), filled(GREEN), "destroying a swapchain shows its last frame");
    })
    .on(&Xvfb::start())
    .succeed();
}

#[test]
fn a_rejected_present_uses_its_semaphore_signals_its_fence_and_spares_other_swapchains() {
    let finished = isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surfaces = [gpu.headless_surface(), gpu.xcb_surface(&window)];
        let [fine, stale] = surfaces
            .each_ref()
            .map(|surface| surface.swapchain(surface.capabilities().unwrap().current_extent, |info| info).unwrap());
        let images = [fine.acquire_painted(RED), stale.acquire_painted(RED)];
        window.resize(70, 70);
        let (semaphore, fences, mut results) =
            ([gpu.semaphore()], [gpu.fence(), gpu.fence()], [vk::Result::NOT_READY; 2]);
        gpu.submit(&[], &[], &semaphore, vk::Fence::null()).unwrap();
        let (handles, mut with_fences) =
            ([fine.handle, stale.handle], vk::SwapchainPresentFenceInfoEXT::default().fences(&fences));
        let info =
            vk::PresentInfoKHR::default().swapchains(&handles).image_indices(&images).wait_semaphores(&semaphore);
        // SAFETY: the present info is valid.
        let result =
            unsafe { gpu.swapchains.queue_present(gpu.queue, &info.results(&mut results).push_next(&mut with_fences)) };
        assert_eq!(result, Err(vk::Result::ERROR_OUT_OF_DATE_KHR));
        assert_eq!(results, [vk::Result::SUCCESS, vk::Result::ERROR_OUT_OF_DATE_KHR]);
        fences.into_iter().for_each(|fence| gpu.wait_and_reset(fence));
        // Acquire reports a semaphore that is still signalled.
        // SAFETY: the semaphore is unsignalled if the driver is right.
        unsafe { gpu.swapchains.acquire_next_image(fine.handle, u64::MAX, semaphore[0], vk::Fence::null()) }.unwrap();
    });
    let finished = finished.on(&Xvfb::start()).env("VBLANK_PROFILE", "windows").succeed();
    assert_eq!(finished.stderr, "");
}

#[test]
fn acquire_present_and_present_wait_run_on_their_own_threads_for_many_windows() {
    const FRAMES: u64 = 100;
    fn run_window(gpu: &Gpu, queue: &Mutex<()>, mode: vk::PresentModeKHR) {
        let window = X11Window::open(64, 48);
        let surface = gpu.xcb_surface(&window);
        let swapchain = surface.swapchain(SIZE, |info| info.present_mode(mode).min_image_count(3)).unwrap();
        let (in_use, (acquired, to_present)) = (Mutex::new(()), mpsc::sync_channel(0));
        thread::scope(|scope| {
            scope.spawn(|| (1..=FRAMES).for_each(|id| swapchain.waiter(id, u64::MAX)().unwrap()));
            scope.spawn(|| {
                for _ in 0..FRAMES {
                    let (image, _) = (in_use.lock().map(|_guard| swapchain.acquire(u64::MAX))).unwrap().unwrap();
                    acquired.send(image).unwrap();
                }
            });
            for (id, image) in (1..=FRAMES).zip(to_present) {
                let _guards = (in_use.lock().unwrap(), queue.lock().unwrap());
                swapchain.paint(image, RED);
                swapchain.present_as(image, id).unwrap();
            }
        });
        let _guard = queue.lock().unwrap();
        drop(swapchain);
    }
    isolated(|| {
        use vk::PresentModeKHR as Mode;
        let (gpu, queue) = (&gpu(), &Mutex::new(()));
        let modes = [Mode::FIFO, Mode::FIFO_RELAXED, Mode::MAILBOX, Mode::IMMEDIATE];
        thread::scope(|scope| {
            modes.repeat(2).into_iter().for_each(|mode| drop(scope.spawn(move || run_window(gpu, queue, mode))))
        });
    })
    .on(&Xvfb::start())
    .env("VBLANK_REFRESH", "1000")
    .env("VBLANK_STRICT", "1")
    .succeed();
}

#[test]
fn untouched_images_take_no_memory_and_an_idle_swapchain_never_wakes() {
    fn wake_ups() -> Vec<String> {
        let tasks = fs::read_dir("/proc/self/task").unwrap().flatten();
        let statuses = tasks.filter_map(|task| fs::read_to_string(task.path().join("status")).ok());
        let presenter = statuses.filter(|status| status.contains("vblank-present") && status.contains("sleeping"));
        presenter
            .flat_map(|status| status.lines().find(|line| line.starts_with("voluntary")).map(str::to_owned))
            .collect()
    }
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let (surface, headless) = (gpu.xcb_surface(&window), gpu.headless_surface());
        let _four_gigabytes = headless.swapchain(extent(8192, 8192), |info| info.min_image_count(16)).unwrap();
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        swapchain.clear_frame(RED).unwrap();
        eventually("both presentation threads sleep through several vblanks", || {
            let before = wake_ups();
            thread::sleep(Duration::from_millis(100));
            before.len() == 2 && before == wake_ups()
        });
        let status = fs::read_to_string("/proc/self/status").unwrap();
        let peak_kilobytes = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1).unwrap();
        assert!(peak_kilobytes.parse::<u64>().unwrap() < 256 << 10);
    })
    .on(&Xvfb::start())
    .succeed();
}

#[test]
fn surfaceless_queries_are_offered_only_where_the_loader_survives_them() {
    isolated(|| {
        const NAME: &std::ffi::CStr = ash::google::surfaceless_query::NAME;
        let gpu = Gpu::with(Options { loader: Some(NEWER_LOADER), instance_extensions: &[NAME], ..Options::default() });
        // SAFETY: the extension allows a null surface.
        let formats =
            |surface| unsafe { gpu.surfaces.get_physical_device_surface_formats(gpu.physical, surface) }.unwrap();
        assert_eq!(formats(vk::SurfaceKHR::null()), formats(gpu.headless_surface().handle));
    })
    .succeed();
    isolated(|| {
        let entry = &Gpu::new().entry;
        // SAFETY: neither call has preconditions.
        let (version, extensions) =
            unsafe { (entry.try_enumerate_instance_version(), entry.enumerate_instance_extension_properties(None)) };
        let name = Ok(ash::google::surfaceless_query::NAME);
        let is_offered = extensions.unwrap().iter().any(|extension| extension.extension_name_as_c_str() == name);
        assert_eq!(is_offered, version.unwrap() >= Some(vk::make_api_version(0, 1, 4, 305)));
    })
    .succeed();
}

#[test]
fn drawing_to_an_image_that_is_bound_to_swapchain_memory_shows() {
    isolated(|| {
        use vk::ImageUsageFlags as Usage;
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        let index = swapchain.acquire_painted(RED);
        let presentable = swapchain.images[index as usize];
        let mut like = vk::ImageSwapchainCreateInfoKHR::default().swapchain(swapchain.handle);
        let mut to = vk::BindImageMemorySwapchainInfoKHR::default().swapchain(swapchain.handle).image_index(index);
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(presentable.format)
            .extent(SIZE.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
        // SAFETY: the image is described as the swapchain's are.
        let handle = unsafe {
            let handle = gpu.own(gpu.device.create_image(&info.push_next(&mut like), None), ash::Device::destroy_image);
            gpu.device
                .bind_image_memory2(&[vk::BindImageMemoryInfo::default().image(handle).push_next(&mut to)])
                .unwrap();
            handle
        };
        let alias = vblank_conformance::client::Image { handle, ..presentable };
        gpu.run(|commands| {
            commands.transition(&alias, vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL);
            commands.clear(&alias, floats(GREEN));
            commands.transition(&alias, vk::ImageLayout::GENERAL, vk::ImageLayout::PRESENT_SRC_KHR);
        });
        swapchain.present(index, &[]).unwrap();
        eventually("the alias's pixels show", || window.screenshot() == filled(GREEN));
    })
    .on(&Xvfb::start())
    .succeed();
}
