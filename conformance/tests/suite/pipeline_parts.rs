//! Pipeline libraries, shader objects and dynamic state give what a whole pipeline gives.

use ash::vk::{GraphicsPipelineLibraryFlagsEXT as Subsets, ShaderStageFlags as Stages};
use ash::{Device, ext, khr, vk};
use vblank_conformance::client::{Graphics, Options, Pipeline, Target, TargetSpec};
use vblank_conformance::{Gpu, Picture, Stage, glsl, isolated};

const FRAGMENT: &str = "
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 color;
    layout(constant_id = 3) const float blue = 0.25;
    void main() { color = vec4(uv, blue, 1); }";

const BACKGROUND: [f32; 4] = [0.2; 4];

fn adding() -> Graphics<'static> {
    Graphics::new(Graphics::FULL_SCREEN, FRAGMENT).blending(vk::BlendFactor::ONE, vk::BlendFactor::ONE)
}

fn drawn_with(gpu: &Gpu, make: impl FnOnce(&Target) -> Pipeline) -> Picture {
    let target = gpu.target(32, 16, TargetSpec::COLOR);
    let pipeline = make(&target);
    gpu.run(|commands| {
        commands.pass(&target, BACKGROUND, || {
            commands.bind(&pipeline);
            commands.draw(3, 1);
        });
    });
    gpu.picture(&target.color)
}

fn expected(gpu: &Gpu) -> Picture {
    let picture = drawn_with(gpu, |target| gpu.graphics(target, gpu.bindings(&[]), adding()));
    assert_eq!(picture.pixel(31, 0), [255, 59, 115, 255]);
    picture
}

#[test]
fn linked_libraries_each_bring_only_their_own_state() {
    isolated(|| {
        let mut features =
            vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default().graphics_pipeline_library(true);
        let device_extensions = &[khr::pipeline_library::NAME, ext::graphics_pipeline_library::NAME];
        let gpu = Gpu::with(Options { device_extensions, features: vec![&mut features], ..Options::default() });
        let linked = drawn_with(&gpu, |target| {
            let (bindings, spec) = (gpu.bindings(&[]), adding());
            let create = |info: vk::GraphicsPipelineCreateInfo| {
                // SAFETY: the create info is valid for its subset.
                unsafe { gpu.device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }.unwrap()[0]
            };
            // What a subset ignores may be rubbish.
            let base = vk::GraphicsPipelineCreateInfo {
                p_vertex_input_state: std::ptr::dangling(),
                p_rasterization_state: std::ptr::dangling(),
                p_color_blend_state: std::ptr::dangling(),
                ..vk::GraphicsPipelineCreateInfo::default().layout(bindings.layout).render_pass(target.render_pass)
            };
            let library = |subset, info: vk::GraphicsPipelineCreateInfo| {
                let mut subset = vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(subset);
                create(info.flags(vk::PipelineCreateFlags::LIBRARY_KHR).push_next(&mut subset))
            };
            let vertex = [gpu.stage(Stages::VERTEX, &glsl(Stage::Vertex, spec.vertex))];
            let fragment = [gpu.stage(Stages::FRAGMENT, &glsl(Stage::Fragment, spec.fragment))];
            let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(spec.topology);
            let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
            let dynamic = vk::PipelineDynamicStateCreateInfo::default()
                .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
            let multisample =
                vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
            let (blends, no_input) = ([spec.blend], Default::default());
            let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
            let libraries = [
                library(
                    Subsets::FRAGMENT_OUTPUT_INTERFACE,
                    base.multisample_state(&multisample).color_blend_state(&blend),
                ),
                library(
                    Subsets::PRE_RASTERIZATION_SHADERS,
                    base.stages(&vertex)
                        .rasterization_state(&spec.rasterization)
                        .viewport_state(&viewport)
                        .dynamic_state(&dynamic),
                ),
                library(Subsets::FRAGMENT_SHADER, base.stages(&fragment).multisample_state(&multisample)),
                library(
                    Subsets::VERTEX_INPUT_INTERFACE,
                    base.vertex_input_state(&no_input).input_assembly_state(&assembly),
                ),
            ];
            let handle = create(base.push_next(&mut vk::PipelineLibraryCreateInfoKHR::default().libraries(&libraries)));
            // SAFETY: nothing uses a library after it is linked.
            libraries.into_iter().for_each(|library| unsafe { gpu.device.destroy_pipeline(library, None) });
            Pipeline {
                handle: gpu.own(Ok(handle), Device::destroy_pipeline),
                bind_point: vk::PipelineBindPoint::GRAPHICS,
                bindings,
            }
        });
        linked.assert_near(&expected(&gpu), 0);
    })
    .succeed();
}

