//! The calling thread's floating-point mode, signal handling and stack are its own business.

use std::{fs, thread};

use vblank_conformance::client::Binding;
use vblank_conformance::eventually;

use super::{Scene, driver_threads, field, open, render_once, with_both_loaders};

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[test]
fn the_callers_floating_point_mode_is_neither_used_nor_changed() {
    use vblank_conformance::float_mode::{self, STATUS_FLAGS, UNUSUAL};

    let body = || {
        let gpu = open();
        // SAFETY: this thread does no floating-point arithmetic of its own from here on.
        unsafe { float_mode::set(UNUSUAL) };
        let numbers = gpu.buffer(&[1f32.to_bits(), 3f32.to_bits(), 1, 0]);
        let source = "
            layout(binding = 0) buffer Numbers { float one, three, denormal, infinite; };
            layout(constant_id = 0) const float zero = 0.0;
            void main() { infinite = 1.0 / zero; denormal += denormal; one /= three; }";
        let second = open();
        Scene::new(&second).check(&second);
        let pipeline = gpu.compute(source, gpu.bindings(&[Binding::Storage(numbers)]));
        gpu.run(|commands| {
            commands.bind(&pipeline);
            commands.dispatch([1; 3]);
        });
        assert_eq!(numbers.read::<u32>(), [0x3eaa_aaab, 3f32.to_bits(), 2, f32::INFINITY.to_bits()]);
        assert_eq!(float_mode::get() & !STATUS_FLAGS, UNUSUAL);
    };
    with_both_loaders(body, |program| program);
}

#[test]
fn signals_stay_the_applications() {
    let body = || {
        let handling = || {
            let status = fs::read_to_string("/proc/thread-self/status").unwrap();
            ["SigBlk", "SigIgn", "SigCgt"].map(|name| field(&status, name).to_owned())
        };
        let before = handling();
        let gpu = open();
        Scene::new(&gpu).check(&gpu);
        assert_eq!(handling(), before);
        let blocks = |status: &str, signal: i32| {
            u64::from_str_radix(field(status, "SigBlk"), 16).unwrap() >> (signal - 1) & 1 == 1
        };
        // The C library blocks every signal in a thread that has not run yet, and in its parent while it makes it.
        eventually("the driver's threads take faults", || {
            driver_threads().iter().all(|status| !blocks(status, libc::SIGSEGV))
        });
        let threads = driver_threads();
        assert!(!threads.is_empty());
        for status in threads {
            let signals = [libc::SIGINT, libc::SIGTERM, libc::SIGCHLD, libc::SIGALRM];
            assert!(signals.into_iter().all(|signal| blocks(&status, signal)), "{status}");
        }
    };
    with_both_loaders(body, |program| program);
}

#[test]
fn a_small_stack_is_enough_even_for_a_deeply_nested_shader() {
    const DEPTH: usize = 900;
    let body = || {
        let work = || {
            render_once();
            let gpu = open();
            let count = gpu.buffer(&[0u32]);
            let nest = format!("{}{}", "if (count < 1000) { count++;".repeat(DEPTH), "}".repeat(DEPTH));
            let source = format!("layout(binding = 0) buffer Count {{ uint count; }}; void main() {{ {nest} }}");
            let pipeline = gpu.compute(&source, gpu.bindings(&[Binding::Storage(count)]));
            gpu.run(|commands| {
                commands.bind(&pipeline);
                commands.dispatch([1; 3]);
            });
            assert_eq!(count.read::<u32>(), [DEPTH as u32]);
        };
        thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
    };
    with_both_loaders(body, |program| program);
}
