//! What happens when the system refuses executable memory, threads or descriptors.

use ash::vk;
use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter};
use vblank_conformance::parameter;

use super::{Scene, open, render_once, with_both_loaders, with_limit};

/// Makes a system call fail in this thread and those that it starts, always or if its third argument has `bits`.
fn refuse(call: libc::c_long, bits: Option<i32>, error: i32) {
    const THIRD_ARGUMENT: u32 = 32;
    let step = |code: u32, k: u32, jf| sock_filter { code: code as u16, jt: 0, jf, k };
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, call as u32, 3),
        step(BPF_LD | BPF_W | BPF_ABS, THIRD_ARGUMENT, 0),
        step(BPF_JMP | BPF_JSET | BPF_K, bits.unwrap_or(0) as u32, bits.is_some().into()),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | error as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    // SAFETY: the kernel copies the program, which has the length that it says.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
        assert_eq!(libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program), 0);
    }
}

#[test]
fn without_executable_memory_the_interpreter_takes_over_and_says_so_once() {
    let body = || {
        if parameter("IS_LATE") {
            render_once();
        }
        refuse(libc::SYS_mprotect, Some(libc::PROT_EXEC), libc::EACCES);
        render_once();
        render_once();
    };
    for is_late in ["false", "true"] {
        for finished in with_both_loaders(body, |program| program.env("IS_LATE", is_late)) {
            assert_eq!(finished.stderr.matches("interpreter").count(), 1, "{}", finished.stderr);
        }
    }
}

#[test]
fn without_threads_a_new_device_is_an_error_and_an_old_one_works() {
    let body = || {
        let gpu = open();
        refuse(libc::SYS_clone3, None, libc::EAGAIN);
        refuse(libc::SYS_clone, None, libc::EAGAIN);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        // SAFETY: the create info is valid.
        let created = unsafe { gpu.instance.create_device(gpu.physical, &info, None) };
        assert_eq!(created.err(), Some(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
        let buffer = gpu.buffer(&[0u32]);
        // SAFETY: the buffer has four bytes.
        gpu.run(|commands| unsafe { commands.device.cmd_fill_buffer(commands.handle, buffer.handle, 0, 4, 7) });
        assert_eq!(buffer.read::<u32>(), [7]);
    };
    for finished in with_both_loaders(body, |program| program) {
        assert!(finished.stderr.contains("cannot start the thread"), "{}", finished.stderr);
    }
}

#[test]
fn without_descriptors_rendering_works_and_a_swapchain_works_or_is_an_error() {
    let body = || {
        let gpu = open();
        let (scene, surface) = (Scene::new(&gpu), gpu.headless_surface());
        with_limit(libc::RLIMIT_NOFILE, 0, || {
            scene.check(&gpu);
            match surface.swapchain(vk::Extent2D { width: 8, height: 8 }, |info| info) {
                Ok(swapchain) => {
                    assert_eq!(swapchain.frame(|commands, image| commands.clear(image, [1.0; 4])), Ok(false))
                }
                Err(error) => assert!(format!("{error:?}").starts_with("ERROR_OUT_OF_"), "{error:?}"),
            }
        });
    };
    with_both_loaders(body, |program| program);
}
