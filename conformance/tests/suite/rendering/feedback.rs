//! Transform feedback.

use ash::vk::{self, BufferUsageFlags as Usage, PrimitiveTopology as Topology};
use vblank_conformance::client::{Buffer, Options};

use super::counting::{query_pool, results};
use super::*;

/// A canvas whose device has transform feedback, and the extension's commands.
fn canvas() -> (Canvas, ash::ext::transform_feedback::DeviceFn) {
    let mut feedback =
        vk::PhysicalDeviceTransformFeedbackFeaturesEXT::default().transform_feedback(true).geometry_streams(true);
    let mut generated = vk::PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT::default()
        .primitives_generated_query(true)
        .primitives_generated_query_with_non_zero_streams(true);
    let gpu = Gpu::with(Options {
        device_extensions: &[ash::ext::transform_feedback::NAME, ash::ext::primitives_generated_query::NAME],
        features: vec![&mut feedback, &mut generated],
        ..Options::default()
    });
    let commands = ash::ext::transform_feedback::Device::new(&gpu.instance, &gpu.device).fp().clone();
    (Canvas::on(gpu, TargetSpec::COLOR), commands)
}

/// Captures what `draw` records into `buffers`, going on from the words of `counters`.
fn capture(
    extension: &ash::ext::transform_feedback::DeviceFn,
    commands: &Commands,
    buffers: &[Buffer],
    counters: &Buffer,
    draw: impl FnOnce(),
) {
    let (handles, count): (Vec<_>, _) = (buffers.iter().map(|buffer| buffer.handle).collect(), buffers.len() as u32);
    let (counters, starts, offsets) = ([counters.handle; 4], [0; 4], [0, 4, 8, 12]);
    let bind = extension.cmd_bind_transform_feedback_buffers_ext;
    // SAFETY: the command buffer is in a pass, and each array has an entry for each buffer.
    unsafe {
        bind(commands.handle, 0, count, handles.as_ptr(), starts.as_ptr(), std::ptr::null());
        (extension.cmd_begin_transform_feedback_ext)(commands.handle, 0, count, counters.as_ptr(), offsets.as_ptr());
        draw();
        (extension.cmd_end_transform_feedback_ext)(commands.handle, 0, count, counters.as_ptr(), offsets.as_ptr());
    }
}

#[test]
fn each_stream_is_captured_in_order_until_its_buffer_is_full() {
    everywhere(|| {
        const POINTS: u32 = 20_000;
        let vertex = "layout(location = 0) out uint index; void main() { index = gl_VertexIndex; }";
        let geometry = Some(
            "
            layout(points) in;
            layout(points, max_vertices = 8) out;
            layout(location = 0) in uint index[];
            layout(location = 0) out vec4 color;
            layout(location = 1, stream = 0, xfb_buffer = 0, xfb_offset = 4, xfb_stride = 12) out uvec2 first;
            layout(location = 2, stream = 2, xfb_buffer = 1, xfb_offset = 0, xfb_stride = 4) out uint second;
            void main() {
                for (uint copy = 0; copy < index[0] % 4; copy++) {
                    gl_Position = vec4(2, 2, 0, 1);
                    gl_PointSize = 1.0;
                    color = vec4(1);
                    first = uvec2(index[0], copy);
                    EmitStreamVertex(0);
                }
                second = ~index[0];
                EmitStreamVertex(2);
            }",
        );
        let (canvas, extension) = canvas();
        let gpu = &canvas.gpu;
        let buffers = [9 * POINTS / 2, 15_000]
            .map(|words| gpu.buffer_also_for(Usage::TRANSFORM_FEEDBACK_BUFFER_EXT, &vec![7u32; words as usize]));
        let counters = gpu.buffer_also_for(Usage::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT, &[0u32, 4]);
        let pools = [vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT, vk::QueryType::PRIMITIVES_GENERATED_EXT]
            .map(|kind| query_pool(gpu, vk::QueryPoolCreateInfo::default().query_type(kind).query_count(2)));
        let queries = [(pools[0], 0, 0), (pools[0], 1, 2), (pools[1], 0, 2)];
        canvas.render(|commands| {
            let spec = Graphics { geometry, topology: Topology::POINT_LIST, ..Graphics::new(vertex, FRAGMENT) };
            canvas.bind(commands, spec, &whole(0.5, RED));
            for (pool, query, stream) in queries {
                // SAFETY: the query has been reset.
                unsafe {
                    (extension.cmd_begin_query_indexed_ext)(commands.handle, pool, query, Default::default(), stream)
                };
            }
            capture(&extension, commands, &buffers, &counters, || commands.draw(POINTS, 1));
            commands.draw(5, 1);
            for (pool, query, stream) in queries {
                // SAFETY: the query is active.
                unsafe { (extension.cmd_end_query_indexed_ext)(commands.handle, pool, query, stream) };
            }
        });
        let first = (0..POINTS).flat_map(|index| (0..index % 4).flat_map(move |copy| [7, index, copy]));
        assert!(buffers[0].read::<u32>().into_iter().eq(first));
        assert!(buffers[1].read::<u32>().into_iter().eq([7].into_iter().chain((0..14_999).map(|index| !index))));
        assert_eq!(counters.read::<u32>(), buffers.map(|buffer| buffer.size as u32));
        assert_eq!([0, 1].map(|query| results(gpu, pools[0], query)), [[30_000, 30_000], [14_999, 20_000]]);
        assert_eq!(results(gpu, pools[1], 0), [20_005]);
    });
}

#[test]
fn a_captured_strip_is_drawn_again_by_its_byte_count() {
    everywhere(|| {
        let vertex = "
            layout(location = 0) in vec4 position;
            layout(location = 0, xfb_buffer = 0, xfb_offset = 16) out vec4 color;
            layout(xfb_buffer = 0, xfb_stride = 32) out gl_PerVertex { layout(xfb_offset = 0) vec4 gl_Position; };
            void main() { gl_Position = position + vec4(1, 0, 0, 0); color = vec4(0, 1, 0, 1); }";
        let (canvas, extension) = canvas();
        // The second triangle does not fit whole.
        for (room, drawn) in [(9, 6), (5, 3)] {
            let captured = canvas.gpu.buffer_also_for(Usage::TRANSFORM_FEEDBACK_BUFFER_EXT, &vec![[0f32; 8]; room]);
            let counter = canvas.gpu.buffer_also_for(Usage::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT, &[0u32]);
            let rasterization = plain().rasterization.rasterizer_discard_enable(true);
            let strip = [(0.0, 0.0), (64.0, 0.0), (0.0, 64.0), (64.0, 64.0)].map(|(x, y)| at(x, y, 0.5, RED));
            let picture = canvas.render(|commands| {
                canvas.bind(
                    commands,
                    Graphics { vertex, rasterization, topology: Topology::TRIANGLE_STRIP, ..plain() },
                    &strip,
                );
                capture(&extension, commands, &[captured], &counter, || commands.draw(4, 1));
            });
            picture.assert_near(&expected(|_, _| CLEAR), 0);
            let picture = canvas.render(|commands| {
                canvas.bind(commands, plain(), &strip);
                commands.vertex_buffer(0, &captured);
                // SAFETY: the command buffer is in a pass, and the counter is a word.
                unsafe {
                    (extension.cmd_draw_indirect_byte_count_ext)(commands.handle, 1, 0, counter.handle, 0, 0, 32)
                };
            });
            picture
                .assert_near(&canvas.draw(&[(plain(), &rectangle([128.0, 0.0, 192.0, 64.0], 0.5, GREEN)[..drawn])]), 0);
        }
    });
}
