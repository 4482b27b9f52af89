//! Timing one scene on a headless swapchain, in a process of its own.

use std::time::{Duration, Instant};
use std::{env, process, thread};

use ash::vk;
use clap::ValueEnum;
use vblank_conformance::client::{Buffer, Options};
use vblank_conformance::{Gpu, Picture, Program, instruction_count, parameter, reply};

use crate::sample::{Sample, SceneTimes, clock, milliseconds, peak_memory, watch};
use crate::scenes::{Frame, ROWS, Scene, Setup, TYPES, Variation};

/// Set in the measuring process, to the name of its workload.
pub const VARIABLE: &str = "BENCH_WORKLOAD";

/// A scene and its size.
#[derive(Clone)]
pub struct Workload {
    /// `row/variation`.
    pub name: String,
    pub width: u32,
    pub height: u32,
    pub amount: u32,
    pub task: Task,
    /// A scene with the same attachments that is drawn beforehand.
    pub after: Option<&'static str>,
}

/// What the process does with its scene.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Task {
    Time,
    /// Measures the CPU time of a second with no frames, after the last one, in place of that of a frame.
    Idle,
    /// Draws the checked frame alone.
    Draw,
    /// Draws the checked frame, and counts the instructions of another.
    Count,
}

impl Task {
    fn of_this_process() -> Self {
        Self::from_str(&parameter::<String>("BENCH_TASK"), true).expect("a known task")
    }

    fn is_timed(self) -> bool {
        matches!(self, Self::Time | Self::Idle)
    }
}

/// Adds a result that the picture does not show to the bytes that must be the same on every processor.
pub fn reply_result(bytes: &[u8]) {
    if !Task::of_this_process().is_timed() {
        reply(bytes);
    }
}

impl Workload {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), width: 1280, height: 720, amount: 1, task: Task::Time, after: None }
    }

    pub fn program(&self, seconds: f64) -> Program {
        let program = Program::without_driver(env::current_exe().expect("the path of this program"));
        self.describe(program).env("BENCH_SECONDS", seconds.to_string())
    }

    /// Makes a build of this program the measuring process.
    pub fn describe(&self, program: Program) -> Program {
        program
            .env(VARIABLE, &self.name)
            .env("BENCH_WIDTH", self.width.to_string())
            .env("BENCH_HEIGHT", self.height.to_string())
            .env("BENCH_AMOUNT", self.amount.to_string())
            .env("BENCH_AFTER", self.after.unwrap_or_default())
            .env("BENCH_TASK", format!("{:?}", self.task))
    }

    /// The picture that ends a reply.
    pub fn picture(&self, reply: &[u8]) -> Picture {
        Picture::from_bytes(self.width, self.height, &reply[reply.len() - (self.width * self.height * 4) as usize..])
    }

    /// Runs a [`Workload::program`] that has been given its driver.
    pub fn sample(&self, program: Program) -> Result<Sample, String> {
        let (finished, _) = watch(program.env("BENCH_START", clock(libc::CLOCK_MONOTONIC).to_string()))?;
        let picture = self.picture(&finished.reply);
        let numbers = &finished.reply[..finished.reply.len() - picture.bytes().len()];
        let numbers: Vec<f64> = bytemuck::pod_collect_to_vec(numbers);
        let (&[first_frame, cpu_time, peak_memory, wall, cpu, application, start, end], frames) =
            numbers.split_first_chunk().ok_or("the reply is too short")?;
        let scene = SceneTimes { first_draw: [wall, cpu], application, period: [start, end] };
        Ok(Sample { frames: frames.into(), cpu_time, first_frame, peak_memory, picture: Some(picture), scene })
    }
}

fn variation(name: &str) -> &'static Variation {
    let (row, variation) = name.split_once('/').expect("a row and a variation");
    let row = ROWS.iter().chain([&TYPES]).find(|candidate| candidate.name == row).expect("a known row");
    row.variations.iter().find(|candidate| candidate.name == variation).expect("a known variation")
}

