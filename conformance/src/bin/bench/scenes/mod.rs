//! The work that the benchmark times: rows, each in a few variations.

mod atomics;
mod clear;
mod compute;
mod draws;
mod engine;
mod geometry;
mod layers;
mod maps;
mod mesh;
mod overdraw;
mod passes;
mod pipelines;
mod shader;
mod tessellation;
mod types;

use ash::vk;
use vblank_conformance::client::{Binding, Commands, Target, TargetSpec};
use vblank_conformance::{Gpu, Picture};

const BACKGROUND: [f32; 4] = [0.1, 0.12, 0.2, 1.0];

/// What a scene is built on.
pub struct Setup<'a> {
    pub gpu: &'a Gpu,
    pub target: &'a Target,
    /// Multiplies the number of draws or triangles.
    pub amount: u32,
}

/// One frame to record.
pub struct Frame<'a> {
    pub gpu: &'a Gpu,
    pub commands: &'a Commands<'a>,
    pub target: &'a Target,
    /// Moves the scene a little, so that no two frames in a row are alike.
    pub time: f32,
    /// Whether this is the untimed frame whose picture is compared.
    pub is_checked: bool,
}

pub type Scene = Box<dyn Fn(&Frame)>;

pub struct Variation {
    pub name: &'static str,
    pub format: vk::Format,
    pub attachments: TargetSpec,
    pub build: fn(&Setup) -> Scene,
}

pub struct Row {
    pub name: &'static str,
    pub title: &'static str,
    /// The speed to reach, as a multiple of the faster peer's.
    pub goal: f64,
    pub variations: &'static [Variation],
}

pub const ROWS: [Row; 13] = [
    clear::ROW,
    layers::ROW,
    draws::ROW,
    mesh::ROW,
    tessellation::ROW,
    geometry::ROW,
    shader::ROW,
    pipelines::ROW,
    compute::ROW,
    engine::ROW,
    overdraw::ROW,
    passes::ROW,
    atomics::ROW,
];

pub const ENGINE: Row = engine::ROW;

/// Apart from the others, because SwiftShader lacks its features.
pub const TYPES: Row = types::ROW;

impl Variation {
    const fn new(name: &'static str, attachments: TargetSpec, build: fn(&Setup) -> Scene) -> Self {
        Self { name, format: vk::Format::B8G8R8A8_UNORM, attachments, build }
    }
}

/// A mipmapped, trilinear texture of coloured squares with varying alpha. `size` is a power of two.
fn texture(gpu: &Gpu, format: vk::Format, size: u32, seed: u32) -> Binding {
    let level = |level: u32| {
        Picture::from_fn(size >> level, size >> level, |x, y| {
            let [x, y] = [x, y].map(|place| ((2 * place + 1) << level) * 128 / size);
            let is_light = (x ^ y) & 16 == 0;
            // Each level has a tint of its own, so that a wrong level of detail shows.
            let blue = (seed * 70 + level * 24) % 256;
            [x, if is_light { y } else { y / 3 }, blue, if is_light { 210 } else { 90 }].map(|channel| channel as u8)
        })
    };
    let levels: Vec<_> = (0..=size.ilog2()).map(level).collect();
    Binding::Texture(gpu.texture(format, &levels), gpu.sampler(vk::Filter::LINEAR))
}
