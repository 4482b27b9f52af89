//! Descriptor sets and pipelines.

use ash::{Device, vk};

use super::{Buffer, Gpu, Image, Target};
use crate::{Stage, glsl};

/// One resource of set 0. Its place in the list is its binding number.
#[derive(Clone, Copy)]
pub enum Binding {
    Uniform(Buffer),
    Storage(Buffer),
    Texture(Image, vk::Sampler),
    Textures(&'static [Image], vk::Sampler),
    /// With the sampler in the layout.
    ImmutableTexture(Image, vk::Sampler),
    InputAttachment(Image),
    StorageImage(Image),
    /// An array, so that a shader can pick one at run time.
    StorageImages([Image; 2]),
}

impl Binding {
    fn kind(&self) -> vk::DescriptorType {
        match self {
            Self::Uniform(_) => vk::DescriptorType::UNIFORM_BUFFER,
            Self::Storage(_) => vk::DescriptorType::STORAGE_BUFFER,
            Self::Texture(..) | Self::ImmutableTexture(..) | Self::Textures(..) => {
                vk::DescriptorType::COMBINED_IMAGE_SAMPLER
            }
            Self::InputAttachment(_) => vk::DescriptorType::INPUT_ATTACHMENT,
            Self::StorageImage(_) | Self::StorageImages(_) => vk::DescriptorType::STORAGE_IMAGE,
        }
    }

    fn stages(&self) -> vk::ShaderStageFlags {
        if let Self::InputAttachment(_) = self { vk::ShaderStageFlags::FRAGMENT } else { vk::ShaderStageFlags::ALL }
    }

    fn count(&self) -> u32 {
        match self {
            Self::StorageImages(images) => images.len() as u32,
            Self::Textures(images, _) => images.len() as u32,
            _ => 1,
        }
    }
}

/// A filled descriptor set, and a layout of that set and 128 bytes of push constants. Only input attachments are kept
/// from any stage.
#[derive(Clone, Copy)]
pub struct Bindings {
    pub layout: vk::PipelineLayout,
    pub set: vk::DescriptorSet,
}

/// A pipeline and the resources that are bound with it.
#[derive(Clone, Copy)]
pub struct Pipeline {
    pub handle: vk::Pipeline,
    pub bind_point: vk::PipelineBindPoint,
    pub bindings: Bindings,
}

/// What a graphics pipeline is made from. Viewport and scissor are dynamic.
#[derive(Clone, Copy)]
pub struct Graphics<'a> {
    /// GLSL.
    pub vertex: &'a str,
    pub fragment: &'a str,
    /// The control points of a patch, and the control and evaluation shaders.
    pub tessellation: Option<(u32, &'a str, &'a str)>,
    pub geometry: Option<&'a str>,
    pub viewports: u32,
    /// The number of floats in each attribute of vertex buffer 0, from location 0.
    pub attributes: &'a [u32],
    /// The same for vertex buffer 1, which advances per instance. Locations carry on.
    pub instance_attributes: &'a [u32],
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
    pub rasterization: vk::PipelineRasterizationStateCreateInfo<'static>,
    pub depth_stencil: vk::PipelineDepthStencilStateCreateInfo<'static>,
    pub blend: vk::PipelineColorBlendAttachmentState,
}

impl<'a> Graphics<'a> {
    /// A vertex shader whose three vertices cover the target, with a `vec2` from 0 to 1 at location 0.
    pub const FULL_SCREEN: &'static str = "
        layout(location = 0) out vec2 uv;
        void main() {
            uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
            gl_Position = vec4(uv * 2.0 - 1.0, 0, 1);
        }";

