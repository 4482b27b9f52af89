//! YCbCr and ASTC images, sliced views, copies on the host, and the largest sizes.

use ash::{Device, ext, vk};
use vblank_conformance::client::{Binding, Graphics, Image, Options, TargetSpec};
use vblank_conformance::{Gpu, Picture, isolated};

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
const SAMPLED: vk::ImageUsageFlags = vk::ImageUsageFlags::SAMPLED;

fn gpu() -> Gpu {
    Gpu::with(Options {
        device_extensions: &[ext::host_image_copy::NAME, ext::image_sliced_view_of_3d::NAME],
        features: vec![
            &mut vk::PhysicalDeviceSamplerYcbcrConversionFeatures::default().sampler_ycbcr_conversion(true),
            &mut vk::PhysicalDeviceHostImageCopyFeaturesEXT::default().host_image_copy(true),
            &mut vk::PhysicalDeviceImageSlicedViewOf3DFeaturesEXT::default().image_sliced_view_of3_d(true),
        ],
        ..Options::default()
    })
}

fn extent(width: u32, height: u32) -> vk::Extent2D {
    vk::Extent2D { width, height }
}

fn layer(aspect: vk::ImageAspectFlags) -> vk::ImageSubresourceLayers {
    vk::ImageSubresourceLayers::default().aspect_mask(aspect).layer_count(1)
}

/// A new image with memory of its own for each of `planes`, or for the whole if there are none.
fn bound_image(gpu: &Gpu, info: &vk::ImageCreateInfo, planes: &[vk::ImageAspectFlags]) -> vk::Image {
    let info = info.mip_levels(1).array_layers(1).samples(vk::SampleCountFlags::TYPE_1);
    // SAFETY: each memory is made for what it is bound to.
    unsafe {
        let image = gpu.own(gpu.device.create_image(&info, None), Device::destroy_image);
        if planes.is_empty() {
            gpu.device
                .bind_image_memory(image, gpu.allocate(gpu.device.get_image_memory_requirements(image)), 0)
                .unwrap();
        }
        for &plane in planes {
            let (mut asked, mut needs) =
                (vk::ImagePlaneMemoryRequirementsInfo::default().plane_aspect(plane), Default::default());
            let info = vk::ImageMemoryRequirementsInfo2::default().image(image).push_next(&mut asked);
            gpu.device.get_image_memory_requirements2(&info, &mut needs);
            let mut bound = vk::BindImagePlaneMemoryInfo::default().plane_aspect(plane);
            let info = vk::BindImageMemoryInfo::default().image(image).memory(gpu.allocate(needs.memory_requirements));
            gpu.device.bind_image_memory2(&[info.push_next(&mut bound)]).unwrap();
        }
        image
    }
}

fn view(gpu: &Gpu, image: vk::Image, format: vk::Format, info: vk::ImageViewCreateInfo) -> Image {
    let range =
        vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR).level_count(1).layer_count(1);
    let info = info.image(image).format(format).subresource_range(range);
    // SAFETY: the view suits the image.
    let view = gpu.own(unsafe { gpu.device.create_image_view(&info, None) }, Device::destroy_image_view);
    let image = Image { handle: image, view, format, extent: Default::default() };
    gpu.run(|commands| commands.transition(&image, vk::ImageLayout::UNDEFINED, GENERAL));
    image
}

fn write_on_host(gpu: &Gpu, image: vk::Image, aspect: vk::ImageAspectFlags, size: vk::Extent2D, bytes: &[u8]) {
    let region = vk::MemoryToImageCopyEXT::default().host_pointer(bytes.as_ptr().cast()).image_extent(size.into());
    let regions = [region.image_subresource(layer(aspect))];
    let info = vk::CopyMemoryToImageInfoEXT::default().dst_image(image).dst_image_layout(GENERAL).regions(&regions);
    // SAFETY: `bytes` has the region.
    unsafe { ext::host_image_copy::Device::new(&gpu.instance, &gpu.device).copy_memory_to_image(&info) }.unwrap();
}

fn sampled(gpu: &Gpu, texture: Binding, size: vk::Extent2D) -> Picture {
    let fragment = "
        layout(binding = 0) uniform sampler2D image;
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 color;
        void main() { color = texture(image, uv); }";
    let target = gpu.target(size.width, size.height, TargetSpec::COLOR);
    let pipeline = gpu.graphics(&target, gpu.bindings(&[texture]), Graphics::new(Graphics::FULL_SCREEN, fragment));
    gpu.run(|commands| {
        commands.pass(&target, [0.0; 4], || {
            commands.bind(&pipeline);
            commands.draw(3, 1);
        });
    });
    gpu.picture(&target.color)
}

