//! The benchmark: one Vulkan client and some real applications, on vblank and its peers in turn.

mod aarch64;
mod chart;
mod clients;
mod examples;
mod runner;
mod sample;
mod scenes;
mod simulation;
mod tables;
mod workload;

use std::error::Error;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, fs, thread};

use clap::{Parser, ValueEnum};
use runner::{Contender, Runner};
use sample::Figures;
use scenes::{ROWS, Row, TYPES};
use tables::{Line, number};
use vblank_conformance::{Driver, Program, Xvfb, product};
use workload::{Task, Workload};

/// Times vblank, lavapipe and SwiftShader in turn, and checks every picture against lavapipe's.
///
/// VBLANK_ variables reach the driver. The status is 1 if the first driver fails or draws a wrong picture.
#[derive(Parser)]
#[command(name = "conformance/bench")]
struct Arguments {
    /// Only work whose name contains one of these, such as mesh, layers/srgb or vkcube
    #[arg(long, value_delimiter = ',')]
    row: Vec<String>,
    /// What to measure [default: everything, or frames, types and clients with --row, or examples with --examples]
    #[arg(long, value_delimiter = ',')]
    section: Vec<Section>,
    /// A folder of built programs from github.com/SaschaWillems/Vulkan
    #[arg(long, value_name = "FOLDER", required_if_eq("section", "examples"))]
    examples: Option<PathBuf>,
    /// Names, manifests or libraries. The first is compared with the others
    #[arg(long, value_delimiter = ',', default_value = "vblank,lavapipe,swiftshader")]
    driver: Vec<String>,
    /// The library that vblank stands for [default: the built one]
    #[arg(long, value_name = "FILE")]
    library: Option<PathBuf>,
    /// How many processes run each scene on each driver
    #[arg(long, default_value = "3")]
    rounds: NonZeroUsize,
    /// How long each of them draws timed frames
    #[arg(long, default_value_t = 0.25)]
    seconds: f64,
    /// Gets results.md, chart.svg and wrong pictures
    #[arg(long, value_name = "FOLDER", default_value = "target/bench")]
    out: PathBuf,
    #[command(flatten)]
    aarch64: aarch64::Options,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    /// Frame time, first frame and peak memory of the scenes
    Frames,
    /// Compute work in 8-, 16- and 64-bit types, without SwiftShader
    Types,
    /// Real applications
    Clients,
    /// The programs of --examples
    Examples,
    /// Speed by the number of threads
    Threads,
    /// The simulated speed-up on up to 64 cores, beside the measured one on two
    Simulation,
    /// What sixty new variants of a pipeline add to a frame
    Variants,
    /// Ten times the draws, triangles and pixels
    Tenfold,
    /// CPU time of an idle device, and the size of the library
    Footprint,
}

