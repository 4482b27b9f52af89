//! Builds the shared libraries for the command to carry, because `cargo install` installs only binaries.
//!
//! `VBLANK_EMBED=0` skips this. The checkout's `.cargo/config.toml` sets it, and `cargo install --git` ignores that file.

use std::env;
use std::path::PathBuf;
use std::process::Command;

fn variable(name: &str) -> PathBuf {
    env::var_os(name).unwrap_or_else(|| panic!("Cargo sets {name}")).into()
}

fn main() {
    println!("cargo::rustc-check-cfg=cfg(embedded)");
    println!("cargo::rerun-if-env-changed=VBLANK_EMBED");
    if env::var_os("VBLANK_EMBED").is_some_and(|value| value == "0") {
        return;
    }
    let workspace = variable("CARGO_MANIFEST_DIR").join("..");
    for input in ["Cargo.toml", "guest", "harness", "icd", "raster", "shader", "time", "wsi", "xr"] {
        println!("cargo::rerun-if-changed={}", workspace.join(input).display());
    }
    // A folder of its own, since the outer Cargo holds the lock on the usual one.
    let target_dir = variable("OUT_DIR").join("libraries");
    let status = Command::new(variable("CARGO"))
        .args([
            "build",
            "--release",
            "--package",
            "vblank-icd",
            "--package",
            "vblank-xr",
            "--package",
            "vblank-time",
            "--target",
        ])
        .arg(variable("TARGET"))
        .arg("--target-dir")
        .arg(&target_dir)
        .env("CARGO_BUILD_BUILD_DIR", &target_dir)
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .current_dir(workspace)
        .status()
        .expect("Cargo can be started");
    assert!(status.success(), "the libraries failed to build");
    println!("cargo::rustc-cfg=embedded");
    println!("cargo::rustc-env=LIBRARIES={}", target_dir.join(variable("TARGET")).join("release").display());
}
