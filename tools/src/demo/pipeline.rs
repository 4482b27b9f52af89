//! The demo's descriptor set and its two pipelines.

use std::io::Cursor;

use ash::prelude::VkResult;
use ash::vk;

use super::device::{Device, Image};

pub const COLOR_FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;
pub const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;
pub const SAMPLES: vk::SampleCountFlags = vk::SampleCountFlags::TYPE_4;
pub const STAGES: vk::ShaderStageFlags = vk::ShaderStageFlags::ALL_GRAPHICS;

pub struct Pipelines {
    pub layout: vk::PipelineLayout,
    pub set: vk::DescriptorSet,
    /// Draws depth alone, into the shadow map.
    pub shadow: vk::Pipeline,
    pub lit: vk::Pipeline,
}

impl Pipelines {
    pub fn new(device: &Device, pattern: &Image, shadows: &Image, screen: vk::Extent2D) -> VkResult<Self> {
        let smooth = vk::SamplerCreateInfo::default().mag_filter(vk::Filter::LINEAR).min_filter(vk::Filter::LINEAR);
        let trilinear = smooth.mipmap_mode(vk::SamplerMipmapMode::LINEAR).max_lod(vk::LOD_CLAMP_NONE);
        let comparing = smooth.compare_enable(true).compare_op(vk::CompareOp::LESS_OR_EQUAL);
        let (layout, set) =
            bind(device, &[sampled(device, pattern, trilinear)?, sampled(device, shadows, comparing)?])?;
        let stages = [
            stage(device, vk::ShaderStageFlags::VERTEX, include_bytes!("scene.vert.spv"))?,
            stage(device, vk::ShaderStageFlags::FRAGMENT, include_bytes!("scene.frag.spv"))?,
        ];
        let shadow = pipeline(device, layout, &stages[..1], &[], vk::SampleCountFlags::TYPE_1, shadows.extent)?;
        Ok(Self { layout, set, shadow, lit: pipeline(device, layout, &stages, &[COLOR_FORMAT], SAMPLES, screen)? })
    }
}

fn sampled(device: &Device, image: &Image, sampler: vk::SamplerCreateInfo) -> VkResult<vk::DescriptorImageInfo> {
    // SAFETY: the sampler needs no feature.
    let sampler = device.keep(unsafe { device.raw.create_sampler(&sampler, None) }?, ash::Device::destroy_sampler);
    Ok(vk::DescriptorImageInfo { sampler, image_view: image.view, image_layout: vk::ImageLayout::GENERAL })
}

/// A set with a binding for each of two images, and a layout of that set and the push constants of scene.glsl.
fn bind(device: &Device, images: &[vk::DescriptorImageInfo; 2]) -> VkResult<(vk::PipelineLayout, vk::DescriptorSet)> {
    let ty = vk::DescriptorType::COMBINED_IMAGE_SAMPLER;
    let binding = vk::DescriptorSetLayoutBinding::default().descriptor_type(ty).descriptor_count(1).stage_flags(STAGES);
    let (bindings, sizes) = ([binding, binding.binding(1)], [vk::DescriptorPoolSize { ty, descriptor_count: 2 }]);
    let constants = [vk::PushConstantRange::default().stage_flags(STAGES).size(16)];
    let raw = &device.raw;
    // SAFETY: the pool holds the one set, whose bindings are alike, so that one write runs on into the second.
    unsafe {
        let shape =
            raw.create_descriptor_set_layout(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings), None)?;
        let shapes = [device.keep(shape, ash::Device::destroy_descriptor_set_layout)];
        let pool =
            raw.create_descriptor_pool(&vk::DescriptorPoolCreateInfo::default().pool_sizes(&sizes).max_sets(1), None)?;
        device.keep(pool, ash::Device::destroy_descriptor_pool);
        let request = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&shapes);
        let set = raw.allocate_descriptor_sets(&request)?[0];
        raw.update_descriptor_sets(
            &[vk::WriteDescriptorSet::default().dst_set(set).descriptor_type(ty).image_info(images)],
            &[],
        );
        let layout = vk::PipelineLayoutCreateInfo::default().set_layouts(&shapes).push_constant_ranges(&constants);
        Ok((device.keep(raw.create_pipeline_layout(&layout, None)?, ash::Device::destroy_pipeline_layout), set))
    }
}

fn stage(
    device: &Device,
    stage: vk::ShaderStageFlags,
    spirv: &[u8],
) -> VkResult<vk::PipelineShaderStageCreateInfo<'static>> {
    let code = ash::util::read_spv(&mut Cursor::new(spirv)).map_err(|_| vk::Result::ERROR_INITIALIZATION_FAILED)?;
    // SAFETY: the code is glslang's output.
    let module = unsafe { device.raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None) }?;
    device.keep(module, ash::Device::destroy_shader_module);
    Ok(vk::PipelineShaderStageCreateInfo { stage, module, ..Default::default() }.name(c"main"))
}

fn pipeline(
    device: &Device,
    layout: vk::PipelineLayout,
    stages: &[vk::PipelineShaderStageCreateInfo],
    colors: &[vk::Format],
    samples: vk::SampleCountFlags,
    extent: vk::Extent2D,
) -> VkResult<vk::Pipeline> {
    let no_vertices = vk::PipelineVertexInputStateCreateInfo::default();
    let triangles = vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewports = [vk::Viewport::default().width(extent.width as f32).height(extent.height as f32).max_depth(1.0)];
    let scissors = [extent.into()];
    let view = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&scissors);
    let filled = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(samples);
    let nearest = vk::PipelineDepthStencilStateCreateInfo::default().depth_compare_op(vk::CompareOp::LESS);
    let nearest = nearest.depth_test_enable(true).depth_write_enable(true);
    let over = [vk::PipelineColorBlendAttachmentState::default()
        .blend_enable(true)
        .src_color_blend_factor(vk::BlendFactor::SRC_ALPHA)
        .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
        .color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&over[..colors.len()]);
    let formats = vk::PipelineRenderingCreateInfo::default().depth_attachment_format(DEPTH_FORMAT);
    let mut formats = formats.color_attachment_formats(colors);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .push_next(&mut formats)
        .layout(layout)
        .stages(stages)
        .vertex_input_state(&no_vertices)
        .input_assembly_state(&triangles)
        .viewport_state(&view)
        .rasterization_state(&filled)
        .multisample_state(&multisample)
        .depth_stencil_state(&nearest)
        .color_blend_state(&blend);
    // SAFETY: the state is complete, and matches the shaders.
    let created = unsafe { device.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) };
    Ok(device.keep(created.map_err(|(_, error)| error)?[0], ash::Device::destroy_pipeline))
}
