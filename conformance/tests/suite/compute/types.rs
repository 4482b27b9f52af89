//! 8-, 16- and 64-bit types where the compiler meets the rest of the driver, and atomics between threads.

use ash::{ext, khr, vk};
use vblank_conformance::client::{Binding, Graphics, Options, TargetSpec};
use vblank_conformance::{Driver, Gpu, Picture, isolated, product};

use super::BACKENDS;

const HEADER: &str = "
    #extension GL_EXT_shader_explicit_arithmetic_types : require
    #extension GL_EXT_shader_atomic_int64 : require
    #extension GL_EXT_shader_atomic_float2 : require
    #extension GL_EXT_shader_atomic_float : require
    #extension GL_KHR_memory_scope_semantics : require\n";

fn on_both_backends(body: fn()) {
    for backend in BACKENDS {
        isolated(body).env("VBLANK_SIMD", backend).env("VBLANK_THREADS", "4").succeed();
    }
}

/// The buffer at binding 0, which starts as `len` zeros.
fn dispatch(gpu: &Gpu, source: &str, workgroups: u32, len: usize, others: &[Binding]) -> Vec<u64> {
    let buffer = gpu.buffer(&vec![0u64; len]);
    let bindings = gpu.bindings(&[&[Binding::Storage(buffer)], others].concat());
    let pipeline = gpu.compute(&format!("{HEADER}{source}"), bindings);
    gpu.run(|commands| {
        commands.bind(&pipeline);
        commands.dispatch([workgroups, 1, 1]);
    });
    buffer.read()
}

#[test]
fn wgpu_computes_in_its_optional_types() {
    product::python("clients/wgpu_types.py").driver(&Driver::under_test()).succeed();
}

/// Each workgroup waits for the sum of the one that took the ticket before it. The sum is in both halves of a 64-bit
/// number too, which a load that is split would tear.
#[test]
fn a_look_back_sum_sees_each_store_whole() {
    on_both_backends(|| {
        let source = "
            layout(local_size_x = 1) in;
            layout(binding = 0) coherent buffer Data { uint ticket, unused; uint64_t wide[200]; uint narrow[200]; };
            #define ACQUIRE gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquire
            #define RELEASE gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsRelease
            shared uint part;
            void main() {
                part = atomicAdd(ticket, 1);
                uint seen = 0;
                uint64_t both = 0;
                if (part > 0) {
                    do seen = atomicLoad(narrow[part - 1], ACQUIRE); while (seen == 0);
                    do both = atomicLoad(wide[part - 1], ACQUIRE); while (both == 0);
                }
                atomicStore(narrow[part], seen + 1, RELEASE);
                atomicStore(wide[part], both + 0x100000001ul, RELEASE);
            }";
        let found = dispatch(&Gpu::with_all_widths(Options::default()), source, 200, 301, &[]);
        assert_eq!(found[1..201], Vec::from_iter((1..=200).map(|sum| sum << 32 | sum)));
        assert_eq!(bytemuck::cast_slice::<u64, u32>(&found[201..]), Vec::from_iter(1..=200));
    });
}

#[test]
fn float_and_long_atomics_of_many_workgroups_lose_no_update() {
    on_both_backends(|| {
        let mut sums = vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT::default()
            .shader_buffer_float32_atomic_add(true)
            .shader_buffer_float64_atomic_add(true);
        let mut others = vk::PhysicalDeviceShaderAtomicFloat2FeaturesEXT::default()
            .shader_buffer_float16_atomic_add(true)
            .shader_buffer_float32_atomic_min_max(true);
        let gpu = Gpu::with_all_widths(Options {
            device_extensions: &[ext::shader_atomic_float::NAME, ext::shader_atomic_float2::NAME],
            features: vec![&mut sums, &mut others],
            ..Options::default()
        });
        let source = "
            layout(local_size_x = 64) in;
            layout(binding = 0) buffer Data {
                uint64_t total; int64_t least; double quarters; float ones, greatest; float16_t halves[4];
            };
            void main() {
                uint i = gl_GlobalInvocationID.x;
                atomicAdd(total, 0x80000001ul);
                atomicMin(least, -int64_t(i) << 32);
                atomicAdd(quarters, 0.25lf);
                atomicAdd(ones, 1.0);
                atomicMax(greatest, float(i));
                atomicAdd(halves[i % 4], 1.0hf);
            }";
        let floats = u64::from(8191f32.to_bits()) << 32 | u64::from(8192f32.to_bits());
        let expected = [8192 * 0x8000_0001, (-8191i64 << 32) as u64, 2048f64.to_bits(), floats, 0x6800_6800_6800_6800];
        assert_eq!(dispatch(&gpu, source, 128, 5, &[]), expected);
    });
}

