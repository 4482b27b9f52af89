//! GLSL to SPIR-V, through glslangValidator.

use std::fs::{self, File};

use crate::{Program, product};

/// A shader stage.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Vertex,
    Control,
    Evaluation,
    Geometry,
    Fragment,
    Compute,
}

/// Compiles `source` for Vulkan 1.1, as `#version 450` unless it names a version. Results are kept between runs.
pub fn glsl(stage: Stage, source: &str) -> Vec<u32> {
    let stage = match stage {
        Stage::Vertex => "vert",
        Stage::Control => "tesc",
        Stage::Evaluation => "tese",
        Stage::Geometry => "geom",
        Stage::Fragment => "frag",
        Stage::Compute => "comp",
    };
    let version = if source.contains("#version") { "" } else { "#version 450\n" };
    let source = format!("{version}{source}");
    let binary = product::cached(&source, &format!("{stage}.spv"), |output| {
        let input = tempfile::NamedTempFile::new().expect("a temporary file");
        fs::write(&input, &source).expect("a writable temporary file");
        Program::without_driver("glslangValidator")
            .args(["--target-env", "vulkan1.1", "-S", stage, "-o"])
            .args([output, input.path()])
            .succeed();
    });
    ash::util::read_spv(&mut File::open(binary).expect("the compiled shader")).expect("valid SPIR-V")
}