fn main() -> ExitCode {
    if env::var_os(workload::VARIABLE).is_some() {
        workload::measure();
        return ExitCode::SUCCESS;
    }
    Bench::new(Arguments::parse()).and_then(Bench::run).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

struct Bench {
    arguments: Arguments,
    runner: Runner,
    library: PathBuf,
    report: String,
    charted: Vec<Line>,
    subject_failed: bool,
}

impl Bench {
    fn new(arguments: Arguments) -> Result<Self, Box<dyn Error>> {
        let library = arguments.library.clone().unwrap_or_else(|| product::build_folder().join("libvulkan_vblank.so"));
        let contender = |name: &String| {
            let driver = if name == "vblank" { Driver::named(&library.to_string_lossy()) } else { Driver::named(name) };
            driver.map(|driver| Contender { name: name.clone(), driver })
        };
        let contenders = arguments.driver.iter().map(contender).collect::<Result<_, _>>()?;
        fs::create_dir_all(&arguments.out)?;
        let (rounds, seconds, folder) = (arguments.rounds.get(), arguments.seconds, arguments.out.clone());
        let runner = Runner { contenders, rounds, seconds, folder };
        Ok(Self { arguments, runner, library, report: String::new(), charted: Vec::new(), subject_failed: false })
    }

    fn run(mut self) -> Result<ExitCode, Box<dyn Error>> {
        if self.arguments.aarch64.aarch64_bench.is_some() {
            return self.compare_with_aarch64();
        }
        let sections = match (&self.arguments.section[..], &self.arguments.row[..]) {
            ([], _) if self.arguments.examples.is_some() => vec![Section::Examples],
            ([], []) => Section::value_variants().to_vec(),
            ([], _) => vec![Section::Frames, Section::Types, Section::Clients],
            (chosen, _) => chosen.to_vec(),
        };
        for section in sections {
            match section {
                Section::Frames => self.frames(),
                Section::Types => self.types(),
                Section::Clients => self.clients(),
                Section::Examples => self.examples()?,
                Section::Threads => self.threads(),
                Section::Simulation => self.simulation(),
                Section::Variants => self.variants(),
                Section::Tenfold => self.tenfold(),
                Section::Footprint => self.footprint()?,
            }
        }
        if self.report.is_empty() {
            return Err(format!("no work has a name with any of {:?}", self.arguments.row).into());
        }
        let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = processors.lines().find_map(|line| Some(line.strip_prefix("model name")?.split_once(": ")?.1));
        let report =
            format!("Measured on {} CPUs of {}.\n\n{}", cores(), model.unwrap_or("an unknown model"), self.report);
        print!("{report}");
        fs::write(self.arguments.out.join("results.md"), report)?;
        fs::write(self.arguments.out.join("chart.svg"), chart::svg(&self.names(), &Vec::from_iter(&self.charted)))?;
        Ok(if self.subject_failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }

    fn compare_with_aarch64(&self) -> Result<ExitCode, Box<dyn Error>> {
        let workloads = ROWS.iter().chain([&TYPES]).flat_map(|row| self.workloads(row)).collect();
        let (report, all_same) = self.arguments.aarch64.compare(&self.library, workloads, &self.arguments.out)?;
        print!("{report}");
        Ok(if all_same { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    fn names(&self) -> Vec<&str> {
        self.arguments.driver.iter().map(String::as_str).collect()
    }

    fn wants(&self, name: &str) -> bool {
        self.arguments.row.is_empty() || self.arguments.row.iter().any(|part| name.contains(part))
    }

    fn workloads(&self, row: &Row) -> Vec<Workload> {
        let names = row.variations.iter().map(|variation| format!("{}/{}", row.name, variation.name));
        names.filter(|name| self.wants(name)).map(|name| Workload::named(&name)).collect()
    }

    fn alone(&mut self, workload: &Workload, threads: Option<usize>, figure: fn(Figures) -> f64) -> f64 {
        let figures = self.runner.alone(workload, threads);
        self.subject_failed |= figures.is_none();
        figures.map_or(f64::NAN, figure)
    }

    fn frames(&mut self) {
        let (mut rows, mut variations) = (Vec::new(), Vec::new());
        for row in &ROWS {
            let line = |work: &Workload| Line {
                title: work.name.clone(),
                figures: self.runner.compare(work),
                goal: Some(row.goal),
            };
            let lines: Vec<_> = self.workloads(row).iter().map(line).collect();
            if !lines.is_empty() {
                rows.push(Line::mean(row.title, &lines, Some(row.goal)));
                variations.extend(lines);
            }
        }
        if rows.is_empty() {
            return;
        }
        rows.push(Line::mean("Geometric mean", &rows, None));
        let names = self.names();
        let tables = [
            tables::frame_times("Variations", &names, &variations),
            tables::frame_times("Rows", &names, &rows),
            tables::shares("Milliseconds from process start to the first frame", &names, &rows, |all| all.first_frame),
            tables::shares("Peak memory in megabytes", &names, &rows, |all| all.peak_memory),
        ];
        self.report.extend(tables);
        self.subject_failed |= rows.pop().is_some_and(|mean| mean.figures[0].is_none());
        self.charted.extend(rows);
    }

    fn types(&mut self) {
        let contenders = self.runner.contenders.iter().filter(|contender| contender.name != "swiftshader");
        let runner =
            Runner { contenders: contenders.cloned().collect(), folder: self.runner.folder.clone(), ..self.runner };
        let line =
            |work: &Workload| Line { title: work.name.clone(), figures: runner.compare(work), goal: Some(TYPES.goal) };
        let lines: Vec<_> = self.workloads(&TYPES).iter().map(line).collect();
        if !lines.is_empty() && !runner.contenders.is_empty() {
            let names: Vec<_> = runner.contenders.iter().map(|contender| contender.name.as_str()).collect();
            self.report += &tables::frame_times(TYPES.title, &names, &lines);
            self.subject_failed |= lines.iter().any(|line| line.figures[0].is_none());
        }
    }

    fn clients(&mut self) {
        let line = |client: &clients::Client| Line {
            title: client.title.into(),
            figures: self.runner.compare_client(client.name, client.sample),
            goal: Some(clients::GOAL),
        };
        let lines: Vec<_> = clients::CLIENTS.iter().filter(|client| self.wants(client.name)).map(line).collect();
        if !lines.is_empty() {
            self.report += &tables::frame_times("Applications", &self.names(), &lines);
            self.report +=
                &tables::shares("Their peak memory in megabytes", &self.names(), &lines, |all| all.peak_memory);
        }
        self.subject_failed |= lines.iter().any(|line| line.figures[0].is_none());
        self.charted.extend(lines);
    }

    fn examples(&mut self) -> Result<(), Box<dyn Error>> {
        let Some(folder) = &self.arguments.examples else { return Ok(()) };
        let found = examples::find(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
        if found.is_empty() {
            return Err(format!("{} holds no programs; name the build's bin folder", folder.display()).into());
        }
        let server = Xvfb::with("1920x1080x24", &[]);
        let line = |example: &examples::Example| Line {
            title: example.name.clone(),
            figures: self.runner.compare_client(&example.name, |select| example.sample(&server, select)),
            goal: Some(examples::GOAL),
        };
        let lines = found.iter().filter(|example| self.wants(&example.name)).map(line);
        let (mut lines, failed): (Vec<_>, Vec<_>) =
            lines.partition(|line| line.figures.iter().take(2).all(Option::is_some));
        self.subject_failed |= failed.iter().any(|line| line.figures[0].is_none());
        if !lines.is_empty() {
            let mean = || {
                Line::mean(&format!("Geometric mean of {} examples", lines.len()), &lines, Some(examples::MEAN_GOAL))
            };
            self.charted.push(mean());
            lines.push(mean());
        }
        lines.extend(failed);
        if !lines.is_empty() {
            self.report += &tables::frame_times("Examples", &self.names(), &lines);
            self.report +=
                &tables::shares("Their peak memory in megabytes", &self.names(), &lines, |all| all.peak_memory);
        }
        Ok(())
    }

    fn threads(&mut self) {
        let mut counts = vec![1, 2, cores().max(2)];
        counts.dedup();
        let mut rows = Vec::new();
        for work in ROWS.iter().filter_map(|row| self.workloads(row).into_iter().next()).collect::<Vec<_>>() {
            let times: Vec<_> = counts.iter().map(|&count| self.alone(&work, Some(count), |all| all.frame)).collect();
            let cells = times.iter().map(|time| format!("{} ({:.2}x)", number(*time), times[0] / time));
            rows.push([work.name].into_iter().chain(cells).collect());
        }
        let counts: Vec<_> = counts.iter().map(usize::to_string).collect();
        let columns: Vec<_> = ["Work"].into_iter().chain(counts.iter().map(String::as_str)).collect();
        self.report += &tables::table("Milliseconds a frame by the number of threads (speed)", &columns, rows);
    }

    fn simulation(&mut self) {
        const GOAL_ON_16: f64 = 12.0;
        let (mut rows, is_chosen) = (Vec::new(), !self.arguments.row.is_empty());
        for row in &ROWS {
            let is_engine = row.name == scenes::ENGINE.name;
            for work in self.workloads(row).into_iter().take(if is_engine || is_chosen { usize::MAX } else { 1 }) {
                let [one, two] = [1, 2].map(|threads| self.alone(&work, Some(threads), |all| all.frame));
                let simulated = [2, 4, 16, 64].map(|cores| {
                    let speed = self.runner.simulate(&work, cores);
                    speed
                        .inspect_err(|error| eprintln!("{} cannot be simulated: {error:.1500}", work.name))
                        .unwrap_or(f64::NAN)
                });
                self.subject_failed |= simulated.iter().any(|speed| speed.is_nan());
                let goal =
                    if is_engine { tables::verdict(GOAL_ON_16, simulated[2] >= GOAL_ON_16, "x") } else { "-".into() };
                let speeds = [one / two].into_iter().chain(simulated).map(|speed| format!("{}x", number(speed)));
                rows.push([work.name, number(one)].into_iter().chain(speeds).chain([goal]).collect());
            }
        }
        let columns =
            ["Work", "One thread, ms", "Measured on 2", "Simulated on 2", "On 4", "On 16", "On 64", "Goal on 16"];
        self.report +=
            &tables::table("A simulation of the speed-up on more cores, from recorded tasks", &columns, rows);
    }

    fn variants(&mut self) {
        const GOAL_IN_FRAMES: f64 = 0.5;
        let all = self
            .runner
            .compare(&Workload { after: Some("engine/one-material"), ..Workload::named("engine/materials") });
        self.subject_failed |= all[0].is_none();
        let row = |(index, (name, figures)): (usize, (&str, Option<Figures>))| {
            let Figures { frame, cpu_time, stall: [wall, cpu], .. } = figures?;
            let goal = if index == 0 {
                tables::verdict(GOAL_IN_FRAMES, wall / frame <= GOAL_IN_FRAMES, "")
            } else {
                "-".into()
            };
            let cells = [frame, wall, wall / frame, cpu / cpu_time].map(number);
            Some([name.into()].into_iter().chain(cells).chain([goal]).collect())
        };
        let rows: Vec<_> = self.names().into_iter().zip(all).enumerate().filter_map(row).collect();
        let columns = ["Driver", "A frame, ms", "Added, ms", "Added, in frames", "By CPU time", "Goal"];
        self.report += &tables::table("What sixty new material variants add to their first frame", &columns, rows);
    }

    fn tenfold(&mut self) {
        let mut rows = Vec::new();
        for (title, large) in [
            ("Draws", Workload { amount: 10, ..Workload::named("draws/sprites") }),
            ("Triangles", Workload { amount: 10, ..Workload::named("mesh/dense") }),
            ("Pixels", Workload { width: 4048, height: 2277, ..Workload::named("layers/minified") }),
        ] {
            if self.wants(&large.name) {
                let pair = self.runner.alone(&Workload::named(&large.name), None).zip(self.runner.alone(&large, None));
                self.subject_failed |= pair.is_none();
                let cells = pair.map_or([f64::NAN; 5], |(one, ten)| {
                    [one.frame, ten.frame, ten.frame / one.frame, one.peak_memory, ten.peak_memory]
                });
                rows.push([title.into()].into_iter().chain(cells.map(number)).collect());
            }
        }
        let columns = ["Of", "Once, ms", "Tenfold, ms", "Ratio", "Once, MB", "Tenfold, MB"];
        self.report += &tables::table("Ten times the work", &columns, rows);
    }

    fn footprint(&mut self) -> Result<(), Box<dyn Error>> {
        let idle =
            self.alone(&Workload { task: Task::Idle, ..Workload::named("draws/sprites") }, None, |all| all.cpu_time);
        let mut rows = vec![vec!["CPU time of an idle second, ms".into(), number(idle)]];
        if self.names()[0] == "vblank" {
            let stripped = tempfile::NamedTempFile::new()?;
            Program::without_driver("strip").arg(&self.library).arg("-o").arg(stripped.path()).succeed();
            rows.push(vec!["The stripped library, MB".into(), number(fs::metadata(&stripped)?.len() as f64 / 1e6)]);
        }
        self.report += &tables::table("Footprint", &["Figure", self.names()[0]], rows);
        Ok(())
    }
}

fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZeroUsize::get)
}
