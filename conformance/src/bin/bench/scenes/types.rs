//! Compute work in 8-, 16- and 64-bit types. Each result is checked against the same calculation on the host.

use bytemuck::Pod;
use vblank_conformance::client::{Binding, Buffer};
use vblank_conformance::{Gpu, Random};

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation};
use crate::workload::reply_result;

pub const ROW: Row = Row {
    name: "types",
    title: "Types of 8, 16 and 64 bits",
    goal: 2.0,
    variations: &[
        Variation::new("half-product", TargetSpec::COLOR, half_product),
        Variation::new("int8-product", TargetSpec::COLOR, int8_product),
        Variation::new("double-bodies", TargetSpec::COLOR, double_bodies),
        Variation::new("hash64", TargetSpec::COLOR, hash64),
    ],
};

/// The rows and columns of each matrix.
const SIZE: usize = 256;
const TILE: usize = 16;

/// Runs the shader once, and gives what it wrote to the last of `buffers` and a scene that runs it again.
fn dispatch<T: Pod>(gpu: &Gpu, source: &str, buffers: &[Buffer], workgroups: [usize; 2]) -> (Vec<T>, Scene) {
    let bindings = gpu.bindings(&Vec::from_iter(buffers.iter().copied().map(Binding::Storage)));
    let header = "#extension GL_EXT_shader_explicit_arithmetic_types : require";
    let pipeline = gpu.compute(&format!("{header}\n#define SIZE {SIZE}\n#define TILE {TILE}\n{source}"), bindings);
    let workgroups = [workgroups[0] as u32, workgroups[1] as u32, 1];
    gpu.run(|commands| {
        commands.bind(&pipeline);
        commands.dispatch(workgroups);
    });
    let scene: Scene = Box::new(move |frame| {
        frame.commands.bind(&pipeline);
        frame.commands.dispatch(workgroups);
        frame.commands.barrier();
        if frame.is_checked {
            frame.commands.pass(frame.target, BACKGROUND, || {});
        }
    });
    let result = buffers[buffers.len() - 1].read();
    reply_result(bytemuck::cast_slice(&result));
    (result, scene)
}

/// Two matrices of random whole numbers from `-max` to `max`, and their product.
fn matrices(max: usize) -> [Vec<i32>; 3] {
    let mut random = Random::new(1);
    let [left, right] =
        [(); 2].map(|()| Vec::from_iter((0..SIZE * SIZE).map(|_| random.below(2 * max + 1) as i32 - max as i32)));
    let element = |at: usize| (0..SIZE).map(|k| left[at / SIZE * SIZE + k] * right[k * SIZE + at % SIZE]).sum();
    let product = (0..SIZE * SIZE).map(element).collect();
    [left, right, product]
}

const HALF_PRODUCT: &str = "
    layout(local_size_x = TILE, local_size_y = TILE) in;
    layout(binding = 0) readonly buffer Left { float16_t left[]; };
    layout(binding = 1) readonly buffer Right { float16_t right[]; };
    layout(binding = 2) writeonly buffer Product { float16_t product[]; };
    shared float16_t leftTile[TILE][TILE], rightTile[TILE][TILE];
    void main() {
        uint x = gl_LocalInvocationID.x, y = gl_LocalInvocationID.y;
        uint column = gl_GlobalInvocationID.x, row = gl_GlobalInvocationID.y;
        float16_t sum = 0.0hf;
        for (uint start = 0; start < SIZE; start += TILE) {
            leftTile[y][x] = left[row * SIZE + start + x];
            rightTile[y][x] = right[(start + y) * SIZE + column];
            barrier();
            for (uint k = 0; k < TILE; k++) sum += leftTile[y][k] * rightTile[k][x];
            barrier();
        }
        product[row * SIZE + column] = sum;
    }";

/// The elements are small whole numbers, so that every sum is exact whether or not a driver fuses it.
fn half_product(&Setup { gpu, .. }: &Setup) -> Scene {
    let half = |&whole: &i32| {
        let bits = (whole as f32).to_bits();
        (bits >> 16 & 0x8000 | ((bits & 0x7fff_ffff) >> 13).saturating_sub((127 - 15) << 10)) as u16
    };
    let [left, right, expected] = matrices(2).map(|matrix| Vec::from_iter(matrix.iter().map(half)));
    let buffers = [&left, &right, &left].map(|matrix| gpu.buffer(matrix));
    let (product, scene) = dispatch::<u16>(gpu, HALF_PRODUCT, &buffers, [SIZE / TILE; 2]);
    assert!(product == expected, "the product is wrong");
    scene
}