    /// Triangle lists with no attributes, culling, tests or blending.
    pub fn new(vertex: &'a str, fragment: &'a str) -> Self {
        Self {
            vertex,
            fragment,
            tessellation: None,
            geometry: None,
            viewports: 1,
            attributes: &[],
            instance_attributes: &[],
            topology: vk::PrimitiveTopology::TRIANGLE_LIST,
            primitive_restart: false,
            rasterization: vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0),
            depth_stencil: Default::default(),
            blend: vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA),
        }
    }

    /// Draws patches of `size` control points.
    pub fn tessellating(self, size: u32, control: &'a str, evaluation: &'a str) -> Self {
        Self { tessellation: Some((size, control, evaluation)), topology: vk::PrimitiveTopology::PATCH_LIST, ..self }
    }

    pub fn culling(self, faces: vk::CullModeFlags) -> Self {
        Self { rasterization: self.rasterization.cull_mode(faces), ..self }
    }

    /// Tests and writes depth.
    pub fn depth_test(self, compare: vk::CompareOp) -> Self {
        let state = self.depth_stencil.depth_test_enable(true).depth_write_enable(true).depth_compare_op(compare);
        Self { depth_stencil: state, ..self }
    }

    /// Adds source and destination with these factors, for colour and alpha alike.
    pub fn blending(self, source: vk::BlendFactor, destination: vk::BlendFactor) -> Self {
        let blend = self.blend.blend_enable(true).src_color_blend_factor(source).src_alpha_blend_factor(source);
        Self { blend: blend.dst_color_blend_factor(destination).dst_alpha_blend_factor(destination), ..self }
    }

    fn vertex_input(&self) -> (Vec<vk::VertexInputBindingDescription>, Vec<vk::VertexInputAttributeDescription>) {
        use vk::Format as F;
        const FORMATS: [F; 4] = [F::R32_SFLOAT, F::R32G32_SFLOAT, F::R32G32B32_SFLOAT, F::R32G32B32A32_SFLOAT];
        let (mut bindings, mut attributes) = (Vec::new(), Vec::new());
        for (binding, sizes, input_rate) in [
            (0, self.attributes, vk::VertexInputRate::VERTEX),
            (1, self.instance_attributes, vk::VertexInputRate::INSTANCE),
        ] {
            let mut offset = 0;
            for &size in sizes {
                let (location, format) = (attributes.len() as u32, FORMATS[size as usize - 1]);
                attributes.push(vk::VertexInputAttributeDescription { location, binding, format, offset });
                offset += size * 4;
            }
            if offset > 0 {
                bindings.push(vk::VertexInputBindingDescription { binding, stride: offset, input_rate });
            }
        }
        (bindings, attributes)
    }
}

