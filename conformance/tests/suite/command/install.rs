//! `vblank install`, the packages and the GitHub action.

use std::fs;
use std::path::Path;

use vblank_conformance::{Program, product};

use super::{expect, folder, names, vblank};

/// Runs vkcube with an installed command, which must load the driver beside it.
fn assert_works(prefix: &Path) {
    let command =
        || Program::without_driver(prefix.join("bin/vblank")).current_dir(prefix).env("XDG_CACHE_HOME", prefix);
    let run = command().args("run --capture shots --frames 2 -- vkcube --c 2".split(' ')).env("LD_DEBUG", "files");
    let library = fs::canonicalize(prefix).unwrap().join("share/vulkan/icd.d/../../../lib/vblank/libvulkan_vblank.so");
    expect(run, 0, library.to_str().unwrap());
    assert_eq!(names(prefix.join("shots")), ["frame-000002.png"]);
}

#[test]
fn the_packages_work_wherever_they_are_unpacked() {
    let folder = folder();
    let script = |name| Program::without_driver(product::repository().join("packaging").join(name));
    let built = script("build")
        .env("DPKG_DEB_COMPRESSOR_TYPE", "none")
        .arg(folder.path())
        .arg(product::built("vblank"))
        .succeed()
        .stdout;
    let [tarball, deb] = built.lines().collect::<Vec<_>>()[..] else { panic!("two packages: {built}") };

    let root = folder.path().join("root");
    Program::without_driver("dpkg-deb").args(["--extract", deb]).arg(&root).succeed();
    assert_works(&root.join("usr"));

    let prefix = folder.path().join("a path with spaces");
    let job = script("set-up-job").current_dir(&folder).env("PREFIX", &prefix);
    let job = job.envs([("TARBALL", tarball), ("PACKAGES", ""), ("OPTIONS", "--xr --frames '1, 2'")]);
    job.envs([("GITHUB_ENV", "variables"), ("GITHUB_PATH", "path")]).succeed();
    assert_works(&prefix);
    let variables = fs::read_to_string(folder.path().join("variables")).unwrap();
    let runtime = format!("XR_RUNTIME_JSON={}/share/openxr/1/vblank_openxr.json\n", prefix.display());
    assert!(variables.contains(&runtime) && variables.contains("VBLANK_FRAMES=1, 2\n"), "{variables}");
}

#[test]
fn an_installed_driver_comes_after_a_gpu() {
    let folder = folder();
    vblank(&folder, "install --prefix ours").succeed();
    let manifests = folder.path().join("theirs/vulkan/icd.d");
    fs::create_dir_all(&manifests).unwrap();
    let mock = r#"{"file_format_version": "1.0.0",
        "ICD": {"library_path": "/usr/lib/chromium/libVkICD_mock_icd.so", "api_version": "1.3.0"}}"#;
    fs::write(manifests.join("mock.json"), mock).unwrap();
    // The loader finds ours first.
    let search = [("XDG_DATA_HOME", folder.path().join("ours/share")), ("XDG_DATA_DIRS", folder.path().join("theirs"))];
    let summary = Program::without_driver("vulkaninfo").arg("--summary").envs(search).succeed().stdout;
    let devices: Vec<_> = summary.lines().filter(|line| line.contains("deviceName")).collect();
    assert!(devices.len() == 2 && devices[0].contains("Mock") && devices[1].contains("= vblank"), "{summary}");
}

#[test]
fn help_man_pages_and_completions_know_the_options() {
    let folder = folder();
    for (arguments, text) in [
        ("--help", "Examples:\n  vblank"),
        ("check --help", "--exit-after <FRAME>"),
        ("man stress", ".SH EXAMPLES\n.nf\nvblank stress"),
        ("completions bash", "--shader-timeout"),
        ("completions bash", "\"real free\""),
        ("completions zsh", "(auto x11 wayland none)"),
    ] {
        expect(vblank(&folder, arguments), 0, text);
    }
}
