//! The draw path and compute, against values worked out from the specification.
//!
//! Every test runs on both back ends and on several thread counts, which must all give the same bytes.

mod clipping;
mod counting;
mod coverage;
mod feedback;
mod fragments;
mod geometry;
mod lines;
mod ordering;
mod primitives;
mod shading;
mod tessellation;
mod visibility;

use vblank_conformance::client::{Commands, Graphics, Target, TargetSpec};
use vblank_conformance::{Gpu, Picture, Rgba, isolated, reply};

/// Several tiles each way, and powers of two, so that pixel coordinates are exact in clip space.
const WIDTH: u32 = 256;
const HEIGHT: u32 = 128;

const CLEAR: Rgba = [0; 4];
const RED: Rgba = [255, 0, 0, 255];
const GREEN: Rgba = [0, 255, 0, 255];
const BLUE: Rgba = [0, 0, 255, 255];

const VERTEX: &str = "
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 tint;
    layout(location = 0) out vec4 color;
    void main() { gl_Position = position; gl_PointSize = 1.0; color = tint; }";

const FRAGMENT: &str = "
    layout(location = 0) in vec4 tint;
    layout(location = 0) out vec4 color;
    void main() { color = tint; }";

/// A clip-space position and a colour.
type Vertex = [[f32; 4]; 2];

/// Runs `body` under each setting, and requires the same reply from all.
#[track_caller]
fn everywhere(body: fn()) {
    let settings = [("auto", "1"), ("avx2", "5"), ("portable", "2")];
    let run = |(simd, threads)| isolated(body).env("VBLANK_SIMD", simd).env("VBLANK_THREADS", threads).succeed().reply;
    let replies = settings.map(run);
    assert!(!replies[0].is_empty(), "the test rendered nothing");
    for (setting, reply) in settings.iter().zip(&replies) {
        assert!(*reply == replies[0], "{setting:?} and {:?} give different bytes", settings[0]);
    }
}

/// A vertex at a place in pixels and a depth.
fn at(x: f32, y: f32, depth: f32, color: Rgba) -> Vertex {
    let position = [x * 2.0 / WIDTH as f32 - 1.0, y * 2.0 / HEIGHT as f32 - 1.0, depth, 1.0];
    [position, color.map(|channel| f32::from(channel) / 255.0)]
}

/// Two triangles that are clockwise on the screen.
fn rectangle([left, top, right, bottom]: [f32; 4], depth: f32, color: Rgba) -> [Vertex; 6] {
    [(left, top), (right, top), (left, bottom), (left, bottom), (right, top), (right, bottom)]
        .map(|(x, y)| at(x, y, depth, color))
}

fn whole(depth: f32, color: Rgba) -> [Vertex; 6] {
    rectangle([0.0, 0.0, WIDTH as f32, HEIGHT as f32], depth, color)
}

/// A pipeline that shows the colours of its [`Vertex`]es.
fn plain() -> Graphics<'static> {
    Graphics { attributes: &[4, 4], ..Graphics::new(VERTEX, FRAGMENT) }
}

fn expected(pixel: impl FnMut(u32, u32) -> Rgba) -> Picture {
    Picture::from_fn(WIDTH, HEIGHT, pixel)
}

/// `color` in the given columns and rows, and nothing elsewhere.
fn block(columns: std::ops::Range<u32>, rows: std::ops::Range<u32>, color: Rgba) -> Picture {
    expected(|x, y| if columns.contains(&x) && rows.contains(&y) { color } else { CLEAR })
}

struct Canvas {
    gpu: Gpu,
    target: Target,
}

impl Canvas {
    fn new(spec: TargetSpec) -> Self {
        Self::on(Gpu::new(), spec)
    }

    fn on(gpu: Gpu, spec: TargetSpec) -> Self {
        Self { target: gpu.target(WIDTH, HEIGHT, spec), gpu }
    }

    /// The picture of one pass, which also joins the reply.
    fn render(&self, record: impl FnOnce(&Commands)) -> Picture {
        self.gpu.run(|commands| commands.pass(&self.target, [0.0; 4], || record(commands)));
        let picture = self.gpu.picture(&self.target.color);
        reply(picture.bytes());
        picture
    }

    fn bind(&self, commands: &Commands, spec: Graphics, vertices: &[Vertex]) {
        commands.bind(&self.gpu.graphics(&self.target, self.gpu.bindings(&[]), spec));
        commands.vertex_buffer(0, &self.gpu.buffer(vertices));
    }

    /// The picture of some draws.
    fn draw(&self, draws: &[(Graphics, &[Vertex])]) -> Picture {
        self.render(|commands| {
            for &(spec, vertices) in draws {
                self.bind(commands, spec, vertices);
                commands.draw(vertices.len() as u32, 1);
            }
        })
    }
}
