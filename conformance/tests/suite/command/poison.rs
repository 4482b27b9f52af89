//! `--poison`, and its row of `vblank stress`.

use std::fs;

use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, ImageLayout as Layout};
use vblank_conformance::client::{Binding, Commands, Image, Options};
use vblank_conformance::{Gpu, Program, isolated, parameter};

use super::stress::row;
use super::{expect, folder, vblank};

const FLAWS: [&str; 9] =
    ["memory", "transition", "load", "store", "initial layout", "dynamic load", "dynamic store", "depth", "workgroup"];
const EXTENT: vk::Extent2D = vk::Extent2D { width: 16, height: 16 };

/// A program that does each thing that can leave contents undefined, correctly except for `flaw`.
fn program(flaw: &str) -> Program {
    isolated(main).env("FLAW", flaw)
}

fn unless<T>(flaw: &str, right: T, wrong: T) -> T {
    if parameter::<String>("FLAW") == flaw { wrong } else { right }
}

fn main() {
    let mut features = vk::PhysicalDeviceVulkan13Features::default()
        .dynamic_rendering(true)
        .shader_zero_initialize_workgroup_memory(true);
    let gpu = &Gpu::with(Options { features: vec![&mut features], ..Options::default() });
    let image = gpu.image(vk::Format::R8G8B8A8_UNORM, EXTENT, vk::ImageUsageFlags::COLOR_ATTACHMENT, |info| info);
    let depth = gpu.image(vk::Format::D32_SFLOAT, EXTENT, vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT, |info| info);
    let texels = gpu.buffer(&[0_u32; 256]);
    let shader = format!(
        "#extension GL_EXT_null_initializer : require
        layout(local_size_x = 256) in;
        layout(binding = 0) buffer Texels {{ uint texels[]; }};
        shared uint scratch[4];
        shared uint count {};
        void main() {{
            if (gl_LocalInvocationIndex < 4) scratch[gl_LocalInvocationIndex] = 1;
            atomicAdd(count, 1);
            barrier();
            texels[gl_LocalInvocationIndex] += count + scratch[3] {};
        }}",
        unless("workgroup", "= {}", ""),
        unless("random", String::new(), format!("+ {}u", std::process::id())),
    );
    let pipeline = gpu.compute(&shader, gpu.bindings(&[Binding::Storage(texels)]));
    let fresh = new_buffer(gpu);
    gpu.run(|commands| {
        let region = [vk::BufferCopy::default().size(4)];
        // SAFETY: both buffers have four bytes.
        unsafe {
            gpu.device.cmd_fill_buffer(commands.handle, fresh, unless("memory", 0, 4), 4, 0);
            commands.barrier();
            gpu.device.cmd_copy_buffer(commands.handle, fresh, texels.handle, &region);
        }
        commands.barrier();
        commands.bind(&pipeline);
        commands.dispatch([1; 3]);
        commands.barrier();
        commands.upload(&texels, &image, 0);
        commands.transition(&image, unless("transition", Layout::GENERAL, Layout::UNDEFINED), Layout::GENERAL);
        render_pass(gpu, commands, &image);
        commands.barrier();
        dynamic_rendering(gpu, commands, &image, &depth);
        commands.barrier();
        commands.download(&image, &texels);
        commands.barrier();
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::DEPTH).layer_count(1);
        let region = [vk::BufferImageCopy::default().image_subresource(layers).image_extent(EXTENT.into())];
        // SAFETY: the buffer has room for the image.
        unsafe {
            gpu.device.cmd_copy_image_to_buffer(commands.handle, depth.handle, Layout::GENERAL, texels.handle, &region)
        };
    });
}

/// A buffer that nothing has written.
fn new_buffer(gpu: &Gpu) -> vk::Buffer {
    let info = vk::BufferCreateInfo::default()
        .size(8)
        .usage(vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST);
    // SAFETY: the memory is made for the buffer.
    unsafe {
        let buffer = gpu.own(gpu.device.create_buffer(&info, None), ash::Device::destroy_buffer);
        gpu.device
            .bind_buffer_memory(buffer, gpu.allocate(gpu.device.get_buffer_memory_requirements(buffer)), 0)
            .unwrap();
        buffer
    }
}

