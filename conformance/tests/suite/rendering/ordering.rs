//! Work overlaps, and yet gives what doing one command after the other would. That holds even without barriers.

use ash::vk;
use vblank_conformance::client::{Binding, Image, Pipeline};

use super::counting::{query_pool, results};
use super::*;

/// Adds a step of red to what it samples from the opposite corner, which is in another tile.
const STEP: &str = "
    layout(binding = 0) uniform sampler2D before;
    layout(location = 0) out vec4 color;
    void main() {
        ivec2 opposite = textureSize(before, 0) - 1 - ivec2(gl_FragCoord.xy);
        color = texelFetch(before, opposite, 0) + vec4(1.0 / 255.0, 0, 0, 0);
    }";

fn sampled_target(gpu: &Gpu) -> (Target, Binding) {
    let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::SAMPLED;
    let image =
        gpu.image(vk::Format::R8G8B8A8_UNORM, vk::Extent2D { width: WIDTH, height: HEIGHT }, usage, |info| info);
    (gpu.target_on(image, TargetSpec::COLOR), Binding::Texture(image, gpu.sampler(vk::Filter::NEAREST)))
}

fn fill(commands: &Commands, target: &Target, pipeline: &Pipeline) {
    commands.pass(target, [0.0; 4], || {
        commands.bind(pipeline);
        commands.draw(3, 1);
    });
}

fn assert_red(gpu: &Gpu, target: &Target, red: u8) {
    let picture = gpu.picture(&target.color);
    picture.assert_near(&expected(|_, _| [red, 0, 0, 0]), 0);
    reply(picture.bytes());
}

#[test]
fn each_stage_reads_what_the_pass_before_drew_and_not_what_the_next_does() {
    everywhere(|| {
        let in_vertices = "
            layout(binding = 0) uniform sampler2D before;
            layout(location = 0) out vec4 color;
            void main() {
                gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0, 1);
                color = texelFetch(before, textureSize(before, 0) - 1, 0) + vec4(1.0 / 255.0, 0, 0, 0);
            }";
        let gpu = Gpu::new();
        let [(ping, from_ping), (pong, from_pong)] = [(); 2].map(|()| sampled_target(&gpu));
        for spec in [Graphics::new(Graphics::FULL_SCREEN, STEP), Graphics::new(in_vertices, FRAGMENT)] {
            let [forth, back] = [from_ping, from_pong].map(|from| gpu.graphics(&ping, gpu.bindings(&[from]), spec));
            gpu.run(|commands| {
                commands.pass(&ping, [0.0; 4], || {});
                for _ in 0..20 {
                    fill(commands, &pong, &forth);
                    fill(commands, &ping, &back);
                }
                commands.pass(&pong, [1.0; 4], || {});
                commands.pass(&pong, [0.0; 4], || {});
            });
            assert_red(&gpu, &ping, 40);
            assert_red(&gpu, &pong, 0);
        }
    });
}

#[test]
fn a_pass_reads_buffers_after_earlier_writes_and_before_later_ones() {
    everywhere(|| {
        let shader = |body: &str| {
            format!(
                "layout(binding = 0) buffer Red {{ uint red; }}; layout(location = 0) out vec4 color;
                 void main() {{ {body} }}"
            )
        };
        let gpu = Gpu::new();
        let (red, targets) = (gpu.buffer(&[1u32]), [(); 5].map(|()| gpu.target(WIDTH, HEIGHT, TargetSpec::COLOR)));
        let bindings = gpu.bindings(&[Binding::Storage(red)]);
        let [show, store] =
            ["color = vec4(red / 255.0, 0, 0, 0);", "if (gl_FragCoord.y > 127.0) red = 2; color = vec4(0);"]
                .map(|body| gpu.graphics(&targets[0], bindings, Graphics::new(Graphics::FULL_SCREEN, &shader(body))));
        let increment = gpu.compute("layout(binding = 0) buffer Red { uint red; }; void main() { red++; }", bindings);
        gpu.run(|commands| {
            fill(commands, &targets[1], &show);
            fill(commands, &targets[0], &store);
            fill(commands, &targets[2], &show);
            commands.bind(&increment);
            commands.dispatch([1; 3]);
            fill(commands, &targets[3], &show);
            // SAFETY: the buffer has four bytes.
            unsafe { commands.device.cmd_fill_buffer(commands.handle, red.handle, 0, 4, 4) };
            fill(commands, &targets[4], &show);
        });
        (0..).zip(&targets).for_each(|(red, target)| assert_red(&gpu, target, red));
    });
}

