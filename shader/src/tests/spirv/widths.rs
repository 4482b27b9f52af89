//! Shaders with 8-, 16- and 64-bit types.

use super::programs::{check, results};
use super::*;
use crate::LANES;

pub const SOURCES: [[&str; 2]; 7] = [NARROW, HALVES, LONGS, DOUBLES, STORAGE, ATOMICS, SUBGROUPS];

pub fn extended(declarations: &str) -> String {
    let names = [
        "shader_explicit_arithmetic_types",
        "scalar_block_layout",
        "shader_atomic_int64",
        "shader_atomic_float",
        "shader_atomic_float2",
        "shared_memory_block",
        "shader_subgroup_extended_types_int8",
        "shader_subgroup_extended_types_int64",
        "buffer_reference2",
    ];
    names.map(|name| format!("#extension GL_EXT_{name} : require\n")).concat() + declarations
}

#[track_caller]
fn check_source([declarations, main]: [&str; 2], expected: impl Fn(i32) -> i32) {
    check(&extended(declarations), main, expected);
}

const NARROW: [&str; 2] = [
    "",
    "int8_t a = int8_t(i * 50), b = a / int8_t(-3) + (a >> 2);
    uint16_t c = uint16_t(a) * uint16_t(3), d = max(c, uint16_t(500)) >> 1;
    data[i] = int(pack32(u8vec4(b, a < int8_t(0), unpack8(d))));",
];

#[test]
fn narrow_integers_wrap_and_keep_their_signs() {
    check_source(NARROW, |i| {
        let a = (i * 50) as i8;
        let [low, high] = ((a as u16).wrapping_mul(3).max(500) >> 1).to_le_bytes();
        i32::from_le_bytes([(a / -3).wrapping_add(a >> 2) as u8, (a < 0).into(), low, high])
    });
}

const HALVES: [&str; 2] = [
    "",
    "precise float16_t sum = 2048.0hf + float16_t(i);
    f16vec2 v = f16vec2(3, 4) * float16_t(i);
    int exponent;
    frexp(sum * 4.0hf, exponent);
    data[i] = int(sum) * 10000 + int(length(v)) * 100 + exponent + int(isinf(sum * sum)) * 50;",
];

#[test]
fn halves_round_after_each_operation() {
    check_source(HALVES, |i| (2048 + [0, 0, 2, 4, 4, 4, 6, 8][i as usize]) * 10_000 + 500 * i + 14 + 50);
}

const LONGS: [&str; 2] = [
    "",
    "uint64_t x = 0x9e3779b97f4a7c15ul * uint64_t(i + 1);
    i64vec3 v = i64vec3(x >> (i * 9), int64_t(x) >> 40, x % 1000000007ul);
    v[i % 3] = -v.zxy[i / 3];
    v = mix(v, i64vec3(7), lessThan(v, i64vec3(0)));
    ivec2 halves = unpack32(v.x + v.y + v.z);
    data[i] = halves.x ^ halves.y;",
];

#[test]
fn long_vectors_are_indexed_by_component() {
    check_source(LONGS, |i| {
        let x = 0x9e37_79b9_7f4a_7c15u64.wrapping_mul(i as u64 + 1);
        let mut v = [(x >> (i * 9)) as i64, x as i64 >> 40, (x % 1_000_000_007) as i64];
        v[i as usize % 3] = -[v[2], v[0], v[1]][i as usize / 3];
        let sum: i64 = v.map(|x| if x < 0 { 7 } else { x }).into_iter().sum();
        sum as i32 ^ (sum >> 32) as i32
    });
}

const DOUBLES: [&str; 2] = [
    "",
    "double x = 1.0lf, whole;
    for (int k = 0; k < i; k++) x += 1e-12lf;
    dmat2 m = transpose(dmat2(2, 1, 0, 4));
    dvec2 back = inverse(m) * (m * dvec2(x, 3));
    data[i] = int(round((back.x - 1.0lf) * 1e14lf + modf(sqrt(back.y * 0.75lf), whole) * 2.0lf + whole * 1000.0lf));",
];

#[test]
fn doubles_keep_their_digits_through_loops_and_matrices() {
    check_source(DOUBLES, |i| 100 * i + 1001);
}

const STORAGE: [&str; 2] = [
    "struct Item { u8vec3 bytes; int16_t small; f16vec2 halves; uint64_t wide; };
    layout(binding = 0, scalar) buffer Items { layout(offset = 32) Item items[8]; };
    layout(buffer_reference, scalar, buffer_reference_align = 2) buffer Short { int16_t value; };
    layout(push_constant) uniform Push { uint64_t address; };",
    "items[i] = Item(u8vec3(i, 2, 3), int16_t(-i), f16vec2(0.5, i), uint64_t(i) << 40);
    items[i].bytes.y += uint8_t(255);
    barrier();
    Item other = items[7 - i];
    data[i] = int(other.bytes.x) + 10 * int(other.bytes.y + other.bytes.z) + 100 * int(other.halves.x * other.halves.y)
        + 1000 * int(other.wide >> 40) - 10000 * int(Short(address + 36 + 24 * i).value);",
];