#[test]
fn a_64_bit_image_takes_stores_and_atomics() {
    on_both_backends(|| {
        let mut atomics =
            vk::PhysicalDeviceShaderImageAtomicInt64FeaturesEXT::default().shader_image_int64_atomics(true);
        let gpu = Gpu::with_all_widths(Options {
            device_extensions: &[ext::shader_image_atomic_int64::NAME],
            features: vec![&mut atomics],
            ..Options::default()
        });
        let extent = vk::Extent2D { width: 2, height: 1 };
        let image = gpu.image(vk::Format::R64_UINT, extent, vk::ImageUsageFlags::STORAGE, |info| info);
        let source = "
            #extension GL_EXT_shader_image_int64 : require
            layout(local_size_x = 16) in;
            layout(binding = 0) buffer Data { u64vec4 found[2]; };
            layout(binding = 1, r64ui) coherent uniform u64image2D image;
            void main() {
                uint i = gl_LocalInvocationIndex;
                if (i < 2) imageStore(image, ivec2(i, 0), u64vec4(1ul << 40));
                memoryBarrierImage();
                barrier();
                imageAtomicAdd(image, ivec2(0, 0), 0x80000000ul);
                imageAtomicMax(image, ivec2(1, 0), uint64_t(i) << 40 | 16 - i);
                memoryBarrierImage();
                barrier();
                if (i < 2) found[i] = imageLoad(image, ivec2(i, 0));
            }";
        let found = dispatch(&gpu, source, 1, 8, &[Binding::StorageImage(image)]);
        assert_eq!(found, [(1 << 40) + (8 << 32), 0, 0, 1, 15 << 40 | 1, 0, 0, 1]);
    });
}

#[test]
fn halves_are_interpolated_and_wide_numbers_pass_whole() {
    on_both_backends(|| {
        let mut storage = vk::PhysicalDevice16BitStorageFeatures::default().storage_input_output16(true);
        let mut arithmetic = vk::PhysicalDeviceShaderFloat16Int8Features::default().shader_float16(true);
        let gpu = Gpu::with(Options { features: vec![&mut storage, &mut arithmetic], ..Options::default() });
        let interface = |way| {
            format!(
                "{HEADER} layout(location = 0) {way} f16vec2 uv;
                layout(location = 1) flat {way} dvec3 wide;
                layout(location = 3) flat {way} int16_t small;
                const dvec3 WIDE = dvec3(1e300lf, 0.1lf, -1e-300lf);"
            )
        };
        let vertex = interface("out")
            + "void main() {
                uv = f16vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0hf;
                gl_Position = vec4(vec2(uv) * 2.0 - 1.0, 0, 1);
                wide = WIDE;
                small = int16_t(-5);
            }";
        let fragment = interface("in")
            + "layout(location = 0) out f16vec4 color;
            void main() { color = f16vec4(uv, wide == WIDE, int(small) == -5); }";
        let target = gpu.target(32, 32, TargetSpec::COLOR);
        let pipeline = gpu.graphics(&target, gpu.bindings(&[]), Graphics::new(&vertex, &fragment));
        gpu.run(|commands| {
            commands.pass(&target, [0.0; 4], || {
                commands.bind(&pipeline);
                commands.draw(3, 1);
            });
        });
        let ramp = |place: u32| ((place as f32 + 0.5) / 32.0 * 255.0).round() as u8;
        gpu.picture(&target.color).assert_near(&Picture::from_fn(32, 32, |x, y| [ramp(x), ramp(y), 255, 255]), 0);
    });
}

#[test]
fn compute_shaders_take_derivatives_in_square_quads_and_read_a_clock() {
    on_both_backends(|| {
        let mut quads =
            vk::PhysicalDeviceComputeShaderDerivativesFeaturesNV::default().compute_derivative_group_quads(true);
        let mut clock = vk::PhysicalDeviceShaderClockFeaturesKHR::default().shader_subgroup_clock(true);
        let gpu = Gpu::with_all_widths(Options {
            device_extensions: &[c"VK_KHR_compute_shader_derivatives", khr::shader_clock::NAME],
            features: vec![&mut quads, &mut clock],
            ..Options::default()
        });
        let source = "
            #extension GL_NV_compute_shader_derivatives : require
            #extension GL_ARB_shader_clock : require
            layout(local_size_x = 6, local_size_y = 4, local_size_z = 2, derivative_group_quadsNV) in;
            layout(binding = 0) buffer Data { uint64_t found[]; };
            void main() {
                uint64_t start = clockARB();
                float area = float(gl_LocalInvocationID.x * gl_LocalInvocationID.y);
                found[gl_LocalInvocationIndex] = uint64_t(10 * dFdx(area) + dFdy(area));
                barrier();
                found[gl_LocalInvocationIndex] += clockARB() > start ? 100 : 0;
            }";
        assert_eq!(
            dispatch(&gpu, source, 1, 48, &[]),
            Vec::from_iter((0..48).map(|at| 100 + at / 6 % 4 * 10 + at % 6))
        );
    });
}
