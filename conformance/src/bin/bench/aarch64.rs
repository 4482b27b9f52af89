//! The scenes on an AArch64 build under qemu, against this x86-64 build: their bytes, and their instructions.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use vblank_conformance::{Driver, Finished, Program, instruction_count, product};

use crate::sample::geometric_mean;
use crate::tables::{number, table};
use crate::workload::{Task, Workload};

const LIMIT: Duration = Duration::from_secs(1800);

#[derive(Args)]
#[command(next_help_heading = "Comparing with AArch64 in place of timing, for conformance/aarch64-tests")]
pub struct Options {
    /// This program, built for AArch64
    #[arg(long, value_name = "FILE", requires = "aarch64_library")]
    pub aarch64_bench: Option<PathBuf>,
    /// The driver, built for AArch64
    #[arg(long, value_name = "FILE", requires = "aarch64_bench")]
    aarch64_library: Option<PathBuf>,
    /// Also run the interpreter, and count the instructions of a frame
    #[arg(long, requires = "aarch64_bench")]
    count: bool,
    /// The width of a frame, which is 16:9
    #[arg(long, default_value_t = 320, value_parser = clap::value_parser!(u32).range(16..=4096), requires = "aarch64_bench")]
    width: u32,
}

/// One way to run a scene.
struct Build {
    title: &'static str,
    /// qemu for its processor, unless it runs by itself.
    emulator: Option<&'static str>,
    bench: PathBuf,
    driver: Driver,
    simd: &'static str,
}

impl Options {
    /// The report, and whether every scene gave the same bytes everywhere. Pictures that differ go to `folder`.
    pub fn compare(&self, library: &Path, workloads: Vec<Workload>, folder: &Path) -> Result<(String, bool), String> {
        let builds = self.builds(library)?;
        let (mut rows, mut all_same) = (Vec::new(), true);
        for workload in workloads {
            let task = if self.count { Task::Count } else { Task::Draw };
            let workload = Workload { width: self.width, height: self.width * 9 / 16, task, ..workload };
            let running: Vec<_> = builds.iter().map(|build| build.program(&workload).spawn()).collect();
            let runs: Vec<_> = running.into_iter().map(|running| running.wait()).collect();
            // The driver warns if it falls back on the interpreter.
            if let Some(run) = runs.iter().find(|run| !run.status.success() || run.stderr.contains("vblank: ")) {
                return Err(format!("{} failed: {run}", workload.name));
            }
            let is_same = runs.iter().all(|run| run.reply == runs[0].reply);
            if !is_same {
                for (build, run) in builds.iter().zip(&runs) {
                    let name = format!("{}-{}.png", workload.name, build.simd).replace('/', "-");
                    workload.picture(&run.reply).save(folder.join(name));
                }
            }
            let verdict = if is_same { "the same bytes".into() } else { format!("DIFFERS: see {}", folder.display()) };
            eprintln!("{:<24} {verdict}", workload.name);
            all_same &= is_same;
            rows.push((workload.name, runs.iter().map(millions).collect()));
        }
        if rows.is_empty() {
            return Err("no scene has such a name".into());
        }
        let verdict = if all_same { "The same bytes" } else { "DIFFERENT bytes" };
        let summary =
            format!("{verdict} on x86-64 and AArch64 for {} scenes, {} pixels wide.\n", rows.len(), self.width);
        Ok((if self.count { count_table(&builds, rows) + &summary } else { summary }, all_same))
    }

    fn builds(&self, library: &Path) -> Result<Vec<Build>, String> {
        let (bench, other) = self.aarch64_bench.as_ref().zip(self.aarch64_library.as_ref()).expect("both are given");
        let (driver, other) = (Driver::named(&library.to_string_lossy())?, Driver::named(&other.to_string_lossy())?);
        let this = env::current_exe().expect("the path of this program");
        let emulator = self.count.then_some("qemu-x86_64");
        let x86 = Build { title: "x86-64", emulator, bench: this, driver, simd: "avx2" };
        let aarch64 = |title, simd| Build {
            title,
            emulator: Some("qemu-aarch64"),
            bench: bench.clone(),
            driver: other.clone(),
            simd,
        };
        let interpreted = self.count.then(|| aarch64("AArch64, interpreted", "portable"));
        Ok([x86, aarch64("AArch64", "neon")].into_iter().chain(interpreted).collect())
    }
}

impl Build {
    fn program(&self, workload: &Workload) -> Program {
        let mut program = match self.emulator {
            Some(emulator) => Program::without_driver(emulator).arg(&self.bench),
            None => Program::without_driver(&self.bench),
        };
        if self.simd == "avx2" {
            // What the environment says to qemu is meant for AArch64.
            program = program.envs([("QEMU_CPU", "max"), ("QEMU_LD_PREFIX", "/")]);
        }
        if workload.task == Task::Count {
            let plugin = product::built("examples/libinstruction_counter.so");
            program = program.env("QEMU_PLUGIN", plugin).env("VBLANK_THREADS", "1");
        }
        workload.describe(program).driver(&self.driver).env("VBLANK_SIMD", self.simd).limit(LIMIT)
    }
}

fn millions(run: &Finished) -> f64 {
    instruction_count::read(&run.stderr).map_or(f64::NAN, |count| count as f64 / 1e6)
}

fn count_table(builds: &[Build], mut rows: Vec<(String, Vec<f64>)>) -> String {
    let column = |index: usize| rows.iter().map(move |(_, counts)| counts[index]);
    let totals = (0..builds.len()).map(|index| column(index).sum()).collect();
    let means = (0..builds.len()).map(|index| geometric_mean(column(index))).collect();
    rows.extend([("Total".into(), totals), ("Geometric mean".into(), means)]);
    let titles = builds.iter().map(|build| build.title);
    let columns: Vec<_> = ["Scene"].into_iter().chain(titles).chain(["Interpreted / compiled"]).collect();
    let cells = |(name, counts): (String, Vec<f64>)| {
        let ratio = counts[2] / counts[1];
        [name].into_iter().chain(counts.into_iter().chain([ratio]).map(number)).collect()
    };
    table("Millions of instructions for a frame", &columns, rows.into_iter().map(cells))
}
