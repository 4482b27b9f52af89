//! Valid shaders, with the words that each lane must store.

use super::*;
use crate::tests::bounds::checks_left;
use crate::tests::{BACKENDS, run};
use crate::{LANES, Routine};

/// The first word of each lane, after a run in which word `n` of the buffer starts as `n`.
pub fn results(words: &[u32], specialization: &[(u32, u64)]) -> [i32; LANES] {
    let function = emit(&shader(words, ExecutionModel::GLCompute, specialization).unwrap()).unwrap();
    let memory: Vec<u32> = (0..BUFFER_WORDS as u32).chain([0; 64]).collect();
    let [first, second] = BACKENDS.map(|backend| {
        let memory = run(&Routine::compile(function.clone(), backend), &memory);
        std::array::from_fn(|lane| memory[lane] as i32)
    });
    assert_eq!(first, second, "the back ends differ");
    first
}

#[track_caller]
pub fn check(declarations: &str, main: &str, expected: impl Fn(i32) -> i32) {
    let (words, expected) = (compute(declarations, main), std::array::from_fn(|lane| expected(lane as i32)));
    assert_eq!(results(&words, &[]), expected);
    assert_eq!(results(&optimised(&words), &[]), expected, "once optimised");
}

pub const BRANCHES: [&str; 2] = [
    "int search(int n, inout int calls) {
        calls++;
        for (int k = 0; ; k++) {
            if (k % 3 == 1) continue;
            if (k * k > n) return k;
        }
    }",
    "int calls = 0, sum = 0;
    do {
        switch ((i + calls) % 5) {
            case 0: sum += 1;
            case 1: sum += 10; break;
            case 2: case 4: if (i > 3) continue; sum += 100;
            default: sum += 1000;
        }
        sum += 10000;
    } while (search(i * 3, calls) > calls);
    data[i] = sum;",
];

#[test]
fn lanes_take_their_own_ways_through_loops_switches_and_calls() {
    check(BRANCHES[0], BRANCHES[1], |i| {
        let rounds = (0..).find(|k| k % 3 != 1 && k * k > i * 3).unwrap();
        let round = |calls| match (i + calls) % 5 {
            0 => 10011,
            1 => 10010,
            2 | 4 if i > 3 => 0,
            2 | 4 => 11100,
            _ => 11000,
        };
        (0..rounds).map(round).sum()
    });
}

#[test]
fn phis_that_swap_are_read_before_they_are_set() {
    let main = "int a = 1, b = 2; for (int k = 0; k < i; k++) { int t = a; a = b; b = t; } data[i] = 10 * a + b;";
    check("", main, |i| [12, 21][i as usize % 2]);
}

#[test]
fn floats_out_of_range_convert_to_the_nearest_integer() {
    const INPUTS: [f32; LANES] = [-1e20, -3e9, -7.5, 0.9, 2_147_483_648.0, 4e9, 4_294_967_296.0, 1e20];
    let inputs = format!("const float inputs[8] = {{ {} }};", INPUTS.map(|x| format!("{x:?}")).join(", "));
    check(&inputs, "data[i] = int(inputs[i]);", |i| INPUTS[i as usize] as i32);
    check(&inputs, "data[i] = int(uint(inputs[i]));", |i| INPUTS[i as usize] as u32 as i32);
}

pub const ARRAYS: [&str; 2] = [
    "const ivec2 table[3] = { ivec2(1, 2), ivec2(3, 4), ivec2(5, 6) };
    struct Pair { ivec3 v; int list[5]; };
    shared int exchanged[8];",
    "Pair pairs[2];
    for (int k = 0; k < 10; k++) pairs[k / 5].list[k % 5] = k * k;
    ivec4 v = ivec4(0);
    v[i % 4] = 7;
    exchanged[i] = pairs[i % 2].list[i / 2];
    barrier();
    data[i] = exchanged[7 - i] * 100 + table[i % 3].y * 10 + v.y;",
];

#[test]
fn arrays_take_an_index_from_each_lane() {
    check(ARRAYS[0], ARRAYS[1], |i| {
        ((7 - i) % 2 * 5 + (7 - i) / 2).pow(2) * 100 + (i % 3 + 1) * 20 + i32::from(i % 4 == 1) * 7
    });
}

#[test]
fn counted_loops_unroll_so_that_their_arrays_stay_in_registers() {
    let main = "int grid[3][3], found = 0;
        for (int y = 0; y < 3; y++) for (int x = 0; x < 3; x++) grid[y][x] = data[16 + x] * y;
        for (; found < 3; found++) if (grid[found][1] > 5 * i) break;
        data[i] = found;";
    check("", main, |i| (0..3).find(|y| 17 * y > 5 * i).unwrap_or(3));
    let function = emit(&shader(&compute("", main), ExecutionModel::GLCompute, &[]).unwrap()).unwrap();
    assert_eq!(crate::passes::run(function).private_words, 0);
}

