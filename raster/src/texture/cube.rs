//! Cube maps: the face that a direction points at, and the texels across a face's edges.

use vblank_shader::ir::{Builder, Value};

const SIGN: u32 = 0x8000_0000;

/// For each face, the directions of its s and t coordinates and of the face itself.
const AXES: [[[i32; 3]; 3]; 6] = [
    [[0, 0, -1], [0, -1, 0], [1, 0, 0]],
    [[0, 0, 1], [0, -1, 0], [-1, 0, 0]],
    [[1, 0, 0], [0, 0, 1], [0, 1, 0]],
    [[1, 0, 0], [0, 0, -1], [0, -1, 0]],
    [[1, 0, 0], [0, -1, 0], [0, 0, 1]],
    [[-1, 0, 0], [0, -1, 0], [0, 0, -1]],
];

/// The bits of a seam, above the number of the face across it. They say how that face sees the shared edge.
const IS_HORIZONTAL: u32 = 1 << 3;
const IS_FAR: u32 = 1 << 4;
const IS_REVERSED: u32 = 1 << 5;

/// The face that each lane's direction points at.
#[derive(Clone, Copy)]
pub(super) struct Face {
    direction: [Value; 3],
    is_x: Value,
    is_y: Value,
    is_z: Value,
    sign: Value,
}

impl Face {
    /// "Cube Map Face Selection". Ties go to z and then to y, as the specification prefers.
    pub fn new(b: &Builder, direction: [Value; 3]) -> Self {
        let [x, y, z] = direction.map(|component| b.fabs(component));
        let is_z = b.fle(b.fmax(x, y), z);
        let is_y = b.and_not(b.fle(x, y), is_z);
        let major = b.select(is_z, direction[2], b.select(is_y, direction[1], direction[0]));
        Self { direction, is_x: b.not(b.or(is_y, is_z)), is_y, is_z, sign: b.and(major, SIGN) }
    }

    pub fn index(&self, b: &Builder) -> Value {
        b.or(b.or(b.and(self.is_y, 2), b.and(self.is_z, 4)), b.ushr(self.sign, 31))
    }

    /// "Cube Map Coordinate Transformation": from zero to one across the face.
    pub fn coordinates(&self, b: &Builder) -> [Value; 2] {
        let [s, t, major] = self.project(b, self.direction);
        [s, t].map(|along| b.fma(along, b.fdiv(0.5, major), 0.5))
    }

    /// "Cube Map Derivative Transformation": how the coordinates change as the direction changes by `change`.
    pub fn derivative(&self, b: &Builder, change: [Value; 3]) -> [Value; 2] {
        let (place, change) = (self.project(b, self.direction), self.project(b, change));
        let half = b.fdiv(0.5, place[2]);
        let growth = b.fmul(change[2], b.fadd(half, half));
        [0, 1].map(|axis| b.fmul(b.fnma(place[axis], growth, change[axis]), half))
    }

    /// A vector in the face's own [`AXES`].
    fn project(&self, b: &Builder, [x, y, z]: [Value; 3]) -> [Value; 3] {
        let signed = |value| b.xor(value, self.sign);
        let s = b.select(self.is_x, b.fneg(signed(z)), b.select(self.is_z, signed(x), x));
        let t = b.select(self.is_y, signed(z), b.fneg(y));
        [s, t, signed(b.select(self.is_z, z, b.select(self.is_y, y, x)))]
    }
}

/// What lies across the left, right, top or bottom `edge` of `face`.
fn seam(face: usize, edge: usize) -> u32 {
    let dot = |a: [i32; 3], b: [i32; 3]| (0..3).map(|i| a[i] * b[i]).sum::<i32>();
    let outwards = AXES[face][edge / 2].map(|component| if edge % 2 == 1 { component } else { -component });
    let other = AXES.iter().position(|axes| axes[2] == outwards).expect("a face points each way");
    let (along, back, [s, t, _]) = (AXES[face][1 - edge / 2], AXES[face][2], AXES[other]);
    let flag = |holds: bool, bit: u32| if holds { bit } else { 0 };
    other as u32
        | flag(dot(along, s) != 0, IS_HORIZONTAL)
        | flag(dot(back, s) + dot(back, t) > 0, IS_FAR)
        | flag(dot(along, s) + dot(along, t) < 0, IS_REVERSED)
}

/// "Cube Map Edge Handling": the x, y and face of a texel that may be one step off `face`. Off a corner, where only
/// three texels meet, this repeats one of them, which the specification allows.
pub(super) fn cross_seam(b: &Builder, [x, y]: [Value; 2], face: Value, size: Value) -> [Value; 3] {
    let last = b.isub(size, 1);
    let [near_x, near_y] = [x, y].map(|index| b.sclamp(index, 0, last));
    let stays_in_x = b.ieq(near_x, x);
    let stays = b.and(stays_in_x, b.ieq(near_y, y));
    let edge_shift = b.or(b.and(stays_in_x, 16), b.and(b.slt(0, b.select(stays_in_x, y, x)), 8));
    let seams = std::array::from_fn(|face| (0..4).map(|edge| seam(face % 6, edge) << (8 * edge)).sum());
    let seam = b.ushr(b.shuffle(b.lanes(seams), face), edge_shift);
    let has = |bit: u32| b.ieq(b.and(seam, bit), bit);

    let along = b.select(stays_in_x, near_x, near_y);
    let along = b.select(has(IS_REVERSED), b.isub(last, along), along);
    let across = b.and(has(IS_FAR), last);
    let moved = [b.select(has(IS_HORIZONTAL), along, across), b.select(has(IS_HORIZONTAL), across, along)];
    [b.select(stays, x, moved[0]), b.select(stays, y, moved[1]), b.select(stays, face, b.and(seam, 7))]
}
