//! Runs shaders through the front end, as one subgroup with one buffer.

mod malformed;
mod memory_model;
mod programs;
mod reflection;
mod snapshots;
mod widths;

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;

use crate::ir::{Builder, Function, Memory, Ptr, Value};
use crate::spirv::*;

/// The words of the buffer that every descriptor names. Workgroup memory follows it.
const BUFFER_WORDS: usize = 64;

fn translate(tool: &str, arguments: &[&str], source: &str) -> Vec<u32> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shader.spv");
    let mut command = Command::new(tool);
    command.args(arguments).arg("-o").arg(&path).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap_or_else(|error| panic!("cannot run {tool}: {error}"));
    child.stdin.take().unwrap().write_all(source.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    std::fs::read(path).unwrap().as_chunks().0.iter().map(|&bytes| u32::from_ne_bytes(bytes)).collect()
}

fn glsl(stage: &str, source: &str) -> Vec<u32> {
    translate("glslangValidator", &["--target-env", "vulkan1.3", "--stdin", "-S", stage], source)
}

fn assemble(source: &str) -> Vec<u32> {
    translate("spirv-as", &["-"], source)
}

/// The same shader with its variables turned into phis.
fn optimised(words: &[u32]) -> Vec<u32> {
    let input = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&input, words.iter().flat_map(|word| word.to_ne_bytes()).collect::<Vec<_>>()).unwrap();
    translate("spirv-opt", &["-O", input.path().to_str().unwrap()], "")
}

/// A compute shader in which `main` has the lane as `i` and the buffer as `data`.
fn compute(declarations: &str, main: &str) -> Vec<u32> {
    let subgroups = ["arithmetic", "ballot", "vote", "shuffle_relative", "clustered", "quad"]
        .map(|name| format!("#extension GL_KHR_shader_subgroup_{name} : require\n"))
        .concat();
    let source = format!(
        "#version 460\n{subgroups}#extension GL_EXT_buffer_reference_uvec2 : require
        layout(local_size_x = 8) in;
        layout(binding = 0) buffer Data {{ int data[]; }};
        {declarations}
        void main() {{ int i = int(gl_LocalInvocationIndex); {main} }}"
    );
    glsl("comp", &source)
}

/// A compute shader in assembly. `body` follows the first label of the entry point, and has the lane as `%i`.
fn assembly(declarations: &str, body: &str) -> Vec<u32> {
    let constants: String = (0..10).map(|n| format!("%c{n} = OpConstant %int {n}\n")).collect();
    assemble(&format!(
        "OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 8 1 1
        OpDecorate %lane BuiltIn LocalInvocationIndex
        OpDecorate %words ArrayStride 4
        OpDecorate %word_pointer ArrayStride 4
        OpMemberDecorate %block 0 Offset 0
        OpDecorate %data DescriptorSet 0
        OpDecorate %data Binding 0
        %void = OpTypeVoid
        %bool = OpTypeBool
        %int = OpTypeInt 32 1
        %procedure = OpTypeFunction %void
        %words = OpTypeRuntimeArray %int
        %block = OpTypeStruct %words
        %block_pointer = OpTypePointer StorageBuffer %block
        %word_pointer = OpTypePointer StorageBuffer %int
        %input_pointer = OpTypePointer Input %int
        %data = OpVariable %block_pointer StorageBuffer
        %lane = OpVariable %input_pointer Input
        {constants}{declarations}
        %main = OpFunction %void None %procedure
        %entry = OpLabel
        %i = OpLoad %int %lane
        %mine = OpAccessChain %word_pointer %data %c0 %i
        {body}
        OpFunctionEnd"
    ))
}

fn shader(words: &[u32], model: ExecutionModel, specialization: &[(u32, u64)]) -> Result<Shader, Error> {
    Shader::new(Arc::new(Module::parse(words)?), model, "main", specialization)
}

/// Inside a block, as every stage does.
fn emit(shader: &Shader) -> Result<Function, Error> {
    let b = Builder::new();
    b.block(|_| shader.emit(&b, &Host, &Host))?;
    Ok(b.finish())
}

struct Host;

impl Stage for Host {
    fn input(&self, b: &Builder, slot: Slot, _: Interpolation, _: Sampling) -> Value {
        b.s_to_f(b.iadd(b.lane_index(), slot.location))
    }

    fn built_in(&self, b: &Builder, built_in: BuiltIn, component: u32) -> Option<Value> {
        Some(if (built_in, component) == (BuiltIn::LocalInvocationId, 0) { b.lane_index() } else { b.word(0) })
    }

    /// Every vertex and patch is the start of the buffer, and has two words.
    fn row(&self, b: &Builder, _: Area, _: Value) -> Option<Row<'_>> {
        const WORDS: [Word; 2] = [Word::BuiltIn(BuiltIn::Position, 0), Word::User(Slot { location: 0, component: 1 })];
        Some(Row { base: b.argument(), offset: b.word(0), words: &WORDS, memory: Memory::Mutable })
    }

    fn workgroup_memory(&self, b: &Builder) -> Option<Ptr> {
        Some(b.ptr_add(b.argument(), 4 * BUFFER_WORDS as u32))
    }
}

impl Resources for Host {
    /// They hold the address of the buffer.
    fn push_constants(&self, b: &Builder) -> Buffer {
        let base = b.ptr_add(b.argument(), 4 * (BUFFER_WORDS as u32 - 2));
        b.store_words(base, 0, &b.ptr_split(b.argument()), b.boolean(true));
        Buffer { base, size: b.word(8), memory: Memory::Mutable, checked: true }
    }

    /// Each element of an array starts eight words after the one before.
    fn buffer(&self, b: &Builder, descriptor: Descriptor) -> Result<Buffer, Error> {
        let start = b.shl(descriptor.index, 5);
        let size = b.isub(4 * BUFFER_WORDS as u32, start);
        Ok(Buffer { base: b.ptr_add(b.argument(), start), size, memory: Memory::Mutable, checked: true })
    }

    /// A texel is its coordinates, or for a comparison the reference.
    fn image(&self, _: &Builder, request: &ImageRequest) -> Result<[Value; 4], Error> {
        Ok(if let ImageOp::Sample { dref: Some(dref), .. } = request.op { [dref; 4] } else { request.coordinates })
    }
}
