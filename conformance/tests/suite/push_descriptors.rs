//! `VK_KHR_push_descriptor`.

use ash::{Device, khr, vk};
use vblank_conformance::client::{Bindings, Buffer, Commands, Options, Pipeline};
use vblank_conformance::{Gpu, Picture, isolated};

fn open() -> Gpu {
    Gpu::with(Options { device_extensions: &[khr::push_descriptor::NAME], ..Options::default() })
}

fn binding(number: u32, kind: vk::DescriptorType) -> vk::DescriptorSetLayoutBinding<'static> {
    let binding = vk::DescriptorSetLayoutBinding::default().binding(number).descriptor_type(kind);
    binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
}

/// A compute pipeline with a new layout, whose only set is pushed.
fn pipeline(gpu: &Gpu, source: &str, bindings: &[vk::DescriptorSetLayoutBinding]) -> Pipeline {
    let flags = vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR;
    let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(bindings).flags(flags);
    // SAFETY: both create infos are valid.
    let layout = unsafe {
        let sets =
            [gpu.own(gpu.device.create_descriptor_set_layout(&info, None), Device::destroy_descriptor_set_layout)];
        gpu.device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)
    };
    let layout = gpu.own(layout, Device::destroy_pipeline_layout);
    gpu.compute(source, Bindings { layout, set: vk::DescriptorSet::null() })
}

/// Binds `pipeline`, and pushes one descriptor with its layout.
fn push(gpu: &Gpu, commands: &Commands, pipeline: &Pipeline, write: vk::WriteDescriptorSet) {
    let functions = khr::push_descriptor::Device::new(&gpu.instance, &gpu.device);
    // SAFETY: the buffer is recording, and the layout has the binding.
    unsafe {
        gpu.device.cmd_bind_pipeline(commands.handle, pipeline.bind_point, pipeline.handle);
        functions.cmd_push_descriptor_set(commands.handle, pipeline.bind_point, pipeline.bindings.layout, 0, &[write]);
    }
}

fn push_buffer(gpu: &Gpu, commands: &Commands, pipeline: &Pipeline, number: u32, buffer: Buffer) {
    let buffers = [vk::DescriptorBufferInfo::default().buffer(buffer.handle).range(vk::WHOLE_SIZE)];
    let write = vk::WriteDescriptorSet::default().descriptor_type(vk::DescriptorType::STORAGE_BUFFER);
    push(gpu, commands, pipeline, write.dst_binding(number).buffer_info(&buffers));
}

#[test]
fn a_push_builds_on_earlier_ones_and_leaves_earlier_dispatches_alone() {
    isolated(|| {
        let gpu = open();
        let [from, first, second] = [41u32, 0, 100].map(|value| gpu.buffer(&[value]));
        let source = "
            layout(binding = 0) buffer From { uint from; };
            layout(binding = 1) buffer To { uint to; };
            void main() { to += from; }";
        let bindings = [0, 1].map(|number| binding(number, vk::DescriptorType::STORAGE_BUFFER));
        let [one, compatible] = [(); 2].map(|()| pipeline(&gpu, source, &bindings));
        gpu.run(|commands| {
            push_buffer(&gpu, commands, &one, 0, from);
            push_buffer(&gpu, commands, &one, 1, first);
            commands.dispatch([1; 3]);
            push_buffer(&gpu, commands, &compatible, 1, second);
            commands.dispatch([1; 3]);
        });
        assert_eq!([first, second].map(|buffer| buffer.read::<u32>()[0]), [41, 141]);
    })
    .succeed();
}

#[test]
fn each_layout_brings_its_own_immutable_samplers() {
    isolated(|| {
        let gpu = open();
        let black_then_white = Picture::from_fn(2, 1, |x, _| [255 * x as u8; 4]);
        let texture = gpu.texture(vk::Format::R8G8B8A8_UNORM, &[black_then_white]);
        let source = "
            layout(binding = 0) buffer Out { float red; };
            layout(binding = 1) uniform sampler2D image;
            void main() { red = textureLod(image, vec2(0.625, 0.5), 0.0).r; }";
        let kind = vk::DescriptorType::COMBINED_IMAGE_SAMPLER;
        let cases = [vk::Filter::NEAREST, vk::Filter::LINEAR].map(|filter| {
            let samplers = [gpu.sampler(filter)];
            let bindings =
                [binding(0, vk::DescriptorType::STORAGE_BUFFER), binding(1, kind).immutable_samplers(&samplers)];
            (pipeline(&gpu, source, &bindings), gpu.buffer(&[0f32]))
        });
        let images =
            [vk::DescriptorImageInfo::default().image_view(texture.view).image_layout(vk::ImageLayout::GENERAL)];
        let write = vk::WriteDescriptorSet::default().dst_binding(1).descriptor_type(kind).image_info(&images);
        gpu.run(|commands| {
            for (pipeline, out) in &cases {
                push_buffer(&gpu, commands, pipeline, 0, *out);
                push(&gpu, commands, pipeline, write);
                commands.dispatch([1; 3]);
            }
        });
        assert_eq!(cases.map(|(_, out)| (out.read::<f32>()[0] * 100.0).round()), [100.0, 75.0]);
    })
    .succeed();
}
