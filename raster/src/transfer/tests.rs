use vk::ImageAspectFlags as Aspect;

use super::*;
use crate::image::{ImageInfo, View};
use crate::testing::{TestImage, backends, flat, noise};

fn transfers() -> impl Iterator<Item = Transfer<'static>> {
    let graph: &Graph = Box::leak(Box::new(Graph::new(crate::testing::pool(2), None)));
    backends().map(|backend| Transfer::new(graph, backend))
}

fn layer_range(aspect: Aspect, count: u32) -> vk::ImageSubresourceLayers {
    vk::ImageSubresourceLayers::default().aspect_mask(aspect).layer_count(count)
}

fn whole(image: &Image, aspect: Aspect) -> vk::BufferImageCopy {
    vk::BufferImageCopy::default()
        .image_subresource(layer_range(aspect, image.info.layers))
        .image_extent(image.info.extent)
}

fn upload(transfer: &Transfer, bytes: &[u8], image: &Image, copy: &vk::BufferImageCopy) {
    // SAFETY: each test passes bytes that cover its region.
    unsafe { transfer.buffer_to_image(bytes.as_ptr().expose_provenance(), image, copy) };
}

fn download(transfer: &Transfer, image: &Image, aspect: Aspect) -> Vec<u8> {
    let plane = image.plane(aspect, 0);
    let mut bytes = vec![0; (plane.width * plane.height * plane.layers * plane.format.bytes()) as usize];
    // SAFETY: the bytes cover the level.
    unsafe { transfer.image_to_buffer(image, bytes.as_mut_ptr().expose_provenance(), &whole(image, aspect)) };
    bytes
}

#[test]
fn large_copies_and_clears_keep_aspects_and_layers_apart() {
    let transfer = transfers().next().unwrap();
    let TestImage { image, .. } =
        &TestImage::new(ImageInfo { layers: 3, ..flat(vk::Format::D32_SFLOAT_S8_UINT, 301, 203) }, || 1);
    let mut next = noise(3);
    let depths: Vec<u8> = (0..301 * 203 * 3 * 4).map(|_| next() as u8).collect();
    upload(&transfer, &depths, image, &whole(image, Aspect::DEPTH));
    let range = View::whole(*image, vk::ImageViewType::TYPE_2D).range.aspect_mask(Aspect::STENCIL).base_array_layer(1);
    let value = vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: 0.0, stencil: 0x1234 } };
    // SAFETY: the image is alive.
    unsafe { transfer.clear(image, range, value) };
    assert!(download(&transfer, image, Aspect::DEPTH) == depths);
    assert!(download(&transfer, image, Aspect::STENCIL) == [1, 0x34, 0x34].map(|byte| vec![byte; 301 * 203]).concat());
}

#[test]
fn a_blit_flips_halves_and_converts() {
    let from = TestImage::new(flat(vk::Format::R8G8B8A8_UNORM, 22, 4), || 0);
    (0..88).for_each(|at| from.set(0, [at % 22, at / 22, 0, 0], [10 * (at % 22) as u8, 60 * (at / 22) as u8, 7, 255]));
    for transfer in transfers() {
        let to = TestImage::new(flat(vk::Format::B8G8R8A8_UNORM, 13, 2), || 9);
        let (corner, color) = (|x, y| vk::Offset3D { x, y, z: 1 }, layer_range(Aspect::COLOR, 1));
        let blit =
            vk::ImageBlit::default().src_subresource(color).src_offsets([vk::Offset3D::default(), corner(22, 4)]);
        let blit = blit.dst_subresource(color).dst_offsets([vk::Offset3D { x: 12, y: 0, z: 0 }, corner(1, 2)]);
        // SAFETY: the regions are inside the images.
        unsafe { transfer.blit(&from.image, &to.image, &blit, vk::Filter::LINEAR) };
        let pixel =
            |x: u8, y: u8| if x.is_multiple_of(12) { [9; 4] } else { [7, 30 + 120 * y, 5 + 20 * (11 - x), 255] };
        let expected: Vec<u8> = (0..26).flat_map(|at| pixel(at % 13, at / 13)).collect();
        assert_eq!(download(&transfer, &to.image, Aspect::COLOR), expected);
    }
}

#[test]
fn resolves_combine_the_samples_of_the_rectangle_alone() {
    use vk::{Format as F, ResolveModeFlags as Mode};
    let cases = [
        (F::R8G8B8A8_UNORM, Mode::AVERAGE, 89),
        (F::R8G8B8A8_SRGB, Mode::AVERAGE, 140),
        (F::R8G8B8A8_UINT, Mode::AVERAGE, 40),
        (F::R8G8B8A8_UINT, Mode::MAX, 255),
        (F::R8G8B8A8_UNORM, Mode::MIN, 10),
    ];
    for ((format, mode, red), backend) in
        cases.into_iter().flat_map(|case| backends().map(move |backend| (case, backend)))
    {
        let from = TestImage::new(ImageInfo { samples: 4, ..flat(format, 12, 1) }, || 0);
        (0..48).for_each(|at| from.set(0, [at / 4, 0, 0, at % 4], [[40, 255, 10, 50][at as usize % 4]; 4]));
        let to = TestImage::new(flat(format, 12, 1), || 3);
        let planes = [&from, &to].map(|owned| owned.image.plane(Aspect::COLOR, 0));
        // SAFETY: the planes are alive.
        unsafe { Resolver::new(&planes[0], mode, backend).run(&planes[0], &planes[1], rectangle(1, 10, 0..5), 0) };
        assert_eq!([0, 1, 10, 11].map(|x| to.get(0, [x, 0, 0, 0])[0]), [3, red, red, 3], "{format:?} {mode:?}");
    }
}

#[test]
fn each_signedness_of_a_mutable_compressed_image_has_its_own_decoding() {
    let flags = vk::ImageCreateFlags::MUTABLE_FORMAT;
    let TestImage { image, .. } = &TestImage::new(ImageInfo { flags, ..flat(vk::Format::BC4_UNORM_BLOCK, 6, 5) }, || 0);
    let copy = whole(image, Aspect::COLOR).image_offset(vk::Offset3D { x: 4, y: 4, z: 0 });
    let copy = copy.image_extent(vk::Extent3D { width: 2, height: 1, depth: 1 });
    upload(&transfers().next().unwrap(), &[0x81, 0x81, 0, 0, 0, 0, 0, 0], image, &copy);
    for (format, expected) in [(image.info.format, 0x8181), (image.info.format.with_opposite_sign().unwrap(), 0x8001)] {
        let plane = image.shader_plane(format, Aspect::COLOR, 0);
        // SAFETY: the texels are inside the plane.
        let texel = |x, y| unsafe { plane.pixel(x, y, 0, 0).cast::<u16>().read_unaligned() };
        assert_eq!([texel(3, 4), texel(5, 3), texel(5, 4)], [0, 0, expected]);
    }
}