#[test]
fn small_members_lie_side_by_side_in_buffers() {
    check_source(STORAGE, |i| 1001 * (7 - i) + 40 + (7 - i) / 2 * 100 + 10_000 * i);
}

const ATOMICS: [&str; 2] = [
    "shared First { uint64_t count; float16_t half_sum; float16_t untouched; float least; double sum; };
    shared Second { uvec2 count_words; };",
    "atomicAdd(count, 0x80000000ul);
    atomicAdd(half_sum, float16_t(i));
    atomicMin(least, float(2 - i));
    atomicAdd(sum, 0.25lf);
    barrier();
    data[i] = int(count_words.y) + 10 * int(half_sum + untouched) - 1000 * int(least) + 10000 * int(sum);",
];

#[test]
fn atomics_of_each_width_work_on_blocks_that_alias() {
    check_source(ATOMICS, |_| 4 + 280 + 5000 + 20_000);
}

const SUBGROUPS: [&str; 2] = [
    "",
    "data[i] = int(subgroupExclusiveMin(int8_t(-i))) + 1000 * int(subgroupAdd(0x80000000ul) >> 32)
        + 10000 * int(subgroupQuadSwapHorizontal(dvec3(0, 1, i)).z);",
];

#[test]
fn subgroup_operations_use_the_identity_of_their_type() {
    check_source(SUBGROUPS, |i| if i == 0 { 127 } else { 1 - i } + 4000 + 10_000 * (i ^ 1));
}

pub const SWITCH: [&str; 2] = [
    "%long = OpTypeInt 64 1\n%c32 = OpConstant %int 32\n%pair = OpTypeVector %int 2
    !0x0004116d %pair %threes %c3 ; OpConstantCompositeReplicateEXT, which older assemblers do not know",
    "%wide = OpSConvert %long %i
    %selector = OpShiftLeftLogical %long %wide %c32
    OpSelectionMerge %done None
    OpSwitch %selector %done 2 %done 0x200000000 %taken 0x500000000 %taken
    %taken = OpLabel
    %three = OpCompositeExtract %int %threes 1
    OpStore %mine %three
    OpBranch %done
    %done = OpLabel
    OpReturn",
];

#[test]
fn a_switch_compares_all_64_bits() {
    assert_eq!(results(&assembly(SWITCH[0], SWITCH[1]), &[]), [0, 1, 3, 3, 4, 3, 6, 7]);
}

#[test]
fn specialisation_constants_have_every_width() {
    let declarations = "layout(constant_id = 0) const int8_t a = int8_t(1);
        layout(constant_id = 1) const float16_t b = 1.0hf;
        layout(constant_id = 2) const uint64_t c = 1;
        layout(constant_id = 3) const double d = 1.0lf;
        const uint64_t e = c >> 32;";
    let words = compute(&extended(declarations), "data[i] = int(a) + int(b) + int(e) + int(d);");
    assert_eq!(results(&words, &[]), [3; LANES]);
    assert_eq!(results(&words, &[(0, 0xff), (1, 0x4d00), (2, 300 << 32), (3, 4000f64.to_bits())]), [4319; LANES]);
}

#[test]
fn fast_math_flags_decide_on_signed_zeros_and_contraction() {
    let result = |decorated: &str, flags: u32| {
        let declarations = format!(
            "%glsl = OpExtInstImport \"GLSL.std.450\"\n!0x00040047 {decorated} !40 !{flags} ; OpDecorate FPFastMathMode
            %float = OpTypeFloat 32\n%x = OpConstant %float 4097\n%y = OpConstant %float -16785408
            %minus_zero = OpConstant %float -0.0\n%zero = OpConstant %float 0"
        );
        let body = format!(
            "%least = OpExtInst %float %glsl NMin %minus_zero %zero
            %square = OpFMul %float %x %x\n%sum = OpFAdd %float %square %y
            %bits = OpBitcast %int {decorated}\nOpStore %mine %bits\nOpReturn"
        );
        results(&assembly(&declarations, &body), &[])[0] as u32
    };
    assert_eq!([0, 7].map(|flags| result("%least", flags)), [(-0f32).to_bits(), 0]);
    assert_eq!([0, 0x1_0000].map(|flags| result("%sum", flags)), [0, 1f32.to_bits()]);
}
