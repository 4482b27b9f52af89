//! Loading, unloading, exiting and forking leave nothing behind and never hang.

use std::process::{self, Command};
use std::time::Duration;
use std::{fs, thread};

use ash::vk;
use vblank_conformance::{Program, eventually};

use super::{Scene, driver_threads, entries, field, open, render_once, with_both_loaders};

/// What a leak would make grow.
#[derive(Debug)]
struct Footprint {
    threads: usize,
    descriptors: usize,
    mappings: usize,
    heap_bytes: usize,
}

impl Footprint {
    fn now() -> Self {
        // SAFETY: `mallinfo2` has no preconditions.
        let heap = unsafe { libc::mallinfo2() };
        Self {
            threads: entries("/proc/self/task").len(),
            descriptors: entries("/proc/self/fd").len(),
            mappings: fs::read_to_string("/proc/self/maps").unwrap().lines().count(),
            heap_bytes: heap.uordblks + heap.hblkhd,
        }
    }

    /// The C library keeps some stacks for reuse, far fewer than a leak in each round would leave.
    fn assert_no_growth(&self, heap_slack: usize) {
        eventually("joined threads leave the process", || Self::now().threads <= self.threads);
        let now = Self::now();
        let is_steady = now.descriptors <= self.descriptors
            && now.mappings <= self.mappings + 24
            && now.heap_bytes <= self.heap_bytes + heap_slack;
        assert!(is_steady, "{self:?} grew to {now:?}");
    }
}

/// Freed blocks in a thread's cache would count as being in use.
fn with_exact_heap(program: Program) -> Program {
    program.env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0").limit(Duration::from_secs(400))
}

#[test]
fn a_thousand_loads_from_short_lived_threads_leave_nothing() {
    let body = || {
        let cycles = |count| (0..count).for_each(|_| thread::spawn(render_once).join().unwrap());
        cycles(20);
        let before = Footprint::now();
        cycles(1000);
        before.assert_no_growth(16 << 10);
    };
    with_both_loaders(body, with_exact_heap);
}

#[test]
fn sixteen_threads_create_and_destroy_devices_at_once() {
    let body = || {
        thread::scope(|scope| (0..16).for_each(|_| drop(scope.spawn(|| (0..4).for_each(|_| render_once())))));
        eventually("the driver's threads end", || driver_threads().is_empty());
    };
    with_both_loaders(body, |program| program);
}

#[test]
fn a_hundred_thousand_frames_with_recreation_leave_nothing() {
    let body = || {
        let frames = |swapchains| {
            let gpu = open();
            let surface = gpu.headless_surface();
            let mut first = None;
            for width in 1..=swapchains {
                let swapchain = surface.swapchain(vk::Extent2D { width, height: 4 }, |info| info).unwrap();
                for _ in 0..1000 {
                    swapchain.frame(|commands, image| commands.clear(image, [1.0; 4])).unwrap();
                }
                // The client keeps each swapchain's views and semaphores until the device ends.
                first.get_or_insert_with(Footprint::now).assert_no_growth(256 << 10);
            }
        };
        frames(2);
        let before = Footprint::now();
        frames(100);
        before.assert_no_growth(16 << 10);
    };
    with_both_loaders(body, with_exact_heap);
}

#[test]
fn a_process_can_exit_with_frames_in_flight() {
    let body = || {
        let gpu = open();
        let surface = gpu.headless_surface();
        let swapchain = surface.swapchain(vk::Extent2D { width: 64, height: 64 }, |info| info).unwrap();
        let (index, _) = swapchain.acquire(u64::MAX).unwrap();
        let (frame, rendered) =
            (swapchain.record(index, |commands, image| commands.clear(image, [1.0; 4])), gpu.semaphore());
        Scene::new(&gpu).keep_busy(&gpu);
        gpu.submit(&[frame], &[], &[rendered], vk::Fence::null()).unwrap();
        swapchain.present(index, &[rendered]).unwrap();
        process::exit(0);
    };
    for finished in with_both_loaders(body, |program| program.env("VBLANK_CLOCK", "real")) {
        assert_eq!(finished.stderr, "");
    }
}

#[test]
fn children_inherit_no_descriptors_and_can_exit() {
    let body = || {
        let inherited = || Command::new("ls").arg("/proc/self/fd").output().unwrap().stdout;
        let before = inherited();
        let gpu = open();
        let surface = gpu.headless_surface();
        let _swapchain = surface.swapchain(vk::Extent2D { width: 64, height: 64 }, |info| info).unwrap();
        let scene = Scene::new(&gpu);
        scene.keep_busy(&gpu);
        assert_eq!(inherited(), before);
        let mut status = -1;
        // SAFETY: the child only runs the exit handlers, which is what is being tested.
        unsafe {
            match libc::fork() {
                0 => libc::exit(0),
                child => libc::waitpid(child, &mut status, 0),
            };
        }
        assert_eq!(status, 0);
        scene.check(&gpu);
    };
    with_both_loaders(body, |program| program);
}

#[test]
fn an_idle_device_sleeps() {
    let body = || {
        let gpu = open();
        Scene::new(&gpu).check(&gpu);
        let activity = || -> Vec<_> {
            let of = |status: String| ["State", "voluntary_ctxt_switches"].map(|name| field(&status, name).to_owned());
            driver_threads().into_iter().map(of).collect()
        };
        eventually("no thread of the driver runs or wakes", || {
            let before = activity();
            thread::sleep(Duration::from_millis(200));
            !before.is_empty() && before.iter().all(|[state, _]| state == "S") && activity() == before
        });
    };
    with_both_loaders(body, |program| program);
}
