//! Timing a folder of the programs of SaschaWillems/Vulkan, which the user has built.

use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use vblank_conformance::{Program, Xvfb};

use crate::clients::Select;
use crate::sample::{Sample, watch};

/// The speeds to reach, as multiples of the faster peer's: for each example, and for their geometric mean.
pub const GOAL: f64 = 2.5;
pub const MEAN_GOAL: f64 = 4.0;

pub struct Example {
    pub name: String,
    path: PathBuf,
}

/// Every executable file in the folder, by name.
pub fn find(folder: &Path) -> io::Result<Vec<Example>> {
    let mut examples = Vec::new();
    for entry in folder.canonicalize()?.read_dir()? {
        let entry = entry?;
        if entry.path().metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0) {
            examples.push(Example { name: entry.file_name().to_string_lossy().into(), path: entry.path() });
        }
    }
    examples.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(examples)
}

impl Example {
    /// Runs the example's own benchmark: a second to warm up, and two that are timed. It gives no picture, since many
    /// examples are random or move with their speed.
    pub fn sample(&self, server: &Xvfb, select: Select) -> Result<Sample, String> {
        let program = Program::without_driver(&self.path).args(["-b", "-bw", "1", "-br", "2"]).on(server);
        let (finished, peak_memory) = watch(select(program.current_dir(self.path.parent().unwrap_or(&self.path))))?;
        let rate = finished
            .stdout
            .lines()
            .find_map(|line| line.strip_prefix("fps")?.split_once(':')?.1.trim().parse::<f64>().ok());
        let frame = 1000.0 / rate.filter(|&rate| rate > 0.0).ok_or_else(|| format!("no frame rate in {finished}"))?;
        Ok(Sample { frames: vec![frame], cpu_time: f64::NAN, first_frame: f64::NAN, peak_memory, ..Sample::default() })
    }
}