/// The measuring process. A frame is an acquire, recording, a submission, a present and a wait for the queue.
pub fn measure() {
    let name: String = parameter(VARIABLE);
    let after = Some(parameter::<String>("BENCH_AFTER")).filter(|name| !name.is_empty()).map(|name| variation(&name));
    let variation = variation(&name);
    let (width, height) = (parameter("BENCH_WIDTH"), parameter("BENCH_HEIGHT"));
    let mut indexing =
        vk::PhysicalDeviceDescriptorIndexingFeatures::default().shader_sampled_image_array_non_uniform_indexing(true);
    let options = Options { features: vec![&mut indexing], ..Options::default() };
    let gpu = &if name.starts_with(TYPES.name) { Gpu::with_all_widths(options) } else { Gpu::with(options) };
    let surface = gpu.headless_surface();
    let swapchain = surface.swapchain(vk::Extent2D { width, height }, |info| info.image_format(variation.format));
    let swapchain = swapchain.expect("a swapchain");
    let first = gpu.target_on(swapchain.images[0], variation.attachments);
    let targets: Vec<_> = swapchain.images.iter().map(|&image| gpu.retarget(&first, image)).collect();
    let setup = Setup { gpu, target: &first, amount: parameter("BENCH_AMOUNT") };
    let scene = (variation.build)(&setup);
    let draw_scene = |scene: &Scene, number: usize, copy: Option<&Buffer>| {
        let frame = swapchain.frame(|commands, image| {
            let target = targets.iter().find(|target| target.color.handle == image.handle).expect("a known image");
            scene(&Frame { gpu, commands, target, time: (number % 16) as f32 / 16.0, is_checked: copy.is_some() });
            if let Some(buffer) = copy {
                commands.barrier();
                commands.download(image, buffer);
            }
        });
        frame.expect("a presented frame");
    };
    let draw = |number, copy: Option<&Buffer>| draw_scene(&scene, number, copy);

    if let Some(earlier) = after.map(|variation| (variation.build)(&setup)) {
        (0..=targets.len()).for_each(|number| draw_scene(&earlier, number, None));
    }
    let task = Task::of_this_process();
    if task.is_timed() {
        reply(bytemuck::cast_slice(&time_frames(task, targets.len(), |number| draw(number, None))));
    }
    let buffer = gpu.buffer(&vec![0u32; (width * height) as usize]);
    draw(0, Some(&buffer));
    reply(Picture { width, height, pixels: buffer.read() }.swap_red_and_blue().bytes());
    if task == Task::Count {
        instruction_count::measure(|| draw(1, None));
    }
}

/// The time to the first frame, the CPU time, the peak memory, the [`SceneTimes`], and then the time of each frame.
fn time_frames(task: Task, images: usize, draw: impl Fn(usize)) -> Vec<f64> {
    let clocks = || [libc::CLOCK_MONOTONIC, libc::CLOCK_PROCESS_CPUTIME_ID, libc::CLOCK_THREAD_CPUTIME_ID].map(clock);
    let before = clocks();
    draw(0);
    let drawn = clocks();
    let first_frame = drawn[0] - parameter::<f64>("BENCH_START");
    let [wall, cpu] = [0, 1].map(|clock| drawn[clock] - before[clock]);
    // The first use of each swapchain image pays for its pages.
    (1..images).for_each(&draw);
    let seconds: f64 = parameter("BENCH_SECONDS");
    let (start, mut frames) = (clocks(), Vec::new());
    while frames.len() < 3 || clock(libc::CLOCK_MONOTONIC) - start[0] < seconds * 1e3 {
        let before = Instant::now();
        draw(frames.len());
        frames.push(milliseconds(before.elapsed()));
    }
    let end = clocks();
    let [busy, application] = [1, 2].map(|clock| (end[clock] - start[clock]) / frames.len() as f64);
    let cpu_time = if task == Task::Idle { idle_cpu_time() } else { busy };
    let memory = peak_memory(process::id()).unwrap_or(f64::NAN);
    [&[first_frame, cpu_time, memory, wall, cpu, application, start[0], end[0]], &frames[..]].concat()
}

fn idle_cpu_time() -> f64 {
    thread::sleep(Duration::from_millis(100));
    let start = clock(libc::CLOCK_PROCESS_CPUTIME_ID);
    thread::sleep(Duration::from_secs(1));
    clock(libc::CLOCK_PROCESS_CPUTIME_ID) - start
}