#[test]
fn every_arrangement_of_luma_and_chroma_converts_to_the_same_colours() {
    isolated(|| {
        use vk::{Format as F, ImageAspectFlags as Aspect};
        const PLANES: [Aspect; 3] = [Aspect::PLANE_0, Aspect::PLANE_1, Aspect::PLANE_2];
        // Chroma is linear in its position, so that filtering it gives a known value everywhere but at the edges.
        let luma = |x: u32, y: u32| (60 + 9 * x + 5 * y) as u8;
        let [cb, cr] = [|x: f64, _: f64| 100.0 + 8.0 * x, |x: f64, y: f64| 170.0 - 4.0 * x - 8.0 * y];
        let (gpu, size) = (gpu(), extent(10, 6));
        for (format, is_disjoint, location) in [
            (F::G8_B8R8_2PLANE_420_UNORM, false, vk::ChromaLocation::COSITED_EVEN),
            (F::G8_B8_R8_3PLANE_420_UNORM, true, vk::ChromaLocation::MIDPOINT),
            (F::G10X6_B10X6R10X6_2PLANE_420_UNORM_3PACK16, true, vk::ChromaLocation::MIDPOINT),
            (F::G8B8G8R8_422_UNORM, false, vk::ChromaLocation::COSITED_EVEN),
        ] {
            let (is_packed, is_deep) = (format == F::G8B8G8R8_422_UNORM, format!("{format:?}").contains("10X6"));
            let chroma = |x: u32, y: u32| [cb, cr].map(|channel| channel(x.into(), y.into()) as u8);
            let grid = |size: vk::Extent2D, texel: &dyn Fn(u32, u32) -> Vec<u8>| -> Vec<u8> {
                let samples =
                    (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, y))).flat_map(|(x, y)| texel(x, y));
                samples.flat_map(|sample| if is_deep { vec![0, sample] } else { vec![sample] }).collect()
            };
            let (half, lumas) = (extent(5, 3), (size, grid(size, &|x, y| vec![luma(x, y)])));
            let pair = |x, y| vec![luma(2 * x, y), chroma(x, y)[0], luma(2 * x + 1, y), chroma(x, y)[1]];
            let single = |index: usize| (half, grid(half, &|x, y| vec![chroma(x, y)[index]]));
            let planes = match format {
                F::G8B8G8R8_422_UNORM => vec![(size, grid(extent(5, 6), &pair))],
                F::G8_B8_R8_3PLANE_420_UNORM => vec![lumas, single(0), single(1)],
                _ => vec![lumas, (half, grid(half, &|x, y| chroma(x, y).into()))],
            };

            let info = vk::SamplerYcbcrConversionCreateInfo::default()
                .format(format)
                .ycbcr_model(vk::SamplerYcbcrModelConversion::YCBCR_709)
                .ycbcr_range(vk::SamplerYcbcrRange::ITU_NARROW)
                .x_chroma_offset(location)
                .y_chroma_offset(location)
                .chroma_filter(vk::Filter::LINEAR);
            // SAFETY: the format has these features.
            let conversion = unsafe { gpu.device.create_sampler_ycbcr_conversion(&info, None) };
            let conversion = gpu.own(conversion, Device::destroy_sampler_ycbcr_conversion);
            let [mut for_sampler, mut for_view] = [vk::SamplerYcbcrConversionInfo::default().conversion(conversion); 2];
            let (linear, clamp) = (vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE);
            let info =
                vk::SamplerCreateInfo::default().mag_filter(linear).min_filter(linear).push_next(&mut for_sampler);
            let info = info.address_mode_u(clamp).address_mode_v(clamp).address_mode_w(clamp);
            // SAFETY: the sampler suits the conversion.
            let sampler = gpu.own(unsafe { gpu.device.create_sampler(&info, None) }, Device::destroy_sampler);
            let info =
                vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D).format(format).extent(size.into());
            let flags = if is_disjoint { vk::ImageCreateFlags::DISJOINT } else { Default::default() };
            let info = info.flags(flags).usage(SAMPLED | vk::ImageUsageFlags::HOST_TRANSFER_EXT);
            let image = bound_image(&gpu, &info, &PLANES[..if is_disjoint { planes.len() } else { 0 }]);
            let info =
                vk::ImageViewCreateInfo::default().view_type(vk::ImageViewType::TYPE_2D).push_next(&mut for_view);
            let image = view(&gpu, image, format, info);
            for (aspect, (size, bytes)) in PLANES.into_iter().zip(&planes) {
                write_on_host(&gpu, image.handle, if is_packed { Aspect::COLOR } else { aspect }, *size, bytes);
            }

            let expected = Picture::from_fn(size.width, size.height, |x, y| {
                let start = if location == vk::ChromaLocation::MIDPOINT { 0.5 } else { 0.0 };
                let halve = |position: u32, last| ((f64::from(position) - start) / 2.0).clamp(0.0, last);
                let (u, v) = (halve(x, 4.0), if is_packed { y.into() } else { halve(y, 2.0) });
                let (y, [cb, cr]) =
                    ((f64::from(luma(x, y)) - 16.0) / 219.0, [cb(u, v), cr(u, v)].map(|c| (c - 128.0) / 224.0));
                let rgba = [y + 1.5748 * cr, y - 0.1873 * cb - 0.4681 * cr, y + 1.8556 * cb, 1.0];
                rgba.map(|channel| (channel * 255.0).round() as u8)
            });
            sampled(&gpu, Binding::ImmutableTexture(image, sampler), size).assert_near(&expected, 1);
        }
    })
    .succeed();
}