#[test]
fn vertices_are_fetched_from_what_a_pass_drew_into_a_linear_image() {
    everywhere(|| {
        let canvas = Canvas::new(TargetSpec::COLOR);
        let (gpu, format, extent) =
            (&canvas.gpu, vk::Format::R32G32B32A32_SFLOAT, vk::Extent2D { width: 64, height: 64 });
        let image =
            vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D).format(format).extent(extent.into());
        let image = image.mip_levels(1).array_layers(1).samples(vk::SampleCountFlags::TYPE_1);
        let image = image.tiling(vk::ImageTiling::LINEAR).usage(vk::ImageUsageFlags::COLOR_ATTACHMENT);
        let buffer = vk::BufferCreateInfo::default().size(48).usage(vk::BufferUsageFlags::VERTEX_BUFFER);
        // SAFETY: the create infos are valid, and the memory is large enough for both.
        let (handle, buffer) = unsafe {
            let image = gpu.own(gpu.device.create_image(&image, None), ash::Device::destroy_image);
            let buffer = gpu.own(gpu.device.create_buffer(&buffer, None), ash::Device::destroy_buffer);
            let memory = gpu.allocate(gpu.device.get_image_memory_requirements(image));
            gpu.device.bind_image_memory(image, memory, 0).unwrap();
            gpu.device.bind_buffer_memory(buffer, memory, 0).unwrap();
            (image, buffer)
        };
        let view = gpu.own(gpu.create_view(handle, format), ash::Device::destroy_image_view);
        let linear = gpu.target_on(Image { handle, view, format, extent }, TargetSpec::COLOR);
        let vertex = "
            layout(location = 0) in vec4 tint;
            layout(location = 0) out vec4 color;
            void main() {
                gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0, 1);
                color = tint;
            }";
        let pipeline = gpu.graphics(
            &canvas.target,
            gpu.bindings(&[]),
            Graphics { attributes: &[4], ..Graphics::new(vertex, FRAGMENT) },
        );
        gpu.run(|commands| {
            // SAFETY: the command buffer is recording.
            unsafe { gpu.device.cmd_bind_vertex_buffers(commands.handle, 0, &[buffer], &[0]) };
            for red in 1..=20 {
                commands.pass(&linear, [red as f32 / 255.0, 0.0, 0.0, 0.0], || {});
                commands.barrier();
                fill(commands, &canvas.target, &pipeline);
                commands.barrier();
            }
        });
        assert_red(gpu, &canvas.target, 20);
    });
}

#[test]
fn thousands_of_queries_count_their_own_draws_across_batches() {
    everywhere(|| {
        const DRAWS: u32 = 5000;
        let control = "
            layout(vertices = 3) out;
            void main() {
                gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
                gl_TessLevelOuter = float[](4, 4, 4, 4); gl_TessLevelInner = float[](4, 4);
            }";
        let evaluation = "
            layout(quads) in;
            layout(location = 0) out vec4 color;
            void main() {
                vec2 corner = gl_in[0].gl_Position.xy, far = vec2(gl_in[1].gl_Position.x, gl_in[2].gl_Position.y);
                gl_Position = vec4(mix(corner, far, gl_TessCoord.xy), 0, 1);
                color = vec4(1, 0, 0, 1);
            }";
        let canvas = Canvas::new(TargetSpec::COLOR);
        let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::OCCLUSION).query_count(DRAWS / 2);
        let (gpu, pool) = (&canvas.gpu, query_pool(&canvas.gpu, info));
        let size = |draw: u32| [4 + draw % 3 * 4, 4 + draw % 7 * 4];
        let boxes = Vec::from_iter((0..DRAWS).flat_map(|draw| {
            let ([x, y], [width, height]) = ([draw * 7 % 200, draw * 3 % 90], size(draw));
            rectangle([x, y, x + width, y + height].map(|edge| edge as f32), 0.5, GREEN)
        }));
        let pipelines = [plain(), plain().tessellating(3, control, evaluation)]
            .map(|spec| gpu.graphics(&canvas.target, gpu.bindings(&[]), spec));
        // Each query has two draws. Of every hundred, thirty-three are plain and the others tessellated.
        // SAFETY: the command buffer is in a pass, the queries have been reset, and the buffer has the vertices.
        canvas.render(|commands| unsafe {
            commands.vertex_buffer(0, &gpu.buffer(&boxes));
            for query in 0..DRAWS / 2 {
                gpu.device.cmd_begin_query(commands.handle, pool, query, vk::QueryControlFlags::PRECISE);
                for draw in [2 * query, 2 * query + 1] {
                    let is_tessellated = draw % 100 >= 33;
                    commands.bind(&pipelines[usize::from(is_tessellated)]);
                    gpu.device.cmd_draw(commands.handle, if is_tessellated { 3 } else { 6 }, 1, 6 * draw, 0);
                }
                gpu.device.cmd_end_query(commands.handle, pool, query);
            }
        });
        for query in 0..DRAWS / 2 {
            let pixels = [2 * query, 2 * query + 1].map(|draw| u64::from(size(draw).iter().product::<u32>()));
            assert_eq!(results(gpu, pool, query), [pixels.iter().sum()], "query {query}");
        }
        // Without queries between them, many tessellated draws are shaded together.
        // SAFETY: the command buffer is in a pass, and the buffer has the vertices.
        let picture = canvas.render(|commands| unsafe {
            commands.vertex_buffer(0, &gpu.buffer(&boxes));
            commands.bind(&gpu.graphics(
                &canvas.target,
                gpu.bindings(&[]),
                plain().tessellating(3, control, evaluation),
            ));
            for draw in 0..DRAWS {
                commands.scissor(
                    vk::Rect2D::default().extent(vk::Extent2D { width: WIDTH, height: HEIGHT - draw % 2 * 100 }),
                );
                gpu.device.cmd_draw(commands.handle, 3, 1, 6 * draw, 0);
            }
        });
        let mut covered = vec![false; (WIDTH * HEIGHT) as usize];
        for draw in 0..DRAWS {
            let ([left, top], [width, height]) = ([draw * 7 % 200, draw * 3 % 90], size(draw));
            for y in top..(top + height).min(HEIGHT - draw % 2 * 100) {
                covered[(y * WIDTH + left) as usize..][..width as usize].fill(true);
            }
        }
        picture.assert_near(&expected(|x, y| if covered[(y * WIDTH + x) as usize] { RED } else { CLEAR }), 0);
    });
}