pub const LAYOUTS: [&str; 2] = [
    "layout(binding = 0, std140) uniform Block { layout(offset = 64, row_major) mat2x3 rows; mat2 columns[2]; };",
    "mat2x3 copy = rows;
    data[i] = floatBitsToInt(copy[1].z) * 10000 + floatBitsToInt(rows[i % 2][i % 3]) * 100
        + floatBitsToInt(columns[i / 4][i % 2].y);",
];

#[test]
fn matrices_follow_their_layout() {
    check(LAYOUTS[0], LAYOUTS[1], |i| 250_000 + (16 + i % 3 * 4 + i % 2) * 100 + 28 + i / 4 * 8 + i % 2 * 4 + 1);
}

#[test]
fn accesses_outside_a_buffer_read_zero_and_write_nothing() {
    let main = "data[64 + i] = 9; data[-1 - i] = 9; data[i] = data[60 + i] + data[i - 100] + data[i << 26 | 999] + data.length();";
    check("", main, |i| 64 + if i < 4 { 60 + i } else { 0 });
    check("shared int few[4];", "few[i] = 5; barrier(); data[i] = few[i] + few[i - 1000000];", |i| {
        if i < 4 { 5 } else { 0 }
    });
}

#[test]
fn workgroup_memory_is_checked_only_where_an_index_may_not_fit() {
    // The push constants and buffers of these tests are checked too, so only constant indices go into them.
    let checks = |main: &str| {
        let words = compute("shared int tile[200];", &format!("int n = data[0], sum = 0; {main} data[0] = sum;"));
        checks_left(emit(&shader(&words, ExecutionModel::GLCompute, &[]).unwrap()).unwrap())
    };
    assert_eq!(checks("tile[i] = 1; sum = tile[199 - i] + tile[n & 127] + tile[clamp(n, 0, 199)];"), 0);
    assert_eq!(checks("for (int k = 0; k < 200; k++) sum += tile[k];"), 0);
    assert_eq!(checks("for (int k = i; k < 200; k += 8) tile[k] = n;"), 0);
    assert_eq!(checks("if (uint(n) < 193) sum = tile[n + i];"), 0);

    assert_eq!(checks("sum = tile[n];"), 1);
    assert_eq!(checks("sum = tile[193 + i];"), 1);
    assert_eq!(checks("for (int k = 0; k <= 200; k++) sum += tile[k];"), 1);
    assert_eq!(checks("if (n < 200) sum = tile[n];"), 1);
    assert_eq!(checks("if (uint(n) < 200) tile[n] = 1; sum = tile[n];"), 1);
}

pub const ADDRESSES: [&str; 2] = [
    "#extension GL_EXT_nonuniform_qualifier : require
    layout(buffer_reference) buffer Words { int at[]; };
    layout(push_constant) uniform Push { uvec2 address; };
    layout(binding = 0) buffer Many { int first; } many[4];",
    "uint carry, low = uaddCarry(address.x, 16 * (i % 3), carry);
    data[i] = Words(uvec2(low, address.y + carry)).at[10 + i] * 100 + many[nonuniformEXT(1 + i % 3)].first;",
];

#[test]
fn each_lane_may_name_its_own_buffer() {
    check(ADDRESSES[0], ADDRESSES[1], |i| (i % 3 * 4 + 10 + i) * 100 + 8 * (1 + i % 3));
}

#[test]
fn atomics_run_in_lane_order() {
    check("", "data[i] = atomicAdd(data[20], i) * 100 + atomicCompSwap(data[30], 30 + i, 31 + i);", |i| {
        (20 + i * (i - 1) / 2) * 100 + 30 + i
    });
}

pub const ATOMICS: [&str; 2] = [
    "shared int bins[40];",
    "for (int k = i; k < 40; k += 8) bins[k] = k;
    barrier();
    int old = atomicAdd(bins[i & 1], 10) + atomicMin(bins[39], 30 - i) * 100 + atomicExchange(bins[36 + i], 0) * 10000;
    data[i] = old + atomicOr(data[16], 1 << i) * 1000000;",
];

#[test]
fn atomics_on_workgroup_memory_stay_inside_it() {
    check(ATOMICS[0], ATOMICS[1], |i| {
        let (least, exchanged) = (if i == 0 { 39 } else { 31 - i }, [36, 37, 38, 23, 0, 0, 0, 0][i as usize]);
        i % 2 + i / 2 * 10 + least * 100 + exchanged * 10_000 + (16 | ((1 << i) - 1)) * 1_000_000
    });
}

pub const SUBGROUPS: [&str; 2] = [
    "",
    "int r = 0;
    if (i % 3 != 0) {
        r = subgroupAdd(i) * 1000000 + subgroupExclusiveAdd(i) * 10000 + subgroupClusteredMax(i, 4) * 1000
            + subgroupBroadcastFirst(i) * 100 + int(subgroupBallotInclusiveBitCount(subgroupBallot(i > 1))) * 10
            + int(subgroupAll(i > 0) && !subgroupAllEqual(i) && subgroupElect());
    }
    data[i] = subgroupQuadSwapHorizontal(r);",
];

