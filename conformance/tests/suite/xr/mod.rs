//! The OpenXR runtime, through the real OpenXR loader.

#[macro_use]
mod client;

mod applications;
mod arguments;
mod caller;
mod compositor;
mod faults;
mod guest;
mod input;
mod session;
mod swapchains;
mod time;

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempDir};
use vblank_conformance::{Driver, Finished, Picture, Program, isolated, product};

/// A place for one test's manifest, script and captures.
struct Run(TempDir);

impl Run {
    /// The manifest is the shipped one, with its library's path changed to this build's.
    fn new() -> Self {
        let run = Self(tempfile::tempdir().unwrap());
        let manifest = fs::read_to_string(product::repository().join("json/vblank_openxr.json")).unwrap();
        let library = product::built("libopenxr_vblank.so");
        let manifest = manifest.replace("../target/release/libopenxr_vblank.so", library.to_str().unwrap());
        fs::write(run.path("runtime.json"), manifest).unwrap();
        run
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn select(&self, program: Program) -> Program {
        program.env("XR_RUNTIME_JSON", self.path("runtime.json"))
    }

    fn isolated(&self, body: fn()) -> Program {
        self.select(isolated(body))
    }

    /// As [`Self::isolated`], with a script of this text.
    fn scripted(&self, script: &str, body: fn()) -> Program {
        self.isolated(body).env("VBLANK_SCRIPT", self.write(script.as_bytes()))
    }

    fn write(&self, bytes: &[u8]) -> PathBuf {
        let (_, path) = NamedTempFile::new_in(self.0.path()).unwrap().keep().unwrap();
        fs::write(&path, bytes).unwrap();
        path
    }
}

fn sample(name: &str) -> PathBuf {
    product::repository().join("conformance/tests/suite/xr/samples").join(name)
}

fn frame(folder: &Path, number: u32) -> Picture {
    Picture::load(folder.join(format!("frame-{number:06}.png")))
}

/// The runtime must work on any driver.
fn both_drivers() -> [Driver; 2] {
    [Driver::under_test(), Driver::lavapipe()]
}

/// Runs a program under the validation layers of both APIs, which must have nothing to say. Nor may the runtime.
fn succeed_validated(program: Program) -> Finished {
    let finished = program
        .env("XR_ENABLE_API_LAYERS", "XR_APILAYER_LUNARG_core_validation")
        .env("XR_CORE_VALIDATION_EXPORT_TYPE", "text")
        .env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation")
        .succeed();
    let output = format!("{}{}", finished.stdout, finished.stderr);
    assert!(output.contains("Core Validation output type"), "the OpenXR layer did not load: {finished}");
    assert!(
        !["VUID-", "VALID_", "Validation Error", "vblank: "].iter().any(|mark| output.contains(mark)),
        "{finished}"
    );
    finished
}
