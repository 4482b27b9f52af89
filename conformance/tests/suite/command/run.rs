//! `vblank run`, `env` and `info`.

use std::os::unix::process::ExitStatusExt;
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
    expect(shell("echo $XR_RUNTIME_JSON").envs([("VBLANK_XR", " Yes"), ("VBLANK_DISPLAY", " ")]), 0, "openxr.json");
    let blank_flag = vblank(&folder, "run --display none --fault= -- sh -c").arg("echo \"[$VBLANK_FAULT]\"");
    expect(blank_flag.env("VBLANK_FAULT", "shuffle"), 0, "[]");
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
fn an_interrupt_cleans_up_and_then_ends_the_command_as_a_shell_expects() {
    for command in ["run", "check --golden . --update", "stress"] {
        let (folder, temporary) = (folder(), folder());
        let program = vblank(&folder, &format!("{command} --display none -- sh -c")).arg(": > started; exec sleep 99");
        let running = program.env("TMPDIR", temporary.path()).spawn();
        eventually("the application runs", || folder.path().join("started").exists());
        running.signal(libc::SIGINT);
        let finished = running.wait();
        assert_eq!(finished.status.signal(), Some(libc::SIGINT), "{finished}");
        assert_eq!(names(&temporary), [""; 0]);
    }
}

#[test]
fn a_slip_on_the_command_line_is_named() {
    let folder = folder();
    std::fs::write(folder.path().join("file"), "").unwrap();
    for (arguments, message) in [
        ("run --strict true -- vkcube", "\"true\" would be the application"),
        ("run --display none -- NAME=1 vkcube", "No shell reads it"),
        ("run --capture file -- vkcube", "file is a file, not a folder"),
        ("run --trace . -- vkcube", "is a folder or a device"),
        ("run --xr --script file -- hello_xr", "file: the file is empty"),
        ("check --golden . --tolerance -1 -- vkcube", "\"-1\" is not a number from 0 to 255"),
        ("stress --only xr-wait -- hello_xr", "the OpenXR rows need --xr"),
    ] {
        expect(vblank(&folder, arguments), 2, message);
    }
}

#[test]
fn an_option_that_had_no_effect_is_named() {
    let folder = folder();
    let run = |arguments| vblank(&folder, &format!("run --display none {arguments}")).starting(sample(Flaw::None, 2));
    expect(run("--capture shots --frames 30"), 0, "the run ended before any of the frames 30");
    expect(run("--frames 1"), 0, "--frames has no effect without --capture");
    expect(run("--fault present:suboptimal@30"), 0, "no fault was injected");
    expect(run("--mirror"), 0, "no effect without --xr");
    expect(sample(Flaw::None, 1).env("VBLANK_FAULTS", "shuffle"), 0, "no effect; there is VBLANK_FAULT\n");
    let finished = run("--capture shots --frames 2 --fault shuffle@1 --log error").succeed();
    assert_eq!(finished.stderr, "");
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
    expect(vblank(&folder, "env").env("VBLANK_XR", "1"), 0, "export XR_RUNTIME_JSON=");
}

#[test]
fn info_shows_the_cpu_path_and_the_settings() {
    let folder = folder();
    let info =
        expect(vblank(&folder, "info --simd portable").env("VBLANK_SEED", "42"), 0, "portable (the interpreter)");
    assert!(info.stdout.lines().any(|line| line.split_whitespace().eq(["seed", "42"])), "{info}");
}