const INT8_PRODUCT: &str = "
    layout(local_size_x = TILE, local_size_y = TILE) in;
    layout(binding = 0) readonly buffer Left { i8vec4 left[]; };
    layout(binding = 1) readonly buffer Right { int8_t right[]; };
    layout(binding = 2) writeonly buffer Product { int8_t product[]; };
    void main() {
        uint column = gl_GlobalInvocationID.x, row = gl_GlobalInvocationID.y;
        int sum = 0;
        for (uint k = 0; k < SIZE; k += 4) {
            ivec4 four = ivec4(left[(row * SIZE + k) / 4]);
            for (uint i = 0; i < 4; i++) sum += four[i] * int(right[(k + i) * SIZE + column]);
        }
        product[row * SIZE + column] = int8_t(clamp((sum + 1024) >> 11, -128, 127));
    }";

/// Sums in 32 bits, and quantises the result to 8 again.
fn int8_product(&Setup { gpu, .. }: &Setup) -> Scene {
    let [left, right, sums] = matrices(127);
    let buffers = [&left, &right, &left].map(|matrix| gpu.buffer(&Vec::from_iter(matrix.iter().map(|&x| x as i8))));
    let (product, scene) = dispatch::<i8>(gpu, INT8_PRODUCT, &buffers, [SIZE / TILE; 2]);
    let expected = sums.iter().map(|sum| ((sum + 1024) >> 11).clamp(-128, 127) as i8);
    assert!(product.into_iter().eq(expected), "the product is wrong");
    scene
}

const BODIES: &str = "
    layout(local_size_x = 64) in;
    layout(binding = 0) readonly buffer Before { dvec4 before[]; };
    layout(binding = 1) writeonly buffer After { dvec4 after[]; };
    shared dvec4 others[64];
    void main() {
        dvec4 body = before[gl_GlobalInvocationID.x];
        dvec3 pull = dvec3(0);
        for (uint start = 0; start < before.length(); start += 64) {
            others[gl_LocalInvocationID.x] = before[start + gl_LocalInvocationID.x];
            barrier();
            for (uint k = 0; k < 64; k++) {
                dvec3 to = others[k].xyz - body.xyz;
                double square = dot(to, to) + 0.01lf;
                pull += to * (others[k].w / (square * sqrt(square)));
            }
            barrier();
        }
        after[gl_GlobalInvocationID.x] = dvec4(body.xyz + pull * 1e-4lf, body.w);
    }";

/// One step of gravity between all pairs of bodies, each of which is a position and a mass.
fn double_bodies(&Setup { gpu, .. }: &Setup) -> Scene {
    const COUNT: usize = 2048;
    let mut random = Random::new(2);
    let bodies = Vec::from_iter((0..COUNT).map(|_| [(); 4].map(|()| f64::from(random.between(0.0, 1.0)))));
    let (after, scene) =
        dispatch::<[f64; 4]>(gpu, BODIES, &[gpu.buffer(&bodies), gpu.buffer(&bodies)], [COUNT / 64, 1]);
    for (body, found) in bodies.iter().zip(after) {
        let mut expected = *body;
        for other in &bodies {
            let to = [0, 1, 2].map(|axis| other[axis] - body[axis]);
            let square = to.iter().map(|x| x * x).sum::<f64>() + 0.01;
            (0..3).for_each(|axis| expected[axis] += to[axis] * other[3] / (square * square.sqrt()) * 1e-4);
        }
        assert!((0..4).all(|axis| (found[axis] - expected[axis]).abs() < 1e-11), "{found:?}, not {expected:?}");
    }
    scene
}

const HASH: &str = "
    layout(local_size_x = 64) in;
    layout(binding = 0) readonly buffer Records { uint64_t words[]; };
    layout(binding = 1) writeonly buffer Hashes { uint64_t hashes[]; };
    void main() {
        uint64_t hash = 0;
        for (uint k = 0; k < 8; k++) {
            hash = (hash ^ words[gl_GlobalInvocationID.x * 8 + k]) * 0x9e3779b97f4a7c15ul;
            hash = (hash << 27 | hash >> 37) + 0x52dce729ul;
        }
        hash = (hash ^ hash >> 33) * 0xff51afd7ed558ccdul;
        hashes[gl_GlobalInvocationID.x] = hash ^ hash >> 29;
    }";

/// A multiply-and-rotate hash of records of 64 bytes.
fn hash64(&Setup { gpu, .. }: &Setup) -> Scene {
    const COUNT: usize = 1 << 17;
    let mut random = Random::new(3);
    let records = Vec::from_iter((0..COUNT).map(|_| [(); 8].map(|()| random.bits())));
    let buffers = [gpu.buffer(&records), gpu.buffer(&vec![0u64; COUNT])];
    let (hashes, scene) = dispatch::<u64>(gpu, HASH, &buffers, [COUNT / 64, 1]);
    let absorb = |hash: u64, word: u64| {
        (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(27).wrapping_add(0x52dc_e729)
    };
    let expected = records.into_iter().map(|record| {
        let hash = record.into_iter().fold(0, absorb);
        let hash = (hash ^ hash >> 33).wrapping_mul(0xff51_afd7_ed55_8ccd);
        hash ^ hash >> 29
    });
    assert!(hashes.into_iter().eq(expected), "a hash is wrong");
    scene
}
