//! Malformed and oversized shaders get an error, on a small stack.

use super::programs::*;
use super::*;
use crate::Routine;
use crate::tests::{BACKENDS, Random};

const SMALL_STACK: usize = 64 << 10;

fn translate_on_small_stack(words: &[u32]) -> Result<Function, Error> {
    std::thread::scope(|scope| {
        let translate = || emit(&shader(words, ExecutionModel::GLCompute, &[])?);
        std::thread::Builder::new().stack_size(SMALL_STACK).spawn_scoped(scope, translate).unwrap().join().unwrap()
    })
}

#[track_caller]
fn refused(words: &[u32], reason: &str) {
    let error = translate_on_small_stack(words).err().expect("the shader was accepted").to_string();
    assert!(error.contains(reason), "{error}");
}

fn repeat(count: usize, line: impl Fn(usize, usize) -> String) -> String {
    (0..count).map(|index| line(index, index + 1) + "\n").collect()
}

#[test]
fn a_broken_module_is_refused_with_the_reason() {
    let words = assembly("", "OpReturn");
    refused(&[], "shorter than a header");
    refused(&words.iter().map(|word| word.swap_bytes()).collect::<Vec<_>>(), "magic number");
    refused(&[&words[..1], &[0x0001_0700], &words[2..]].concat(), "SPIR-V 1.7");
    refused(&[&words[..], &[0]].concat(), "empty or runs past the end");
    refused(&words[..words.len() - 1], "has no end");
    assert!(
        shader(&words, ExecutionModel::Vertex, &[]).is_err_and(|error| error.to_string().contains("no Vertex entry"))
    );
    refused(&assembly("%long = OpTypeInt 128 0", "OpReturn"), "a 128-bit type");
    refused(&assembly("", "OpStore %mine %nothing\nOpReturn"), "has no value here, in OpStore");
    refused(&assembly("", "%x = OpFunctionCall %void %main\nOpReturn"), "calls itself");
    refused(&assembly("", "OpBranch %entry"), "first block");
    let two_ways_in = "OpBranchConditional %i %a %b\n%a = OpLabel\nOpBranch %b\n%b = OpLabel\nOpBranch %a";
    refused(&assembly("", two_ways_in), "enters a loop");
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let nested = repeat(100, |this, next| format!("%t{next} = OpTypeStruct %t{this}"));
    refused(&assembly(&format!("%t0 = OpTypeFloat 32\n{nested}"), "OpReturn"), limits::TYPE_DEPTH.what);

    let huge = "%len = OpConstant %int 2000000000\n%array = OpTypeArray %int %len\n";
    refused(&assembly(&format!("{huge}%zeros = OpConstantNull %array"), "OpReturn"), limits::VALUE_PARTS.what);
    let local = assembly(&format!("{huge}%p = OpTypePointer Function %array"), "%v = OpVariable %p Function\nOpReturn");
    refused(&local, limits::VARIABLE_WORDS.what);

    let function = |index, body: &str| {
        format!("%f{index} = OpFunction %void None %procedure\n%l{index} = OpLabel\n{body}\nOpReturn\nOpFunctionEnd")
    };
    let calls = |depth, each: usize| {
        let call = |this, next| repeat(each, |at, _| format!("%r{this}_{at} = OpFunctionCall %void %f{next}"));
        let functions = repeat(depth, |this, next| function(this, &call(this, next))) + &function(depth, "");
        assembly(&functions, "%r = OpFunctionCall %void %f0\nOpReturn")
    };
    refused(&calls(60, 2), "once its calls are inlined");
    refused(&calls(3000, 1), limits::NESTING.what);
    assert!(translate_on_small_stack(&calls(2000, 1)).is_ok());
}

#[test]
fn many_exits_times_many_variables_are_refused() {
    let shader = |count| {
        let variables = repeat(count, |at, _| format!("int v{at} = 0;"));
        let exits = repeat(count, |at, _| format!("if (++v{at} > i) break;"));
        compute(
            "",
            &format!("{variables} for (;;) {{ {exits} }} {}", repeat(count, |at, _| format!("data[i] += v{at};"))),
        )
    };
    refused(&shader(1100), limits::CARRIED.what);
    assert!(translate_on_small_stack(&shader(400)).is_ok());
}

#[test]
fn the_deepest_nesting_needs_no_more_stack() {
    let open = repeat(1000, |this, next| {
        format!("%h{this} = OpLabel\nOpSelectionMerge %m{this} None\nOpBranchConditional %low %h{next} %m{this}")
    });
    let close = repeat(1000, |this, _| format!("OpBranch %m{0}\n%m{0} = OpLabel", 999 - this));
    let body = format!("%low = OpSLessThan %bool %i %c4\nOpBranch %h0\n{open}%h1000 = OpLabel\n{close}OpReturn");
    assert!(translate_on_small_stack(&assembly("", &body)).is_ok());

    let nested = repeat(limits::TYPE_DEPTH.max as usize - 1, |this, next| format!("%t{next} = OpTypeStruct %t{this}"));
    let declarations = format!("%t0 = OpTypeFloat 32\n{nested}%p = OpTypePointer StorageBuffer %t63");
    let body = "%q = OpBitcast %p %mine\n%x = OpLoad %t63 %q\nOpStore %q %x\nOpReturn";
    assert!(translate_on_small_stack(&assembly(&declarations, body)).is_ok());
}