impl Gpu {
    pub fn bindings(&self, resources: &[Binding]) -> Bindings {
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(index, resource)| {
                let entry = vk::DescriptorSetLayoutBinding::default().binding(index).stage_flags(resource.stages());
                let entry = match resource {
                    Binding::ImmutableTexture(_, sampler) => entry.immutable_samplers(std::slice::from_ref(sampler)),
                    _ => entry,
                };
                entry.descriptor_type(resource.kind()).descriptor_count(resource.count())
            })
            .collect();
        // A pool may not be empty, even for an empty set.
        let kinds = resources.iter().map(|each| (each.kind(), each.count())).chain([(vk::DescriptorType::SAMPLER, 1)]);
        let sizes: Vec<_> =
            kinds.map(|(ty, descriptor_count)| vk::DescriptorPoolSize { ty, descriptor_count }).collect();
        let constants = [vk::PushConstantRange { stage_flags: vk::ShaderStageFlags::ALL, offset: 0, size: 128 }];
        let device = &self.device;
        // SAFETY: the pool has room for one set of this layout.
        let bindings = unsafe {
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&entries);
            let sets =
                [self.own(device.create_descriptor_set_layout(&info, None), Device::destroy_descriptor_set_layout)];
            let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(&constants);
            let layout = self.own(device.create_pipeline_layout(&info, None), Device::destroy_pipeline_layout);
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            let pool = self.own(device.create_descriptor_pool(&info, None), Device::destroy_descriptor_pool);
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&sets);
            Bindings { layout, set: device.allocate_descriptor_sets(&info).expect("a descriptor set")[0] }
        };
        (0..).zip(resources).for_each(|(index, resource)| self.write_descriptor(bindings.set, index, resource));
        bindings
    }

    fn write_descriptor(&self, set: vk::DescriptorSet, binding: u32, resource: &Binding) {
        let write =
            vk::WriteDescriptorSet::default().dst_set(set).dst_binding(binding).descriptor_type(resource.kind());
        let mut buffers = [vk::DescriptorBufferInfo::default().range(vk::WHOLE_SIZE)];
        let mut images = vec![vk::DescriptorImageInfo::default().image_layout(vk::ImageLayout::GENERAL)];
        match *resource {
            Binding::Uniform(buffer) | Binding::Storage(buffer) => buffers[0].buffer = buffer.handle,
            Binding::Texture(image, sampler) | Binding::ImmutableTexture(image, sampler) => {
                images[0] = images[0].image_view(image.view).sampler(sampler)
            }
            Binding::InputAttachment(image) | Binding::StorageImage(image) => images[0].image_view = image.view,
            Binding::Textures(all, sampler) => {
                images = all.iter().map(|image| images[0].image_view(image.view).sampler(sampler)).collect()
            }
            Binding::StorageImages(pair) => images = pair.map(|image| images[0].image_view(image.view)).into(),
        }
        // SAFETY: the descriptor type selects the array that was filled.
        unsafe { self.device.update_descriptor_sets(&[write.buffer_info(&buffers).image_info(&images)], &[]) };
    }

    /// A pipeline stage that runs `main` of the given SPIR-V.
    pub fn stage(&self, stage: vk::ShaderStageFlags, code: &[u32]) -> vk::PipelineShaderStageCreateInfo<'static> {
        // SAFETY: the create info is valid.
        let module =
            unsafe { self.device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code), None) };
        let module = self.own(module, Device::destroy_shader_module);
        vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main")
    }

    #[track_caller]
    pub fn compute(&self, source: &str, bindings: Bindings) -> Pipeline {
        let stage = self.stage(vk::ShaderStageFlags::COMPUTE, &glsl(Stage::Compute, source));
        let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(bindings.layout);
        // SAFETY: the create info is valid.
        let created = unsafe { self.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) };
        let handle = self.own(created.map(|all| all[0]).map_err(|(_, error)| error), Device::destroy_pipeline);
        Pipeline { handle, bind_point: vk::PipelineBindPoint::COMPUTE, bindings }
    }

    #[track_caller]
    pub fn graphics(&self, target: &Target, bindings: Bindings, spec: Graphics) -> Pipeline {
        let mut stages = vec![
            self.stage(vk::ShaderStageFlags::VERTEX, &glsl(Stage::Vertex, spec.vertex)),
            self.stage(vk::ShaderStageFlags::FRAGMENT, &glsl(Stage::Fragment, spec.fragment)),
        ];
        let mut tessellation = vk::PipelineTessellationStateCreateInfo::default();
        if let Some((size, control, evaluation)) = spec.tessellation {
            tessellation.patch_control_points = size;
            stages.push(self.stage(vk::ShaderStageFlags::TESSELLATION_CONTROL, &glsl(Stage::Control, control)));
            stages
                .push(self.stage(vk::ShaderStageFlags::TESSELLATION_EVALUATION, &glsl(Stage::Evaluation, evaluation)));
        }
        stages
            .extend(spec.geometry.map(|code| self.stage(vk::ShaderStageFlags::GEOMETRY, &glsl(Stage::Geometry, code))));
        let (buffers, attributes) = spec.vertex_input();
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&buffers)
            .vertex_attribute_descriptions(&attributes);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(spec.topology)
            .primitive_restart_enable(spec.primitive_restart);
        let viewport =
            vk::PipelineViewportStateCreateInfo::default().viewport_count(spec.viewports).scissor_count(spec.viewports);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(target.spec.samples);
        let blends = [spec.blend];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default()
            .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .tessellation_state(&tessellation)
            .viewport_state(&viewport)
            .rasterization_state(&spec.rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&spec.depth_stencil)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(bindings.layout)
            .render_pass(target.render_pass);
        // SAFETY: the create info is valid.
        let created = unsafe { self.device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) };
        let handle = self.own(created.map(|all| all[0]).map_err(|(_, error)| error), Device::destroy_pipeline);
        Pipeline { handle, bind_point: vk::PipelineBindPoint::GRAPHICS, bindings }
    }
}
