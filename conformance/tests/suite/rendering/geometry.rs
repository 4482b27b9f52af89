//! Geometry shaders, adjacency, primitive ids and viewports.

use ash::vk::{self, PrimitiveTopology as Topology};

use super::*;

const NOTHING: &str = "void main() {}";

#[test]
fn emitted_primitives_keep_the_order_of_their_inputs_and_invocations() {
    everywhere(|| {
        // Each of 32 by 16 cells is painted by three points, far apart in the draw, with three invocations each. The
        // last invocation of every other cell emits too few vertices for a triangle.
        let geometry = Some(
            "
            layout(points, invocations = 3) in;
            layout(triangle_strip, max_vertices = 7) out;
            layout(location = 0) out vec4 color;
            void main() {
                int cell = gl_PrimitiveIDIn % 512, corners = gl_InvocationID == 2 && cell % 2 == 1 ? 2 : 4;
                for (int extra = 0; extra < cell % 3; extra++) {
                    gl_Position = vec4(extra, 0, 0, 1);
                    EmitVertex();
                }
                EndPrimitive();
                for (int corner = 0; corner < corners; corner++) {
                    vec2 place = vec2(cell % 32 + corner % 2, cell / 32 + corner / 2);
                    gl_Position = vec4(place / vec2(16, 8) - 1.0, 0, 1);
                    color = vec4(gl_PrimitiveIDIn / 512, gl_InvocationID, cell % 32, 255) / 255.0;
                    EmitVertex();
                }
            }",
        );
        let spec = Graphics { geometry, topology: Topology::POINT_LIST, ..Graphics::new(NOTHING, FRAGMENT) };
        let vertices = vec![at(0.0, 0.0, 0.0, RED); 3 * 512];
        let picture = Canvas::new(TargetSpec::COLOR).draw(&[(spec.culling(vk::CullModeFlags::FRONT), &vertices)]);
        picture.assert_near(&expected(|x, _| [2, 2 - x as u8 / 8 % 2, x as u8 / 8, 255]), 0);
    });
}

#[test]
fn a_strip_with_adjacency_has_the_specified_vertices() {
    everywhere(|| {
        let vertex = "layout(location = 0) out int index; void main() { index = gl_VertexIndex; }";
        let geometry = Some(
            "
            layout(triangles_adjacency) in;
            layout(points, max_vertices = 6) out;
            layout(location = 0) in int index[];
            layout(location = 0) out vec4 color;
            void main() {
                for (int corner = 0; corner < 6; corner++) {
                    int turned = (corner + gl_PrimitiveIDIn) % 6;
                    gl_Position = vec4((vec2(turned, gl_PrimitiveIDIn) + 0.5) / vec2(128, 64) - 1.0, 0, 1);
                    gl_PointSize = 1.0;
                    color = vec4(index[turned] / 255.0, 0, 0, 1);
                    EmitVertex();
                }
            }",
        );
        let topology = Topology::TRIANGLE_STRIP_WITH_ADJACENCY;
        let spec = Graphics { geometry, topology, ..Graphics::new(vertex, FRAGMENT) };
        let picture = Canvas::new(TargetSpec::COLOR).draw(&[(spec, &[at(0.0, 0.0, 0.0, RED); 11])]);
        let wanted = [[0, 1, 2, 6, 4, 3], [2, 5, 6, 8, 4, 0], [4, 2, 6, 9, 8, 7]];
        let pixel = |x, y| wanted.get(y as usize)?.get(x as usize).map(|&index| [index, 0, 0, 255]);
        picture.assert_near(&expected(|x, y| pixel(x, y).unwrap_or(CLEAR)), 0);
    });
}

#[test]
fn primitive_ids_run_on_past_a_restart_and_adjacent_vertices_are_not_drawn() {
    everywhere(|| {
        let fragment =
            "layout(location = 0) out vec4 color; void main() { color = vec4(gl_PrimitiveID / 255.0, 0, 0, 1); }";
        let topology = Topology::LINE_STRIP_WITH_ADJACENCY;
        let spec = Graphics { fragment, topology, primitive_restart: true, ..plain() };
        let canvas = Canvas::new(TargetSpec::COLOR);
        let picture = canvas.render(|commands| {
            let vertices: Vec<_> = (0..9u8).map(|index| at(f32::from(index) * 16.0, 0.5, 0.5, RED)).collect();
            canvas.bind(commands, spec, &vertices);
            commands.draw_indexed(&canvas.gpu.buffer(&[0, 1, 2, 3, 4, u32::MAX, 5, 6, 7, 8]), 2);
        });
        let id = |x| [1, 2, 6].into_iter().position(|start| start == x / 16);
        picture.assert_near(&expected(|x, y| id(x).filter(|_| y == 0).map_or(CLEAR, |id| [id as u8, 0, 0, 255])), 0);
    });
}

#[test]
fn each_of_sixteen_viewports_has_its_own_scissor() {
    everywhere(|| {
        let from_vertex = "
            #extension GL_ARB_shader_viewport_layer_array : require
            layout(location = 0) in vec4 position;
            void main() { gl_Position = position; gl_ViewportIndex = gl_InstanceIndex; }";
        let geometry = Some(
            "
            layout(triangles, invocations = 16) in;
            layout(triangle_strip, max_vertices = 3) out;
            void main() {
                for (int corner = 0; corner < 3; corner++) {
                    gl_Position = gl_in[corner].gl_Position;
                    gl_ViewportIndex = gl_InvocationID;
                    EmitVertex();
                }
            }",
        );
        let fragment =
            "layout(location = 0) out vec4 color; void main() { color = vec4(gl_ViewportIndex / 255.0, 0, 0, 1); }";
        let viewports: [_; 16] =
            std::array::from_fn(|index| vk::Viewport::default().x(16.0 * index as f32).width(16.0).height(128.0));
        let scissors: [vk::Rect2D; 16] =
            std::array::from_fn(|index| vk::Extent2D { width: WIDTH, height: 8 * (1 + index as u32) }.into());
        let (canvas, base) = (Canvas::new(TargetSpec::COLOR), Graphics { fragment, viewports: 16, ..plain() });
        for (spec, instances) in [(Graphics { vertex: from_vertex, ..base }, 16), (Graphics { geometry, ..base }, 1)] {
            let picture = canvas.render(|commands| {
                canvas.bind(commands, spec, &rectangle([0.0, 0.0, 128.0, 128.0], 0.5, RED));
                // SAFETY: the command buffer is recording, and the device has sixteen viewports.
                unsafe {
                    commands.device.cmd_set_viewport(commands.handle, 0, &viewports);
                    commands.device.cmd_set_scissor(commands.handle, 0, &scissors);
                }
                commands.draw(6, instances);
            });
            let pixel = |x, y| if x % 16 < 8 && y / 8 <= x / 16 { [x as u8 / 16, 0, 0, 255] } else { CLEAR };
            picture.assert_near(&expected(pixel), 0);
        }
    });
}
