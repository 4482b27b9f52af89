//! Descriptor buffers, mutable descriptors and dynamic offsets.

use ash::vk::{DescriptorSetLayoutCreateFlags as LayoutFlags, DescriptorType as Type};
use ash::{Device, ext, vk};
use vblank_conformance::client::{Bindings, Buffer, Options};
use vblank_conformance::{Gpu, Picture, Stage, glsl, isolated};

const COMPUTE: vk::PipelineBindPoint = vk::PipelineBindPoint::COMPUTE;

/// The layouts of one set, which has one array, and of a pipeline with it.
fn layouts(
    gpu: &Gpu,
    kind: Type,
    count: u32,
    info: vk::DescriptorSetLayoutCreateInfo,
) -> (vk::DescriptorSetLayout, vk::PipelineLayout) {
    let binding = vk::DescriptorSetLayoutBinding::default().descriptor_type(kind).descriptor_count(count);
    let bindings = [binding.stage_flags(vk::ShaderStageFlags::COMPUTE)];
    // SAFETY: both create infos are valid.
    unsafe {
        let sets = [gpu.own(
            gpu.device.create_descriptor_set_layout(&info.bindings(&bindings), None),
            Device::destroy_descriptor_set_layout,
        )];
        let layout =
            gpu.device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None);
        (sets[0], gpu.own(layout, Device::destroy_pipeline_layout))
    }
}

fn allocate(gpu: &Gpu, ty: Type, descriptor_count: u32, info: vk::DescriptorSetLayoutCreateInfo) -> Bindings {
    let (set, layout) = layouts(gpu, ty, descriptor_count, info);
    let sizes = [vk::DescriptorPoolSize { ty, descriptor_count }];
    // SAFETY: the pool has room for the set.
    unsafe {
        let pool = gpu
            .device
            .create_descriptor_pool(&vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes), None);
        let info =
            vk::DescriptorSetAllocateInfo::default().descriptor_pool(gpu.own(pool, Device::destroy_descriptor_pool));
        Bindings { layout, set: gpu.device.allocate_descriptor_sets(&info.set_layouts(&[set])).unwrap()[0] }
    }
}

fn write_buffer(gpu: &Gpu, set: vk::DescriptorSet, index: u32, kind: Type, buffer: Buffer, range: u64) {
    let buffers = [vk::DescriptorBufferInfo::default().buffer(buffer.handle).range(range)];
    let write = vk::WriteDescriptorSet::default().dst_set(set).dst_array_element(index).descriptor_type(kind);
    // SAFETY: the set has the element.
    unsafe { gpu.device.update_descriptor_sets(&[write.buffer_info(&buffers)], &[]) };
}

#[test]
fn each_of_many_dynamic_buffers_has_its_own_offset() {
    isolated(|| {
        let gpu = Gpu::new();
        let (buffer, bindings) =
            (gpu.buffer(&[[0u32; 4]; 48]), allocate(&gpu, Type::STORAGE_BUFFER_DYNAMIC, 48, Default::default()));
        (0..48).for_each(|index| write_buffer(&gpu, bindings.set, index, Type::STORAGE_BUFFER_DYNAMIC, buffer, 16));
        let source = "
            layout(binding = 0) buffer Slot { uint value; } slots[48];
            void main() { slots[gl_WorkGroupID.x].value = gl_WorkGroupID.x; }";
        let (pipeline, offsets) = (gpu.compute(source, bindings), Vec::from_iter((0..48).rev().map(|slot| 16 * slot)));
        // SAFETY: the buffer is recording, and there is an offset for each descriptor.
        gpu.run(|commands| unsafe {
            gpu.device.cmd_bind_pipeline(commands.handle, COMPUTE, pipeline.handle);
            gpu.device.cmd_bind_descriptor_sets(
                commands.handle,
                COMPUTE,
                bindings.layout,
                0,
                &[bindings.set],
                &offsets,
            );
            commands.dispatch([48, 1, 1]);
        });
        assert_eq!(buffer.read::<[u32; 4]>(), Vec::from_iter((0..48).rev().map(|value| [value, 0, 0, 0])));
    })
    .succeed();
}