/// Sets every state that a draw with shader objects needs, to those of [`adding`].
///
/// # Safety
/// The command buffer is recording.
unsafe fn set_all_state(objects: &ext::shader_object::Device, commands: vk::CommandBuffer, area: vk::Rect2D) {
    let (one, add, samples) = (vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::SampleCountFlags::TYPE_1);
    let viewport = vk::Viewport::default().width(area.extent.width as f32).height(area.extent.height as f32);
    let equation = vk::ColorBlendEquationEXT::default()
        .src_color_blend_factor(one)
        .dst_color_blend_factor(one)
        .color_blend_op(add);
    // SAFETY: the command buffer is recording.
    unsafe {
        objects.cmd_set_vertex_input(commands, &[], &[]);
        objects.cmd_set_primitive_topology(commands, vk::PrimitiveTopology::TRIANGLE_LIST);
        objects.cmd_set_viewport_with_count(commands, &[viewport]);
        objects.cmd_set_scissor_with_count(commands, &[area]);
        objects.cmd_set_polygon_mode(commands, vk::PolygonMode::FILL);
        objects.cmd_set_cull_mode(commands, vk::CullModeFlags::NONE);
        objects.cmd_set_front_face(commands, vk::FrontFace::CLOCKWISE);
        objects.cmd_set_rasterization_samples(commands, samples);
        objects.cmd_set_sample_mask(commands, samples, &[1]);
        objects.cmd_set_color_blend_enable(commands, 0, &[vk::TRUE]);
        objects.cmd_set_color_blend_equation(
            commands,
            0,
            &[equation.src_alpha_blend_factor(one).dst_alpha_blend_factor(one)],
        );
        objects.cmd_set_color_write_mask(commands, 0, &[vk::ColorComponentFlags::RGBA]);
        for turn_off in [
            ext::shader_object::Device::cmd_set_primitive_restart_enable,
            ext::shader_object::Device::cmd_set_rasterizer_discard_enable,
            ext::shader_object::Device::cmd_set_depth_clamp_enable,
            ext::shader_object::Device::cmd_set_depth_bias_enable,
            ext::shader_object::Device::cmd_set_depth_test_enable,
            ext::shader_object::Device::cmd_set_depth_write_enable,
            ext::shader_object::Device::cmd_set_depth_bounds_test_enable,
            ext::shader_object::Device::cmd_set_stencil_test_enable,
            ext::shader_object::Device::cmd_set_alpha_to_coverage_enable,
            ext::shader_object::Device::cmd_set_alpha_to_one_enable,
            ext::shader_object::Device::cmd_set_logic_op_enable,
        ] {
            turn_off(objects, commands, false);
        }
    }
}

#[test]
fn shader_objects_draw_from_their_binaries_and_refuse_damaged_ones() {
    isolated(|| {
        let mut features = vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true);
        let mut rendering = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true);
        let device_extensions = &[ext::shader_object::NAME];
        let gpu = Gpu::with(Options {
            device_extensions,
            features: vec![&mut features, &mut rendering],
            ..Options::default()
        });
        let objects = ext::shader_object::Device::new(&gpu.instance, &gpu.device);
        let image = gpu.target(32, 16, TargetSpec::COLOR).color;
        // The binary has to carry the constant: the shader's own default is another.
        let sources = [
            (Stages::VERTEX, glsl(Stage::Vertex, Graphics::FULL_SCREEN)),
            (Stages::FRAGMENT, glsl(Stage::Fragment, &FRAGMENT.replace("0.25", "0.75"))),
        ];
        let (entry, blue) =
            ([vk::SpecializationMapEntry { constant_id: 3, offset: 0, size: 4 }], 0.25f32.to_ne_bytes());
        let constants = vk::SpecializationInfo::default().map_entries(&entry).data(&blue);
        // SAFETY: the structures are valid, all state is set, and the shaders outlive the draw.
        unsafe {
            let shaders = sources.map(|(stage, code)| {
                let info = vk::ShaderCreateInfoEXT::default().stage(stage).name(c"main");
                let spirv = info.code_type(vk::ShaderCodeTypeEXT::SPIRV).code(bytemuck::cast_slice(&code));
                let original = objects.create_shaders(&[spirv.specialization_info(&constants)], None).unwrap()[0];
                let mut binary = objects.get_shader_binary_data(original).unwrap();
                objects.destroy_shader(original, None);
                let load =
                    |binary: &[u8]| objects.create_shaders(&[info.code(binary)], None).map_err(|(_, status)| status);
                let loaded = load(&binary).unwrap()[0];
                assert_eq!(load(&binary[..binary.len() / 2]), Err(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT));
                *binary.last_mut().unwrap() ^= 1;
                assert_eq!(load(&binary), Err(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT));
                loaded
            });
            gpu.run(|commands| {
                commands.clear(&image, BACKGROUND);
                commands.barrier();
                let colors = [vk::RenderingAttachmentInfo::default()
                    .image_view(image.view)
                    .image_layout(vk::ImageLayout::GENERAL)];
                let info = vk::RenderingInfo::default().render_area(image.extent.into()).layer_count(1);
                gpu.device.cmd_begin_rendering(commands.handle, &info.color_attachments(&colors));
                objects.cmd_bind_shaders(commands.handle, &[Stages::VERTEX, Stages::FRAGMENT], &shaders);
                set_all_state(&objects, commands.handle, info.render_area);
                commands.draw(3, 1);
                objects.cmd_set_color_write_mask(commands.handle, 0, &[vk::ColorComponentFlags::empty()]);
                commands.draw(3, 1);
                gpu.device.cmd_end_rendering(commands.handle);
            });
            shaders.into_iter().for_each(|shader| objects.destroy_shader(shader, None));
        }
        gpu.picture(&image).assert_near(&expected(&gpu), 0);
    })
    .succeed();
}
