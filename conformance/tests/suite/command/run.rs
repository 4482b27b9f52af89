//! `vblank run`, `env` and `info`.

use std::path::Path;

use vblank_conformance::{Picture, Program, Xvfb, eventually, product};

use super::sample::{Flaw, sample};
use super::{expect, folder, names, vblank};

#[test]
fn vkcube_recovers_from_a_fault_on_a_private_server_of_each_kind() {
    for (display, cube) in [("auto", "vkcube"), ("wayland", "vkcube-wayland")] {
        let (folder, temporary) = (folder(), folder());
        let arguments = format!("run --display {display} --clock free --capture . --frames 15 -- {cube} --c 20");
        let run = vblank(&folder, &arguments).env("VBLANK_FAULT", "acquire:out-of-date@5");
        expect(run.env("TMPDIR", temporary.path()), 0, "fault injected: acquire:out-of-date@5");
        let picture = Picture::load(folder.path().join("frame-000015.png"));
        let cube = picture.share(|pixel| pixel != picture.pixel(0, 0));
        assert!((0.15..0.6).contains(&cube), "the cube covers {cube} of the picture");
        assert_eq!(names(&temporary), [""; 0]);
    }
}

#[test]
fn the_status_is_the_applications() {
    let folder = folder();
    let shell = |script| vblank(&folder, "run --display none -- sh -c").arg(script);
    expect(shell("echo \"[$DISPLAY]\"; exit 7").env("DISPLAY", ":99"), 7, "[]");
    expect(shell("true").envs([("VBLANK_XR", ""), ("VBLANK_CLOCK", "")]), 0, "");
    expect(shell("kill -TERM $$"), 143, "SIGTERM");
    expect(vblank(&folder, "run --display none -- ./absent"), 2, "cannot start \"./absent\"");
}

#[test]
fn a_signal_reaches_the_application_and_the_server_ends_with_it() {
    let folder = folder();
    let script = "trap 'exit 9' TERM; cat /proc/$PPID/task/*/children; echo; while :; do sleep 0.05; done";
    let running = vblank(&folder, "run -- sh -c").arg(script).spawn();
    eventually("the application runs", || running.stdout().ends_with('\n'));
    running.signal(libc::SIGTERM);
    let finished = running.wait();
    assert_eq!(finished.status.code(), Some(9), "{finished}");
    let children: Vec<_> = finished.stdout.split_whitespace().collect();
    assert_eq!(children.len(), 2, "the server and the application: {finished}");
    assert!(children.iter().all(|id| !Path::new("/proc").join(id).exists()));
}

#[test]
fn a_missing_server_is_named_with_its_package() {
    let folder = folder();
    expect(vblank(&folder, "run -- /bin/true").env("PATH", folder.path()), 2, "its package is xvfb");
    expect(vblank(&folder, "run --display Wayland -- /bin/true").env("PATH", folder.path()), 2, "package is weston");
}

#[test]
fn a_bad_setting_stops_the_command_and_the_driver() {
    let folder = folder();
    expect(vblank(&folder, "run --clock fast -- touch started"), 2, "--clock: \"fast\" is not one of: real, free");
    expect(vblank(&folder, "run -- touch started").env("VBLANK_SIMD", "sse"), 2, "VBLANK_SIMD: \"sse\"");
    expect(vblank(&folder, "run --capture /dev/null/shots -- touch started"), 2, "cannot write to /dev/null/shots");
    assert!(!folder.path().join("started").exists());
    expect(sample(Flaw::None, 1).env("VBLANK_CLOCK", "fast"), 101, "VBLANK_CLOCK: \"fast\" is not one of: real, free");
}

#[test]
fn misuse_fails_only_a_strict_run() {
    let misuser = || sample(Flaw::ReusesSemaphore, 6).env("VBLANK_FAULT", "acquire:suboptimal@5");
    expect(misuser(), 0, "misuse: VUID-vkAcquireNextImageKHR-semaphore-01");
    expect(misuser().env("VBLANK_STRICT", "1"), 3, "misuse");
    let folder = folder();
    let hides_status = Program::new("sh").args(["-c", "\"$@\"; true"]).starting(misuser());
    expect(vblank(&folder, "run --display none --strict").starting(hides_status), 3, "misuse");
}

#[test]
fn env_selects_the_driver_in_a_shell() {
    let (folder, server) = (folder(), Xvfb::start());
    let script = r#"eval "$("$0" env --capture "it's here" --frames 2)" && cd / && vkcube --c 3 --validate"#;
    let shell = Program::without_driver("sh").args(["-c", script]).arg(product::built("vblank"));
    shell.on(&server).current_dir(&folder).env("XDG_CACHE_HOME", folder.path()).env("VBLANK_STRICT", "1").succeed();
    assert_eq!(names(folder.path().join("it's here")), ["frame-000002.png"]);
}

#[test]
fn info_shows_the_cpu_path_and_the_settings() {
    let folder = folder();
    let info =
        expect(vblank(&folder, "info --simd portable").env("VBLANK_SEED", "42"), 0, "portable (the interpreter)");
    assert!(info.stdout.lines().any(|line| line.split_whitespace().eq(["seed", "42"])), "{info}");
}