#[test]
fn one_mutable_array_holds_buffers_images_and_samplers() {
    isolated(|| {
        let mut features = vk::PhysicalDeviceMutableDescriptorTypeFeaturesEXT::default().mutable_descriptor_type(true);
        let device_extensions = &[ext::mutable_descriptor_type::NAME];
        let gpu = Gpu::with(Options { device_extensions, features: vec![&mut features], ..Options::default() });
        let types = [vk::MutableDescriptorTypeListEXT::default().descriptor_types(&[Type::STORAGE_BUFFER, Type::SAMPLED_IMAGE, Type::SAMPLER])];
        let mut types = vk::MutableDescriptorTypeCreateInfoEXT::default().mutable_descriptor_type_lists(&types);
        let bindings = allocate(&gpu, Type::MUTABLE_EXT, 3, vk::DescriptorSetLayoutCreateInfo::default().push_next(&mut types));
        let stripes = gpu.texture(vk::Format::R8G8B8A8_UNORM, &[Picture::from_fn(2, 1, |x, _| [200 * x as u8, 0, 0, 255])]);
        let image = [vk::DescriptorImageInfo { sampler: gpu.sampler(vk::Filter::LINEAR), image_view: stripes.view, image_layout: vk::ImageLayout::GENERAL }];
        let result = gpu.buffer(&[0u32]);
        (0..3).for_each(|index| write_buffer(&gpu, bindings.set, index, Type::STORAGE_BUFFER, result, 4));
        for (index, kind) in [(1, Type::SAMPLED_IMAGE), (2, Type::SAMPLER)] {
            let write = vk::WriteDescriptorSet::default().dst_set(bindings.set).dst_array_element(index);
            // SAFETY: the element can take this type.
            unsafe { gpu.device.update_descriptor_sets(&[write.descriptor_type(kind).image_info(&image)], &[]) };
        }
        let source = "
            layout(binding = 0) buffer Result { uint value; } results[3];
            layout(binding = 0) uniform texture2D images[3];
            layout(binding = 0) uniform sampler samplers[3];
            void main() { results[0].value = uint(round(255 * textureLod(sampler2D(images[1], samplers[2]), vec2(0.5), 0).r)); }";
        let pipeline = gpu.compute(source, bindings);
        gpu.run(|commands| {
            commands.bind(&pipeline);
            commands.dispatch([1; 3]);
        });
        assert_eq!(result.read::<u32>(), [100]);
    })
    .succeed();
}

#[test]
fn a_descriptor_buffer_may_end_long_before_its_variable_binding() {
    isolated(|| {
        let mut features = vk::PhysicalDeviceDescriptorBufferFeaturesEXT::default().descriptor_buffer(true);
        let mut indexing = vk::PhysicalDeviceVulkan12Features::default()
            .buffer_device_address(true)
            .runtime_descriptor_array(true)
            .descriptor_binding_variable_descriptor_count(true);
        let device_extensions = &[ext::descriptor_buffer::NAME];
        let gpu = Gpu::with(Options {
            device_extensions,
            features: vec![&mut features, &mut indexing],
            ..Options::default()
        });
        let functions = ext::descriptor_buffer::Device::new(&gpu.instance, &gpu.device);
        let mut variable = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default()
            .binding_flags(&[vk::DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT]);
        let info = vk::DescriptorSetLayoutCreateInfo::default()
            .flags(LayoutFlags::DESCRIPTOR_BUFFER_EXT)
            .push_next(&mut variable);
        let (set, layout) = layouts(&gpu, Type::STORAGE_BUFFER, 1 << 20, info);
        // The last workgroup's index is far past the buffer, and it does not use it.
        let source = "
            #extension GL_EXT_nonuniform_qualifier : require
            layout(binding = 0) buffer Slot { uint value; } slots[];
            void main() {
                uint index = gl_WorkGroupID.x < 2 ? gl_WorkGroupID.x : 1000000;
                if (index < slots[0].value) slots[index].value += 10;
            }";
        let (slots, descriptors) = ([5u32, 7].map(|value| gpu.buffer(&[value])), gpu.buffer(&[0u8; 1024]));
        let mut properties = vk::PhysicalDeviceDescriptorBufferPropertiesEXT::default();
        // SAFETY: the structures are valid, and the descriptors that the shader uses are written.
        unsafe {
            gpu.instance.get_physical_device_properties2(
                gpu.physical,
                &mut vk::PhysicalDeviceProperties2::default().push_next(&mut properties),
            );
            let address = |buffer: Buffer| {
                gpu.device.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer.handle))
            };
            let (mut bytes, size) = ([0xff; 1024], properties.storage_buffer_descriptor_size);
            let first = 256 + functions.get_descriptor_set_layout_binding_offset(set, 0) as usize;
            for (slot, place) in slots.into_iter().zip(bytes[first..].chunks_mut(size)) {
                let range = vk::DescriptorAddressInfoEXT::default().address(address(slot)).range(4);
                let data = vk::DescriptorDataEXT { p_storage_buffer: &range };
                functions
                    .get_descriptor(&vk::DescriptorGetInfoEXT::default().ty(Type::STORAGE_BUFFER).data(data), place);
            }
            descriptors.write(&bytes);
            let info = vk::ComputePipelineCreateInfo::default().flags(vk::PipelineCreateFlags::DESCRIPTOR_BUFFER_EXT);
            let info =
                info.stage(gpu.stage(vk::ShaderStageFlags::COMPUTE, &glsl(Stage::Compute, source))).layout(layout);
            let pipeline = gpu.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None).unwrap()[0];
            gpu.run(|commands| {
                let buffer = vk::DescriptorBufferBindingInfoEXT::default().address(address(descriptors));
                gpu.device.cmd_bind_pipeline(commands.handle, COMPUTE, gpu.own(Ok(pipeline), Device::destroy_pipeline));
                functions.cmd_bind_descriptor_buffers(commands.handle, &[buffer]);
                functions.cmd_set_descriptor_buffer_offsets(commands.handle, COMPUTE, layout, 0, &[0], &[256]);
                commands.dispatch([3, 1, 1]);
            });
        }
        assert_eq!(slots.map(|slot| slot.read::<u32>()[0]), [15, 17]);
    })
    .env("VBLANK_THREADS", "1")
    .succeed();
}
