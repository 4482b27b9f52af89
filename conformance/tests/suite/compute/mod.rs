//! Compute shaders: workgroup memory, atomics, and what the log says of one that is refused.

mod types;

use ash::vk;
use vblank_conformance::client::Binding;
use vblank_conformance::{Gpu, Stage, glsl, isolated};

const BACKENDS: [&str; 2] = ["auto", "portable"];

/// The buffer at binding 0, after a dispatch that found `words` in it.
fn dispatch(source: &str, workgroups: u32, words: &[u32]) -> Vec<u32> {
    let gpu = Gpu::new();
    let buffer = gpu.buffer(words);
    let pipeline = gpu.compute(source, gpu.bindings(&[Binding::Storage(buffer)]));
    gpu.run(|commands| {
        commands.bind(&pipeline);
        commands.dispatch([workgroups, 1, 1]);
    });
    buffer.read()
}

#[test]
fn loads_outside_workgroup_memory_give_zero_without_robustness() {
    let body = || {
        let source = "
            layout(local_size_x = 16) in;
            layout(binding = 0) buffer Data { uint far[8], found[16]; };
            shared uvec4 tile[16];
            void main() {
                uint i = gl_LocalInvocationID.x, sum = 0;
                tile[i] = uvec4(i + 1);
                barrier();
                for (uint k = 0; k < 8; k++) {
                    uvec4 whole = tile[far[k] + i];
                    sum += tile[far[k]].x + whole.w + tile[far[(k + i) % 8]].y;
                }
                found[i] = sum + tile[i + 8].x;
            }";
        let far = [16, 1 << 10, 1 << 20, 1 << 26, (1 << 27) - 1, 1 << 27, -16i32 as u32, -(1i32 << 24) as u32];
        let expected: Vec<u32> = (9..=16).chain([0; 8]).collect();
        assert_eq!(dispatch(source, 1, &[&far[..], &[0; 16]].concat())[8..], expected);
    };
    for backend in BACKENDS {
        isolated(body).env("VBLANK_SIMD", backend).succeed();
    }
}

#[test]
fn a_shader_that_is_refused_half_way_through_logs_why() {
    let body = || {
        let gpu = Gpu::new();
        let source =
            "layout(binding = 3) buffer Data { uint word; }; void main() { if (gl_WorkGroupID.x > 0) word = 1; }";
        let code = glsl(Stage::Compute, source);
        let mut module = vk::ShaderModuleCreateInfo::default().code(&code);
        let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE).name(c"main");
        let info = vk::ComputePipelineCreateInfo::default().stage(stage.push_next(&mut module));
        let info = info.layout(gpu.bindings(&[]).layout);
        // SAFETY: every pointer in the create info is valid.
        let result = unsafe { gpu.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) };
        assert_eq!(result.unwrap_err().1, vk::Result::ERROR_UNKNOWN);
    };
    let log = isolated(body).succeed().stderr;
    assert!(log.contains("the layout has no buffer at set 0, binding 3") && !log.contains("panicked"), "{log}");
}

#[test]
fn atomics_of_many_workgroups_lose_no_update() {
    const WORKGROUPS: u32 = 300;
    const INVOCATIONS: u32 = 64 * WORKGROUPS;
    let body = || {
        let source = "
            layout(local_size_x = 64) in;
            layout(binding = 0) buffer Data { uint next, highest, flipped, swapped, totals[2], taken[]; };
            shared uint count;
            void main() {
                uint i = gl_GlobalInvocationID.x;
                taken[atomicAdd(next, 1)] = 1;
                atomicMax(highest, i);
                atomicXor(flipped, i + 1);
                for (uint old = 0, seen; (seen = atomicCompSwap(swapped, old, old + 1)) != old;) old = seen;
                atomicAdd(count, 1);
                barrier();
                atomicAdd(totals[i % 2], count);
            }";
        let found = dispatch(source, WORKGROUPS, &[0; 6 + INVOCATIONS as usize]);
        let (flipped, half) = ((1..=INVOCATIONS).fold(0, |all, x| all ^ x), 32 * INVOCATIONS);
        assert_eq!(found[..6], [INVOCATIONS, INVOCATIONS - 1, flipped, INVOCATIONS, half, half]);
        assert!(found[6..].iter().all(|&taken| taken == 1), "two invocations got the same number");
    };
    for backend in BACKENDS {
        isolated(body).env("VBLANK_SIMD", backend).env("VBLANK_THREADS", "4").succeed();
    }
}
