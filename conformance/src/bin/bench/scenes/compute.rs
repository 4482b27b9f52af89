//! Workgroup memory and barriers.

use vblank_conformance::Random;
use vblank_conformance::client::{Binding, Graphics};

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation};

pub const ROW: Row = Row {
    name: "compute",
    title: "A tiled matrix product",
    goal: 3.0,
    variations: &[
        Variation::new("tile16", TargetSpec::COLOR, |setup| product(setup, 16, 1)),
        Variation::new("tile8", TargetSpec::COLOR, |setup| product(setup, 8, 1)),
        Variation::new("four-rows", TargetSpec::COLOR, |setup| product(setup, 32, 4)),
    ],
};

const SIZE: u32 = 256;

const PRODUCT: &str = "
    layout(local_size_x = TILE, local_size_y = TILE / ROWS) in;
    layout(push_constant) uniform Shape { uint size; };
    layout(binding = 0) readonly buffer Left { float left[]; };
    layout(binding = 1) readonly buffer Right { float right[]; };
    layout(binding = 2) writeonly buffer Product { float product[]; };
    shared float leftTile[TILE][TILE], rightTile[TILE][TILE];
    void main() {
        uint x = gl_LocalInvocationID.x, y = gl_LocalInvocationID.y * ROWS;
        uint column = gl_GlobalInvocationID.x, row = gl_GlobalInvocationID.y * ROWS;
        float sums[ROWS];
        for (uint i = 0; i < ROWS; i++) sums[i] = 0.0;
        for (uint start = 0; start < size; start += TILE) {
            for (uint i = 0; i < ROWS; i++) {
                leftTile[y + i][x] = left[(row + i) * size + start + x];
                rightTile[y + i][x] = right[(start + y + i) * size + column];
            }
            barrier();
            for (uint k = 0; k < TILE; k++) {
                for (uint i = 0; i < ROWS; i++) sums[i] += leftTile[y + i][k] * rightTile[k][x];
            }
            barrier();
        }
        for (uint i = 0; i < ROWS; i++) product[(row + i) * size + column] = sums[i];
    }";

const SHOW: &str = "
    layout(push_constant) uniform Shape { uint size; };
    layout(binding = 2) readonly buffer Product { float product[]; };
    layout(location = 0) out vec4 color;
    void main() {
        uvec2 place = uvec2(gl_FragCoord.xy) % size;
        color = vec4(vec3(0.5 + product[place.y * size + place.x] / 24.0), 1);
    }";

/// Each invocation computes `rows` elements of a `tile` by `tile` block.
fn product(&Setup { gpu, .. }: &Setup, tile: u32, rows: u32) -> Scene {
    let mut random = Random::new(1);
    let mut matrix = || gpu.buffer(&Vec::from_iter((0..SIZE * SIZE).map(|_| random.between(-1.0, 1.0))));
    let bindings = gpu.bindings(&[matrix(), matrix(), matrix()].map(Binding::Storage));
    let pipeline = gpu.compute(&format!("#define TILE {tile}\n#define ROWS {rows}\n{PRODUCT}"), bindings);
    Box::new(move |frame| {
        let commands = frame.commands;
        commands.bind(&pipeline);
        commands.push(&pipeline, &[SIZE]);
        commands.dispatch([SIZE / tile, SIZE / tile, 1]);
        commands.barrier();
        if frame.is_checked {
            let show = frame.gpu.graphics(frame.target, bindings, Graphics::new(Graphics::FULL_SCREEN, SHOW));
            commands.pass(frame.target, BACKGROUND, || {
                commands.bind(&show);
                commands.draw(3, 1);
            });
        }
    })
}
