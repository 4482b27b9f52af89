//! Sampling, storage images and image transfers.

use ash::vk;
use vblank_conformance::client::{Binding, Graphics, Image, TargetSpec};
use vblank_conformance::{Gpu, Picture, Rgba, isolated};

const RGBA: vk::Format = vk::Format::R8G8B8A8_UNORM;

/// The picture of a fragment shader whose colour is `expression`, in which `uv` runs from zero to one.
fn shade(gpu: &Gpu, width: u32, height: u32, texture: Binding, expression: &str) -> Picture {
    let fragment = format!(
        "layout(binding = 0) uniform sampler2D image;
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 color;
        void main() {{ color = {expression}; }}"
    );
    let target = gpu.target(width, height, TargetSpec::COLOR);
    let pipeline = gpu.graphics(&target, gpu.bindings(&[texture]), Graphics::new(Graphics::FULL_SCREEN, &fragment));
    gpu.run(|commands| {
        commands.pass(&target, [0.5; 4], || {
            commands.bind(&pipeline);
            commands.draw(3, 1);
        });
    });
    gpu.picture(&target.color)
}

fn linear(gpu: &Gpu, image: Image) -> Binding {
    Binding::Texture(image, gpu.sampler(vk::Filter::LINEAR))
}

#[test]
fn a_texture_at_its_own_size_comes_back_exactly_and_repeats() {
    isolated(|| {
        let (gpu, picture) = (Gpu::new(), Picture::pattern(37, 21));
        let texture = gpu.texture(RGBA, std::slice::from_ref(&picture));
        let tiled = Picture::from_fn(74, 42, |x, y| picture.pixel(x % 37, y % 21));
        shade(&gpu, 74, 42, linear(&gpu, texture), "texture(image, 2.0 * uv - 1.0)").assert_near(&tiled, 0);
    })
    .succeed();
}

#[test]
fn minification_blends_the_two_nearest_levels() {
    isolated(|| {
        let gpu = Gpu::new();
        let levels: Vec<_> =
            (0..10).map(|level| Picture::filled(512 >> level, 512 >> level, [20 * level; 4])).collect();
        let texture = gpu.texture(RGBA, &levels);
        for (repeats, gray) in [("0.01", 0), ("0.25", 60), ("sqrt(0.125)", 70), ("sqrt(128.0)", 170), ("999.0", 180)] {
            let picture = shade(&gpu, 16, 16, linear(&gpu, texture), &format!("texture(image, uv * {repeats})"));
            picture.assert_near(&Picture::filled(16, 16, [gray; 4]), 0);
        }
    })
    .succeed();
}

#[test]
fn srgb_texels_are_made_linear_before_they_are_blended() {
    isolated(|| {
        let gpu = Gpu::new();
        let texture = gpu.texture(vk::Format::R8G8B8A8_SRGB, &[Picture::from_fn(2, 1, |x, _| [240 * x as u8; 4])]);
        let picture = shade(&gpu, 4, 4, linear(&gpu, texture), "texture(image, vec2(0.5))");
        picture.assert_near(&Picture::filled(4, 4, [111, 111, 111, 120]), 0);
    })
    .succeed();
}

#[test]
fn a_compressed_texture_shows_its_latest_upload() {
    isolated(|| {
        let (gpu, extent) = (Gpu::new(), vk::Extent2D { width: 6, height: 3 });
        let image = gpu.image(vk::Format::BC1_RGB_UNORM_BLOCK, extent, vk::ImageUsageFlags::SAMPLED, |info| info);
        // The ends of each block's palette are red and blue, and these indices pick one end for all its texels.
        let (ends, colors) = (0x001f_f800u32, [(0, [255, 0, 0, 255]), (0x5555_5555, [0, 0, 255, 255])]);
        for [left, right] in [colors, [colors[1], colors[0]]] {
            gpu.run(|commands| commands.upload(&gpu.buffer(&[ends, left.0, ends, right.0]), &image, 0));
            let expected = Picture::from_fn(6, 3, |x, _| if x < 4 { left.1 } else { right.1 });
            shade(&gpu, 6, 3, linear(&gpu, image), "texture(image, uv)").assert_near(&expected, 0);
        }
    })
    .succeed();
}