#[test]
fn subgroup_operations_leave_out_inactive_lanes() {
    let active = [1, 2, 4, 5, 7];
    check(SUBGROUPS[0], SUBGROUPS[1], |lane| {
        let i = lane ^ 1;
        let (before, counted) = (active.iter().filter(|&&k| k < i), active.iter().filter(|&&k| k > 1 && k <= i));
        let parts =
            [19_000_100, before.sum::<i32>() * 10000, if i < 4 { 2000 } else { 7000 }, counted.count() as i32 * 10];
        if i % 3 == 0 { 0 } else { parts.iter().sum::<i32>() + i32::from(i == 1) }
    });
}

#[test]
fn a_product_fuses_with_a_sum_unless_it_is_precise() {
    let main = |qualifier| {
        format!("float x = 4097.0 + float(data[0]); {qualifier} float y = x * x - 16785408.0; data[i] = int(y);")
    };
    check("", &main(""), |_| 1);
    check("", &main("precise"), |_| 0);
}

pub const ALGEBRA: [&str; 2] = [
    "layout(binding = 1) uniform sampler2DShadow shadow; layout(binding = 2) uniform sampler2D image;",
    "float x = float(i);
    mat4 m = mat4(2, x, 0, 1,  0, 1, 3, 0,  0, 0, 4, x,  0, 0, 0, 1);
    vec4 back = inverse(m) * (m * vec4(1, 2, 3, 4));
    float whole, part = modf(x + 0.5, whole);
    float projected = textureProjLod(image, vec3(x, 6, 2), 0).y + textureProjLod(shadow, vec4(0, 0, 8, 2), 0);
    data[i] = int(round(dot(back, vec4(1000, 100, 10, 1)) + 1e4 * determinant(transpose(m)) + 1e5 * (whole + 2 * part)
        + 1e6 * projected)) + 10000000 * int((vec2(1, 2) * mat3x2(1, 0, 0, 1, 1, 1)).z);",
];

#[test]
fn matrices_multiply_and_invert_and_samples_project() {
    check(ALGEBRA[0], ALGEBRA[1], |i| 37_081_234 + 100_000 * (i + 1));
}

#[test]
fn integer_operations_cover_their_edges() {
    let main = "data[i] = bitfieldExtract(0x7654f210, 4 * i, 4) + bitfieldInsert(0, -1, 0, 32 * (i & 1)) * 100
        + ((i - 4) % 3) * 1000 + int(packUnorm4x8(unpackUnorm4x8(i)) + packHalf2x16(unpackHalf2x16(i))) * 10000;";
    check("", main, |i| if i == 3 { -1 } else { i } - (i & 1) * 100 + (i - 4).rem_euclid(3) * 1000 + i * 20000);
}

#[test]
fn specialisation_reaches_expressions_and_array_lengths() {
    let declarations = "layout(constant_id = 3) const int n = 1; layout(constant_id = 4) const bool twice = false;
        const int len = twice ? 2 * n + 1 : n;";
    let words =
        compute(declarations, "int list[len]; for (int k = 0; k < len; k++) list[k] = k; data[i] = list[i % len];");
    assert_eq!(results(&words, &[]), [0; LANES]);
    assert_eq!(results(&words, &[(3, 2), (4, 7), (9, 9)]), [0, 1, 2, 3, 4, 0, 1, 2]);
}

pub const VARIABLE_POINTERS: &str = "
    %far = OpAccessChain %word_pointer %data %c0 %c9
    %low = OpSLessThan %bool %i %c4
    %chosen = OpSelect %word_pointer %low %far %mine
    %next = OpPtrAccessChain %word_pointer %chosen %c8
    %value = OpLoad %int %next
    %distance = OpPtrDiff %int %next %mine
    %scaled = OpShiftLeftLogical %int %distance %c8
    %sum = OpIAdd %int %value %scaled
    OpStore %mine %sum
    OpReturn";

#[test]
fn pointers_can_be_selected() {
    let expected = std::array::from_fn(|i| if i < 4 { 17 + ((17 - i as i32) << 8) } else { i as i32 + 8 + (8 << 8) });
    assert_eq!(results(&assembly("", VARIABLE_POINTERS), &[]), expected);
}

#[test]
fn pointers_without_a_stride_differ_by_elements_of_their_array() {
    let body = "%first = OpAccessChain %plain %data %c0 %c2
        %other = OpAccessChain %plain %data %c0 %i
        %distance = OpPtrDiff %int %other %first
        OpStore %mine %distance
        OpReturn";
    assert_eq!(results(&assembly("%plain = OpTypePointer StorageBuffer %int", body), &[]), [-2, -1, 0, 1, 2, 3, 4, 5]);
}

#[test]
fn integer_dot_products_saturate() {
    let body = "%dot = OpSDotAccSat %int %bytes %i %nearly PackedVectorFormat4x8Bit\nOpStore %mine %dot\nOpReturn";
    let words = assembly("%bytes = OpConstant %int 254\n%nearly = OpConstant %int -2147483642", body);
    assert_eq!(results(&words, &[]), [6, 4, 2, 0, 0, 0, 0, 0].map(|above| i32::MIN + above));
}
