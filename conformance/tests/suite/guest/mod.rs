//! The driver as a guest in someone else's process, under the system's loader and a newer one.

mod caller;
mod failures;
pub mod heap;
mod lifetime;
mod scarcity;

use std::fs;
use std::path::PathBuf;

use ash::vk;
use vblank_conformance::client::{Commands, Graphics, Options, Pipeline, Target, TargetSpec};
use vblank_conformance::{Finished, Gpu, NEWER_LOADER, Picture, Program, isolated, parameter};

/// A program for each loader that runs `body`.
fn under_both_loaders(body: fn()) -> [Program; 2] {
    // Layers such as Mesa's device selection would bring threads and leaks of their own.
    let program = |loader| isolated(body).env("LOADER", loader).env("VK_LOADER_LAYERS_DISABLE", "~implicit~");
    ["libvulkan.so.1", NEWER_LOADER].map(|loader| program(loader).env("VBLANK_THREADS", "3"))
}

/// Runs `body` under each loader, and gives what it printed.
fn with_both_loaders(body: fn(), adjust: impl Fn(Program) -> Program) -> [Finished; 2] {
    under_both_loaders(body).map(|program| adjust(program).succeed())
}

fn open_with(options: Options) -> Gpu {
    Gpu::with(Options {
        loader: Some(&parameter::<String>("LOADER")),
        features: options.features.into_iter().map(|feature| feature as _).collect(),
        ..options
    })
}

fn open() -> Gpu {
    open_with(Options::default())
}

/// A gradient that is large enough for several workers to draw.
struct Scene {
    target: Target,
    pipeline: Pipeline,
}

impl Scene {
    const SIZE: [u32; 2] = [256, 16];

    fn new(gpu: &Gpu) -> Self {
        let fragment = "
            layout(location = 0) out vec4 color;
            void main() { color = vec4(floor(gl_FragCoord.xy) / 255.0, 0.2, 1); }";
        let target = gpu.target(Self::SIZE[0], Self::SIZE[1], TargetSpec::COLOR);
        let pipeline = gpu.graphics(&target, gpu.bindings(&[]), Graphics::new(Graphics::FULL_SCREEN, fragment));
        Self { target, pipeline }
    }

    fn draw(&self, commands: &Commands) {
        commands.pass(&self.target, [0.0; 4], || {
            commands.bind(&self.pipeline);
            commands.draw(3, 1);
        });
    }

    /// Submits more work than can finish before the caller's next step.
    fn keep_busy(&self, gpu: &Gpu) {
        let commands = gpu.record(|commands| (0..200).for_each(|_| self.draw(commands)));
        gpu.submit(&[commands; 10], &[], &[], vk::Fence::null()).unwrap();
    }

    fn check(&self, gpu: &Gpu) {
        gpu.run(|commands| self.draw(commands));
        self.assert_drawn(gpu);
    }

    fn assert_drawn(&self, gpu: &Gpu) {
        let expected = Picture::from_fn(Self::SIZE[0], Self::SIZE[1], |x, y| [x as u8, y as u8, 51, 255]);
        assert!(gpu.picture(&self.target.color) == expected, "the gradient is wrong");
    }
}

fn render_once() {
    let gpu = open();
    Scene::new(&gpu).check(&gpu);
}

/// Runs `body` with a lower soft limit.
fn with_limit<T>(resource: libc::__rlimit_resource_t, limit: u64, body: impl FnOnce() -> T) -> T {
    let mut before = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: each call gets a valid structure.
    unsafe {
        assert_eq!(libc::getrlimit(resource, &mut before), 0);
        assert_eq!(libc::setrlimit(resource, &libc::rlimit { rlim_cur: limit, ..before }), 0);
        let result = body();
        assert_eq!(libc::setrlimit(resource, &before), 0);
        result
    }
}

fn entries(folder: &str) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// A field of a `status` file under `/proc`.
fn field<'a>(status: &'a str, name: &str) -> &'a str {
    let line = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
    line.and_then(|line| line.split_whitespace().next()).unwrap_or_else(|| panic!("no {name} in {status}"))
}

/// The `status` file of each of the driver's threads.
fn driver_threads() -> Vec<String> {
    let statuses =
        entries("/proc/self/task").into_iter().filter_map(|task| fs::read_to_string(task.join("status")).ok());
    statuses.filter(|status| field(status, "Name").starts_with("vblank-")).collect()
}