#[test]
fn blocks_written_through_an_uncompressed_view_show_without_an_image_barrier() {
    use vk::{ImageCreateFlags as Flags, ImageUsageFlags as Usage};
    // Several tiles of blocks. Each block is one end of a palette of red and blue, as on a chessboard.
    const BLOCKS: vk::Extent2D = vk::Extent2D { width: 131, height: 34 };
    const BLOCK: &str = "uvec4(0x001ff800, (at.x + at.y + shift) % 2 * 0x55555555, 0, 0)";
    isolated(|| {
        let (gpu, extent) = (Gpu::new(), vk::Extent2D { width: 4 * BLOCKS.width - 3, height: 4 * BLOCKS.height - 3 });
        let flags = Flags::MUTABLE_FORMAT | Flags::BLOCK_TEXEL_VIEW_COMPATIBLE | Flags::EXTENDED_USAGE;
        let usage = Usage::SAMPLED | Usage::STORAGE | Usage::COLOR_ATTACHMENT;
        let image = gpu.image(vk::Format::BC1_RGB_UNORM_BLOCK, extent, usage, |info| info.flags(flags));
        let format = vk::Format::R32G32_UINT;
        let view = gpu.own(gpu.create_view(image.handle, format), ash::Device::destroy_image_view);
        let blocks = Image { view, format, extent: BLOCKS, ..image };
        let assert_shows = |color: &dyn Fn(u32, u32) -> Rgba| {
            let fetch = "texelFetch(image, ivec2(gl_FragCoord.xy), 0)";
            let expected = Picture::from_fn(extent.width, extent.height, |x, y| color(x / 4, y / 4));
            shade(&gpu, extent.width, extent.height, linear(&gpu, image), fetch).assert_near(&expected, 0);
        };
        let chessboard = |shift: u32| move |x, y| [[255, 0, 0, 255], [0, 0, 255, 255]][(x + y + shift) as usize % 2];

        for (shift, index) in [(0, "0"), (1, "gl_WorkGroupID.x % 2")] {
            let source = format!(
                "layout(local_size_x = 8) in;
                layout(binding = 0, rg32ui) uniform uimage2D blocks[2];
                const int shift = {shift};
                void main() {{ ivec2 at = ivec2(gl_GlobalInvocationID); imageStore(blocks[{index}], at, {BLOCK}); }}"
            );
            let pipeline = gpu.compute(&source, gpu.bindings(&[Binding::StorageImages([blocks; 2])]));
            gpu.run(|commands| {
                commands.bind(&pipeline);
                commands.dispatch([BLOCKS.width.div_ceil(8), BLOCKS.height, 1]);
            });
            assert_shows(&chessboard(shift));
        }

        let target = gpu.target_on(blocks, TargetSpec::COLOR);
        let green = [0x07e0_07e0, 0, 0, 0].map(f32::from_bits);
        gpu.run(|commands| commands.pass(&target, green, || {}));
        assert_shows(&|_, _| [0, 255, 0, 255]);

        let fragment = format!(
            "layout(location = 0) out uvec4 block;
            const int shift = 0;
            void main() {{ ivec2 at = ivec2(gl_FragCoord); block = {BLOCK}; }}"
        );
        let pipeline = gpu.graphics(&target, gpu.bindings(&[]), Graphics::new(Graphics::FULL_SCREEN, &fragment));
        gpu.run(|commands| {
            commands.pass(&target, green, || {
                commands.bind(&pipeline);
                commands.draw(3, 1);
            });
        });
        assert_shows(&chessboard(0));
    })
    .succeed();
}

#[test]
fn fetches_outside_an_image_give_zero() {
    isolated(|| {
        let (gpu, picture) = (Gpu::new(), Picture::pattern(5, 3));
        let texture = gpu.texture(RGBA, std::slice::from_ref(&picture));
        let is_inside = |x, y| (2..7).contains(&x) && (2..5).contains(&y);
        let framed = Picture::from_fn(9, 7, |x, y| if is_inside(x, y) { picture.pixel(x - 2, y - 2) } else { [0; 4] });
        let fetch = "texelFetch(image, ivec2(gl_FragCoord.xy) - 2, 0) + texelFetch(image, ivec2(0), 1)";
        shade(&gpu, 9, 7, linear(&gpu, texture), fetch).assert_near(&framed, 0);
    })
    .succeed();
}

#[test]
fn image_atomics_count_every_invocation_inside_the_image() {
    isolated(|| {
        let (gpu, extent) = (Gpu::new(), vk::Extent2D { width: 3, height: 2 });
        let image = gpu.image(vk::Format::R32_UINT, extent, vk::ImageUsageFlags::STORAGE, |info| info);
        let source = "
            layout(local_size_x = 7, local_size_y = 5) in;
            layout(binding = 0, r32ui) uniform uimage2D counts;
            void main() { imageAtomicAdd(counts, ivec2(gl_LocalInvocationID.xy) - 1, 1u); }";
        let pipeline = gpu.compute(source, gpu.bindings(&[Binding::StorageImage(image)]));
        gpu.run(|commands| {
            commands.clear(&image, [0.0; 4]);
            commands.barrier();
            commands.bind(&pipeline);
            commands.dispatch([200, 1, 1]);
        });
        gpu.picture(&image).assert_near(&Picture::filled(3, 2, [200, 0, 0, 0]), 0);
    })
    .succeed();
}