/// Two subpasses that draw nothing.
fn render_pass(gpu: &Gpu, commands: &Commands, image: &Image) {
    let attachments = [vk::AttachmentDescription::default()
        .format(image.format)
        .samples(vk::SampleCountFlags::TYPE_1)
        .load_op(unless("load", Load::LOAD, Load::DONT_CARE))
        .store_op(unless("store", Store::STORE, Store::DONT_CARE))
        .stencil_load_op(Load::DONT_CARE)
        .stencil_store_op(Store::DONT_CARE)
        .initial_layout(unless("initial layout", Layout::GENERAL, Layout::UNDEFINED))
        .final_layout(Layout::GENERAL)];
    let (used, views) = ([vk::AttachmentReference { attachment: 0, layout: Layout::GENERAL }], [image.view]);
    let subpasses = [vk::SubpassDescription::default().color_attachments(&used); 2];
    let device = &gpu.device;
    // SAFETY: the pass and the framebuffer match the image.
    unsafe {
        let info = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        let pass = gpu.own(device.create_render_pass(&info, None), ash::Device::destroy_render_pass);
        let info =
            vk::FramebufferCreateInfo::default().render_pass(pass).attachments(&views).width(16).height(16).layers(1);
        let framebuffer = gpu.own(device.create_framebuffer(&info, None), ash::Device::destroy_framebuffer);
        let info =
            vk::RenderPassBeginInfo::default().render_pass(pass).framebuffer(framebuffer).render_area(EXTENT.into());
        device.cmd_begin_render_pass(commands.handle, &info, vk::SubpassContents::INLINE);
        device.cmd_next_subpass(commands.handle, vk::SubpassContents::INLINE);
        device.cmd_end_render_pass(commands.handle);
    }
}

/// A pass in two parts that draws nothing.
fn dynamic_rendering(gpu: &Gpu, commands: &Commands, image: &Image, depth: &Image) {
    let attachment =
        |image: &Image| vk::RenderingAttachmentInfo::default().image_view(image.view).image_layout(Layout::GENERAL);
    let colors = [attachment(image).load_op(unless("dynamic load", Load::LOAD, Load::DONT_CARE)).store_op(unless(
        "dynamic store",
        Store::STORE,
        Store::DONT_CARE,
    ))];
    let depth = attachment(depth).load_op(Load::CLEAR).store_op(unless("depth", Store::STORE, Store::DONT_CARE));
    let info = vk::RenderingInfo::default()
        .render_area(EXTENT.into())
        .layer_count(1)
        .color_attachments(&colors)
        .depth_attachment(&depth);
    for flags in [vk::RenderingFlags::SUSPENDING, vk::RenderingFlags::RESUMING] {
        // SAFETY: the images are in the general layout, and the two parts match.
        unsafe {
            gpu.device.cmd_begin_rendering(commands.handle, &info.flags(flags));
            gpu.device.cmd_end_rendering(commands.handle);
        }
    }
}

#[test]
fn each_use_of_undefined_contents_is_caught_and_a_correct_program_passes() {
    let folder = folder();
    let stress = |flaw| {
        vblank(&folder, "stress --display none --source readback --only poison --report out").starting(program(flaw))
    };
    assert_eq!(row(&expect(stress("none"), 0, "2 passed"), "poison")[..2], ["ok", "unchanged"]);
    for flaw in FLAWS {
        let finished = stress(flaw).run();
        assert_eq!(row(&finished, "poison")[..2], ["FAIL", "changed"], "{flaw}");
        assert_eq!(finished.status.code(), Some(1));
    }
    let page = fs::read_to_string(folder.path().join("out/index.html")).unwrap();
    assert!(page.contains(r#"<img alt="Undisturbed""#) && page.contains(r#"<img alt="Poisoned""#));
    assert_eq!(row(&expect(stress("random"), 0, "try --time frames"), "poison")[..2], ["ok", "does not repeat"]);
}

#[test]
fn poison_is_the_same_on_any_number_of_threads() {
    let folder = folder();
    let check = |options| {
        vblank(&folder, &format!("check --display none --source readback --poison --golden . {options}"))
            .starting(program("load"))
    };
    expect(check("--threads 1 --update"), 0, "recorded 2 of 2");
    expect(check("--threads 3"), 0, "2 of 2 frames match");
    let picture = vblank_conformance::Picture::load(folder.path().join("frame-000001.png"));
    assert_eq!([picture.pixel(0, 7), picture.pixel(0, 8)], [[255, 0, 255, 255], [0, 255, 0, 128]]);
}
