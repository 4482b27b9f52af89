//! Pipeline statistics, and draws that are several in one.

use ash::vk::{self, QueryPipelineStatisticFlags as Statistic};
use vblank_conformance::client::Options;

use super::*;

/// A pool that is ready for use.
pub fn query_pool(gpu: &Gpu, info: vk::QueryPoolCreateInfo) -> vk::QueryPool {
    // SAFETY: the create info is valid, and the reset is of the pool's own queries.
    unsafe {
        let pool = gpu.own(gpu.device.create_query_pool(&info, None), ash::Device::destroy_query_pool);
        gpu.run(|commands| gpu.device.cmd_reset_query_pool(commands.handle, pool, 0, info.query_count));
        pool
    }
}

pub fn results<const VALUES: usize>(gpu: &Gpu, pool: vk::QueryPool, query: u32) -> [u64; VALUES] {
    let mut values = [[0; VALUES]];
    // SAFETY: the query has ended, and there is room for its values.
    unsafe { gpu.device.get_query_pool_results(pool, query, &mut values, vk::QueryResultFlags::TYPE_64) }.unwrap();
    values[0]
}

#[test]
fn statistics_count_the_work_of_every_stage() {
    everywhere(|| {
        let control = "
            layout(vertices = 1) out;
            void main() { gl_TessLevelOuter = float[](2, 2, 2, 2); gl_TessLevelInner = float[](2, 2); }";
        let evaluation = "layout(quads) in; void main() { gl_Position = vec4(gl_TessCoord.xy, 0, 1); }";
        // The second invocation's triangles are out of sight.
        let geometry = Some(
            "
            layout(triangles, invocations = 2) in;
            layout(triangle_strip, max_vertices = 3) out;
            layout(location = 0) out vec4 color;
            void main() {
                for (int corner = 0; corner < 3; corner++) {
                    gl_Position = gl_in[corner].gl_Position + vec4(2 * gl_InvocationID, 0, 0, 0);
                    color = vec4(1);
                    EmitVertex();
                }
            }",
        );
        let canvas = Canvas::new(TargetSpec::COLOR);
        let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::PIPELINE_STATISTICS).query_count(1);
        let (gpu, pool) = (&canvas.gpu, query_pool(&canvas.gpu, info.pipeline_statistics(Statistic::from_raw(0x7ff))));
        let spec = Graphics { geometry, ..plain() }.tessellating(2, control, evaluation);
        gpu.run(|commands| {
            // SAFETY: the command buffer is recording, and the query has been reset.
            unsafe { gpu.device.cmd_begin_query(commands.handle, pool, 0, Default::default()) };
            commands.pass(&canvas.target, [0.0; 4], || {
                canvas.bind(commands, spec, &whole(0.5, RED));
                commands.draw(6, 1);
            });
            commands.bind(&gpu.compute("layout(local_size_x = 5) in; void main() {}", gpu.bindings(&[])));
            commands.dispatch([7, 2, 1]);
            // SAFETY: the query is active.
            unsafe { gpu.device.cmd_end_query(commands.handle, pool, 0) };
        });
        assert_eq!(results(gpu, pool, 0), [6, 3, 6, 48, 48, 48, 24, 3 * 128 * 64, 3, 27, 70]);
        reply(gpu.picture(&canvas.target.color).bytes());
    });
}

#[test]
fn each_part_of_a_multi_draw_has_its_index_and_restarts_its_list() {
    everywhere(|| {
        let mut multi_draw = vk::PhysicalDeviceMultiDrawFeaturesEXT::default().multi_draw(true);
        let mut restart =
            vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT::default().primitive_topology_list_restart(true);
        let mut parameters = vk::PhysicalDeviceShaderDrawParametersFeatures::default().shader_draw_parameters(true);
        let gpu = Gpu::with(Options {
            device_extensions: &[ash::ext::multi_draw::NAME, ash::ext::primitive_topology_list_restart::NAME],
            features: vec![&mut multi_draw, &mut restart, &mut parameters],
            ..Options::default()
        });
        let (multi, canvas) =
            (ash::ext::multi_draw::Device::new(&gpu.instance, &gpu.device), Canvas::on(gpu, TargetSpec::COLOR));
        let vertex =
            &format!("#version 460{}", VERTEX.replace("color = tint", "color = vec4(gl_DrawID / 255.0, 0, 0, 1)"));
        let columns = [0.0, 64.0, 128.0].map(|x| rectangle([x, 0.0, x + 64.0, 128.0], 0.5, RED));
        let indices = canvas.gpu.buffer(&[5, 4, u32::MAX, 0, 1, 2, 3, 4, 5]);
        let draws =
            [12, 0].map(|vertex_offset| vk::MultiDrawIndexedInfoEXT { first_index: 0, index_count: 9, vertex_offset });
        let picture = canvas.render(|commands| {
            canvas.bind(commands, Graphics { vertex, primitive_restart: true, ..plain() }, columns.as_flattened());
            // SAFETY: the command buffer is in a pass, and the array has two structures at this stride.
            unsafe {
                commands.device.cmd_bind_index_buffer(commands.handle, indices.handle, 0, vk::IndexType::UINT32);
                (multi.fp().cmd_draw_multi_indexed_ext)(commands.handle, 2, draws.as_ptr(), 1, 0, 12, std::ptr::null());
            }
        });
        picture.assert_near(&expected(|x, _| [[1, 0, 0, 255], CLEAR, [0, 0, 0, 255], CLEAR][x as usize / 64]), 0);
    });
}