/// Changes a word, or moves, repeats or drops an instruction. Most changes leave the code well formed enough to get
/// past the parser.
fn mutate(words: &mut Vec<u32>, random: &mut Random) {
    let next = |&at: &usize| Some(at + (words[at] >> 16).max(1) as usize).filter(|&at| at < words.len());
    let starts: Vec<usize> = std::iter::successors(Some(5), next).collect();
    let mut pick = || {
        let at = random.below(starts.len() - 1);
        starts[at]..starts[at + 1]
    };
    let (this, other) = (pick(), pick());
    let operand = (this.start + 1 + random.below(this.len())).min(this.end - 1);
    match random.below(9) {
        0 => drop(words.drain(this)),
        1 => drop(words.splice(this.start..this.start, words[other].to_vec())),
        2 => words[this.start] = words[this.start] & !0xffff | words[other.start] & 0xffff,
        3 => words[this.start] = words[this.start] & !0xffff | random.below(410) as u32,
        4 => words[operand] = [0, 1, 4, 1 << 16, 1 << 31, u32::MAX, random.word()][random.below(7)],
        5 => words[operand] = words[operand].wrapping_add(random.below(7) as u32).wrapping_sub(3),
        6 if this.len() > 1 => {
            words[this.start] -= 1 << 16;
            words.remove(operand);
        }
        _ => words[operand] = random.below(words[3] as usize) as u32,
    }
}

const CONTROL: &str = "#version 460
    layout(vertices = 12) out;
    struct Parts { vec2 pairs[2]; double wide; };
    layout(location = 0) in Parts given[];
    layout(location = 0) out Parts passed[];
    layout(location = 4) patch out float shares[3];
    void main() {
        passed[gl_InvocationID] = given[gl_PrimitiveID];
        gl_out[gl_InvocationID].gl_Position = gl_in[1].gl_Position;
        barrier();
        gl_TessLevelOuter[gl_InvocationID] = shares[gl_PrimitiveID] = passed[2].pairs[gl_InvocationID].y;
    }";

const GEOMETRY: &str = "#version 460
    layout(lines, invocations = 2) in;
    layout(points, max_vertices = 4) out;
    layout(location = 0) in vec2 given[];
    layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out Block { float narrow; dvec2 wide; } blocks[2];
    layout(location = 4, stream = 1, xfb_buffer = 3, xfb_offset = 4) out vec2 pairs[2];
    void main() {
        blocks[1].narrow = gl_in[gl_InvocationID].gl_Position.x;
        EmitStreamVertex(0);
        pairs = given;
        EmitStreamVertex(1);
        EndStreamPrimitive(1);
    }";

/// `VBLANK_FUZZ_ROUNDS` makes the run longer, and `VBLANK_FUZZ_SEED` starts it elsewhere. A panic names the round,
/// which is also its seed.
#[test]
fn no_mutation_panics() {
    let sources = [BRANCHES, ARRAYS, LAYOUTS, ADDRESSES, SUBGROUPS, ALGEBRA, ATOMICS];
    let mut seeds: Vec<_> = sources.iter().map(|[declarations, main]| compute(declarations, main)).collect();
    seeds.extend(widths::SOURCES.map(|[declarations, main]| compute(&widths::extended(declarations), main)));
    seeds.push(assembly(widths::SWITCH[0], widths::SWITCH[1]));
    seeds.extend([optimised(&seeds[0]), optimised(&seeds[1]), assembly("", VARIABLE_POINTERS)]);
    let mut seeds: Vec<_> = seeds.into_iter().map(|words| (words, ExecutionModel::GLCompute)).collect();
    seeds.push((glsl("frag", reflection::FRAGMENT), ExecutionModel::Fragment));
    seeds.push((glsl("tesc", CONTROL), ExecutionModel::TessellationControl));
    seeds.push((glsl("geom", GEOMETRY), ExecutionModel::Geometry));

    let setting = |name, default: usize| std::env::var(name).map_or(default, |number| number.parse().unwrap());
    let (first, rounds) = (setting("VBLANK_FUZZ_SEED", 0), setting("VBLANK_FUZZ_ROUNDS", 10_000));
    let mut accepted = 0;
    for round in first..first + rounds {
        let (mut random, (mut words, model)) = (Random(round as u64), seeds[round % seeds.len()].clone());
        (0..=random.below(3)).for_each(|_| mutate(&mut words, &mut random));
        let compile = || {
            let function = shader(&words, model, &[]).and_then(|shader| emit(&shader));
            function.map(|function| BACKENDS.map(|backend| Routine::compile(function.clone(), backend))).is_ok()
        };
        accepted += usize::from(std::panic::catch_unwind(compile).unwrap_or_else(|_| panic!("in round {round}")));
    }
    assert!((rounds / 20..rounds / 2).contains(&accepted), "{accepted} mutants were accepted");
}
