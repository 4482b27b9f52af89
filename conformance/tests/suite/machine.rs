//! The driver's share of the machine: its processors and its memory.

use std::{fs, mem, thread};

use ash::vk;
use vblank_conformance::{Gpu, isolated};

/// The value of a line in a file of /proc.
fn field(path: &str, name: &str) -> String {
    let text = fs::read_to_string(path).unwrap();
    text.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim_start_matches([':', '\t', ' ']).to_owned()
}

#[test]
fn a_pinned_creator_does_not_confine_the_driver() {
    isolated(|| {
        let allowed = field("/proc/self/status", "Cpus_allowed_list");
        let processors = thread::available_parallelism().unwrap().get();
        let pinned = thread::spawn(move || {
            // SAFETY: all zeros is the empty set, and the size is that of the set.
            unsafe {
                let mut one = mem::zeroed();
                libc::CPU_SET(libc::sched_getcpu() as usize, &mut one);
                assert_eq!(libc::sched_setaffinity(0, size_of_val(&one), &one), 0);
            }
            let gpu = Gpu::new();
            let pipeline = gpu.compute("void main() {}", gpu.bindings(&[]));
            gpu.run(|commands| {
                commands.bind(&pipeline);
                commands.dispatch([1024, 1024, 1]);
            });
            let tasks = fs::read_dir("/proc/self/task").unwrap();
            let tasks = tasks.map(|task| format!("{}/status", task.unwrap().path().display()));
            let renders = |task: &String| {
                fs::read_to_string(task)
                    .is_ok_and(|status| status.contains("vblank-queue") || status.contains("vblank-worker"))
            };
            let affinities: Vec<_> = tasks.filter(renders).map(|task| field(&task, "Cpus_allowed_list")).collect();
            assert_eq!(affinities, vec![allowed; processors]);
        });
        pinned.join().unwrap();
    })
    .succeed();
}

#[test]
fn the_memory_budget_leaves_out_what_others_use() {
    isolated(|| {
        let gpu = Gpu::new();
        gpu.buffer(&[0u8; 4096]);
        let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        let mut memory = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
        // SAFETY: the chain is valid.
        unsafe { gpu.instance.get_physical_device_memory_properties2(gpu.physical, &mut memory) };
        let size = memory.memory_properties.memory_heaps[0].size;
        assert_eq!(budget.heap_usage[0], 4096);
        // The kernel and this test use some of any machine.
        assert!((4097..size - (16 << 20)).contains(&budget.heap_budget[0]), "{budget:?} of {size}");
    })
    .succeed();
}