#[test]
fn astc_blocks_of_any_footprint_decode_and_an_illegal_one_is_magenta() {
    isolated(|| {
        let gpu = gpu();
        // A void-extent block has one colour, in 16 bits a channel.
        let solid = |rgba: [u8; 4]| {
            [[0xfc, 0xfd, 255, 255, 255, 255, 255, 255], rgba.map(|c| [c, c]).concat().try_into().unwrap()]
        };
        let colors = [[10, 20, 30, 255], [200, 100, 0, 128], [0, 255, 77, 255], [255, 0, 255, 255]];
        let blocks = [solid(colors[0]), solid(colors[1]), solid(colors[2]), [[0; 8]; 2]];
        for (format, [across, down]) in
            [(vk::Format::ASTC_5X4_UNORM_BLOCK, [5, 4]), (vk::Format::ASTC_12X12_UNORM_BLOCK, [12, 12])]
        {
            // The last blocks stick out of the image.
            let size = extent(across + 2, down + 1);
            let image = gpu.image(format, size, SAMPLED | vk::ImageUsageFlags::HOST_TRANSFER_EXT, |info| info);
            write_on_host(&gpu, image.handle, vk::ImageAspectFlags::COLOR, size, blocks.as_flattened().as_flattened());
            let expected =
                Picture::from_fn(size.width, size.height, |x, y| colors[(x / across + 2 * (y / down)) as usize]);
            sampled(&gpu, Binding::Texture(image, gpu.sampler(vk::Filter::NEAREST)), size).assert_near(&expected, 0);
        }
    })
    .succeed();
}

#[test]
fn a_sliced_view_reaches_only_its_slices_and_the_host_reads_them_back() {
    isolated(|| {
        let (gpu, format, size) = (gpu(), vk::Format::R32_UINT, vk::Extent3D { width: 1, height: 1, depth: 5 });
        let info = vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_3D).format(format).extent(size);
        let image =
            bound_image(&gpu, &info.usage(vk::ImageUsageFlags::STORAGE | vk::ImageUsageFlags::HOST_TRANSFER_EXT), &[]);
        let mut slices = vk::ImageViewSlicedCreateInfoEXT::default().slice_offset(1).slice_count(2);
        let info = vk::ImageViewCreateInfo::default().view_type(vk::ImageViewType::TYPE_3D).push_next(&mut slices);
        let source = "
            layout(local_size_x = 5) in;
            layout(binding = 0, r32ui) uniform uimage3D image;
            void main() {
                int z = int(gl_LocalInvocationID.x);
                imageStore(image, ivec3(0, 0, z), uvec4(10 * imageSize(image).z + z));
            }";
        let pipeline = gpu.compute(source, gpu.bindings(&[Binding::StorageImage(view(&gpu, image, format, info))]));
        gpu.run(|commands| {
            commands.bind(&pipeline);
            commands.dispatch([1; 3]);
        });
        let mut texels = [7_u32; 5];
        let region = vk::ImageToMemoryCopyEXT::default().host_pointer(texels.as_mut_ptr().cast()).image_extent(size);
        let regions = [region.image_subresource(layer(vk::ImageAspectFlags::COLOR))];
        let info = vk::CopyImageToMemoryInfoEXT::default().src_image(image).src_image_layout(GENERAL).regions(&regions);
        // SAFETY: `texels` has the region.
        unsafe { ext::host_image_copy::Device::new(&gpu.instance, &gpu.device).copy_image_to_memory(&info) }.unwrap();
        assert_eq!(texels, [0, 20, 21, 0, 0]);
    })
    .succeed();
}

#[test]
fn images_and_framebuffers_have_16384_pixels_a_side() {
    isolated(|| {
        let gpu = Gpu::new();
        for size in [extent(16384, 3), extent(3, 16384)] {
            let picture =
                Picture::from_fn(size.width, size.height, |x, y| [x as u8, y as u8, ((x + y) >> 8) as u8, 255]);
            let texture = gpu.texture(vk::Format::R8G8B8A8_UNORM, std::slice::from_ref(&picture));
            sampled(&gpu, Binding::Texture(texture, gpu.sampler(vk::Filter::NEAREST)), size).assert_near(&picture, 0);
        }
    })
    .succeed();
}
