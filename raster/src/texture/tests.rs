use vblank_shader::spirv::{ImageFormat, Lod, TexelType};
use vk::SamplerAddressMode as Mode;

use super::*;
use crate::binding::Sampler;
use crate::image::{ImageInfo, View};
use crate::testing::{TestImage, backends, flat, map_lanes, noise};

const MODES: [Mode; 5] =
    [Mode::REPEAT, Mode::MIRRORED_REPEAT, Mode::CLAMP_TO_EDGE, Mode::CLAMP_TO_BORDER, Mode::MIRROR_CLAMP_TO_EDGE];

fn sampler(filter: vk::Filter, mode: Mode) -> vk::SamplerCreateInfo<'static> {
    let info = vk::SamplerCreateInfo::default().mag_filter(filter).min_filter(filter).max_lod(vk::LOD_CLAMP_NONE);
    let info = info.mipmap_mode(vk::SamplerMipmapMode::LINEAR).border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE);
    info.address_mode_u(mode).address_mode_v(mode).address_mode_w(mode)
}

/// Runs an operation at each input, which is three coordinates and one more operand. Both back ends, the specialised
/// code and the call must all give the same bits.
fn run(
    view: &View,
    info: &vk::SamplerCreateInfo,
    inputs: &[[f32; 4]],
    op: impl Fn(&Builder, Value) -> ImageOp,
) -> Vec<[f32; 4]> {
    let (image, sampler) = (ImageDescriptor::new(view), Sampler::new(info, Default::default(), Default::default()));
    let (dim, arrayed) = match view.view_type {
        vk::ImageViewType::CUBE => (Dim::DimCube, false),
        vk::ImageViewType::TYPE_3D => (Dim::Dim3D, false),
        other => (Dim::Dim2D, other == vk::ImageViewType::TYPE_2D_ARRAY),
    };
    let (format, texel) = (ImageFormat::Unknown, TexelType::Float);
    let ty = ImageType { dim, arrayed, multisampled: false, storage: false, format, texel };
    let inputs: Vec<_> = inputs.iter().map(|input| input.map(f32::to_bits)).collect();
    let ways = backends().flat_map(|backend| [(backend, false), (backend, true)]);
    let mut results = ways.map(|(backend, is_indirect)| {
        map_lanes(backend, &inputs, |b, [x, y, z, operand]| {
            let pointer = |address: usize| b.ptr_join(b.word(address as u32), b.word((address as u64 >> 32) as u32));
            let descriptors = Descriptors {
                image: pointer((&raw const image).expose_provenance()),
                sampler: pointer((&raw const sampler).expose_provenance()),
            };
            let access = Access { op: op(b, operand), ty, coordinates: [x, y, z, b.word(0)], offset: None };
            match is_indirect {
                true => emit_indirect(b, &access, descriptors, backend),
                false => emit(b, &access, descriptors, TextureKey { image: image.key, sampler: sampler.key }),
            }
        })
    });
    let first = results.next().unwrap();
    assert!(results.all(|other| other == first), "{view:?}");
    first.into_iter().map(|rgba| rgba.map(f32::from_bits)).collect()
}

fn at_level(_: &Builder, lod: Value) -> ImageOp {
    ImageOp::Sample { lod: Lod::Explicit(lod), min_lod: None, dref: None }
}

/// The specification's trilinear filter, in doubles.
fn reference(texture: &TestImage, mode: Mode, [u, v, _, lod]: [f32; 4], channel: usize) -> f64 {
    let ImageInfo { extent, levels, format, .. } = texture.image.info;
    let lerp = |at: f64, value: &dyn Fn(i64) -> f64| {
        value(at.floor() as i64) * (1.0 - (at - at.floor())) + value(at.floor() as i64 + 1) * (at - at.floor())
    };
    let wrap = |index: i64, size: i64| match mode {
        Mode::REPEAT => Some(index.rem_euclid(size)),
        Mode::MIRRORED_REPEAT => Some(index.rem_euclid(2 * size).min((-1 - index).rem_euclid(2 * size))),
        Mode::CLAMP_TO_EDGE => Some(index.clamp(0, size - 1)),
        Mode::MIRROR_CLAMP_TO_EDGE => Some(index.max(-1 - index).min(size - 1)),
        _ => (0..size).contains(&index).then_some(index),
    };
    lerp(f64::from(lod).max(0.0), &|level| {
        let level = (level as u32).min(levels - 1);
        let [width, height] = [extent.width, extent.height].map(|side| i64::from(side >> level).max(1));
        let texel = |x, y| match (wrap(x, width), wrap(y, height)) {
            (Some(x), Some(y)) => match f64::from(texture.get(level, [x as u32, y as u32, 0, 0])[channel]) / 255.0 {
                linear if channel == 3 || format.is_unorm8() => linear,
                dark @ ..0.04045 => dark / 12.92,
                encoded => ((encoded + 0.055) / 1.055).powf(2.4),
            },
            _ => 1.0,
        };
        lerp(f64::from(v) * height as f64 - 0.5, &|y| lerp(f64::from(u) * width as f64 - 0.5, &|x| texel(x, y)))
    })
}

#[test]
fn trilinear_samples_match_the_specification() {
    use vk::Format as F;
    let mut next = noise(1);
    let formats = [(F::R8G8B8A8_UNORM, 512, 4), (F::R8G8B8A8_SRGB, 13, 7), (F::R8G8_UNORM, 10, 24), (F::R8_SRGB, 8, 8)];
    for (format, width, height) in formats {
        let info = ImageInfo { levels: u32::max(width, height).ilog2() + 1, ..flat(format, width, height) };
        let texture = TestImage::new(info, || next() as u8);
        let mut between = |low: f32, high: f32| low + (high - low) * (next() >> 8) as f32 / (1 << 24) as f32;
        let inputs: Vec<_> =
            (0..400).map(|_| [between(-1.5, 2.5), between(-1.5, 2.5), 0.0, between(-1.0, 10.0)]).collect();
        for mode in MODES {
            let view = View::whole(texture.image, vk::ImageViewType::TYPE_2D);
            for (&input, rgba) in inputs.iter().zip(run(&view, &sampler(vk::Filter::LINEAR, mode), &inputs, at_level)) {
                for (channel, &value) in rgba.iter().enumerate().take(info.format.bytes() as usize) {
                    let error = f64::from(value) - reference(&texture, mode, input, channel);
                    assert!(error.abs() < 1.2 / 255.0, "{format:?} {mode:?} at {input:?} is off by {error}");
                }
            }
        }
    }
}

#[test]
fn filtering_a_flat_colour_gives_its_own_bytes_back() {
    for format in [vk::Format::R8G8B8A8_UNORM, vk::Format::B8G8R8A8_SRGB] {
        let texture = TestImage::new(ImageInfo { layers: 256, ..flat(format, 1, 1) }, || 0);
        (0..256).for_each(|layer| texture.set(0, [0, 0, layer, 0], [layer as u8; 4]));
        let inputs: Vec<_> =
            (0..256).map(|layer| [0.37 * layer as f32, 0.11 * layer as f32, layer as f32, 0.0]).collect();
        let view = View::whole(texture.image, vk::ImageViewType::TYPE_2D_ARRAY);
        let results = run(&view, &sampler(vk::Filter::LINEAR, Mode::REPEAT), &inputs, at_level);
        assert_eq!((results[0], results[255]), ([0.0; 4], [1.0; 4]));
        for (byte, float32) in (0..).zip(results) {
            let texel = view.format.pack_clear(vk::ClearValue { color: vk::ClearColorValue { float32 } });
            assert_eq!(texel[0], byte * 0x0101_0101);
        }
    }
}

#[test]
fn the_level_of_detail_is_the_logarithm_of_the_longer_side() {
    let texture = TestImage::new(ImageInfo { levels: 7, ..flat(vk::Format::R8_UNORM, 64, 32) }, || 0);
    let steps = (1..100).map(|step| step as f32 / 150.0);
    let quad = |step| [[0.0; 4], [step / 4.0, 0.0, 0.0, 0.0], [0.0, step, 0.0, 0.0], [step / 4.0, step, 0.0, 0.0]];
    let inputs: Vec<_> = steps.clone().flat_map(quad).collect();
    let view = View::whole(texture.image, vk::ImageViewType::TYPE_2D);
    let plain = sampler(vk::Filter::LINEAR, Mode::REPEAT);
    for (info, side) in [(plain, 32.0), (plain.anisotropy_enable(true).max_anisotropy(16.0), 16.0)] {
        for (step, quad) in steps.clone().zip(run(&view, &info, &inputs, |_, _| ImageOp::QueryLod).chunks(4)) {
            assert!(quad.iter().all(|result| (result[0] - (side * step).log2().max(0.0)).abs() < 0.004), "{quad:?}");
        }
    }
}

#[test]
fn a_cube_is_continuous_across_every_seam() {
    let mut next = noise(2);
    let texture = TestImage::new(ImageInfo { layers: 6, ..flat(vk::Format::R8G8B8A8_UNORM, 5, 5) }, || next() as u8);
    let mut inputs = Vec::new();
    for (axis, signs, along) in (0..3 * 4 * 7).map(|case| (case % 3, case / 3 % 4, (case / 12) as f32 / 4.0 - 0.75)) {
        for nudge in [0.9999, 1.0001] {
            let mut direction = [along; 4];
            direction[(axis + 1) % 3] = [1.0, -1.0][signs % 2];
            direction[(axis + 2) % 3] = [nudge, -nudge][signs / 2];
            inputs.push(direction);
        }
    }
    let view = View::whole(texture.image, vk::ImageViewType::CUBE);
    let results = run(&view, &sampler(vk::Filter::LINEAR, Mode::REPEAT), &inputs, at_level);
    for (sides, input) in results.chunks(2).zip(inputs.chunks(2)) {
        assert!((0..4).all(|channel| (sides[0][channel] - sides[1][channel]).abs() < 0.01), "{input:?}: {sides:?}");
    }
}

#[test]
fn no_coordinate_reaches_outside_the_view() {
    let wild = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 3e9, -3e9, 1e7, -1e-30, 0.0, 1.0, f32::from_bits(2)];
    let inputs: Vec<_> =
        (0..10_000).map(|case| [1, 10, 100, 1000].map(|digit| wild[case / digit % 10])).step_by(7).collect();
    // The view's texels are white, and the rest of the image and its padding is black.
    let texture = TestImage::new(ImageInfo { levels: 4, layers: 8, ..flat(vk::Format::R8G8B8A8_UNORM, 10, 10) }, || 0);
    for (level, side) in [(1, 5), (2, 2)] {
        (0..6 * side * side)
            .for_each(|at| texture.set(level, [at % side, at / side % side, 1 + at / side / side, 0], [255; 4]));
    }
    for view_type in [vk::ImageViewType::TYPE_2D_ARRAY, vk::ImageViewType::CUBE] {
        let whole = View::whole(texture.image, view_type);
        let view =
            View { range: whole.range.base_mip_level(1).level_count(2).base_array_layer(1).layer_count(6), ..whole };
        let samplers = MODES
            .into_iter()
            .flat_map(|mode| [vk::Filter::NEAREST, vk::Filter::LINEAR].map(|filter| sampler(filter, mode)));
        for info in samplers {
            assert!(run(&view, &info, &inputs, at_level).iter().all(|&rgba| rgba == [1.0; 4]), "{info:?}");
        }
        let anisotropic = sampler(vk::Filter::LINEAR, Mode::REPEAT).anisotropy_enable(true).max_anisotropy(16.0);
        let implicit =
            |_: &Builder, bias| ImageOp::Sample { lod: Lod::Implicit { bias: Some(bias) }, min_lod: None, dref: None };
        assert!(run(&view, &anisotropic, &inputs, implicit).iter().all(|&rgba| rgba == [1.0; 4]));
    }
}

#[test]
fn blocks_that_a_shader_writes_are_decoded_in_both_signednesses() {
    let flags = vk::ImageCreateFlags::MUTABLE_FORMAT | vk::ImageCreateFlags::BLOCK_TEXEL_VIEW_COMPATIBLE;
    let info = ImageInfo { levels: 2, layers: 3, flags, ..flat(vk::Format::BC4_UNORM_BLOCK, 20, 10) };
    let texture = TestImage::new(info, || 0);
    let whole = View::whole(texture.image, vk::ImageViewType::TYPE_2D_ARRAY);
    let range = whole.range.base_mip_level(1).base_array_layer(1);
    let blocks = View { format: Format::new(vk::Format::R32G32_UINT).unwrap(), range, ..whole };
    let nearest = sampler(vk::Filter::NEAREST, Mode::REPEAT);
    // The level's last block in the view's second layer, and one outside. Both ends of their palettes are 0x81.
    let writes = [[2, 1, 1, 0x8181], [3, 1, 0, 0x8181]].map(|input: [u32; 4]| input.map(f32::from_bits));
    run(&blocks, &nearest, &writes, |b, ends| ImageOp::Write {
        sample: b.word(0),
        texel: [ends, b.word(0), b.word(0), b.word(0)],
        condition: b.boolean(true),
    });
    let positions: Vec<[u32; 4]> = (0..10 * 5 * 3).map(|at| [at % 10, at / 10 % 5, at / 50, 1]).collect();
    let inputs: Vec<_> = positions.iter().map(|position| position.map(f32::from_bits)).collect();
    for (format, red) in [(info.format, 129.0 / 255.0), (info.format.with_opposite_sign().unwrap(), -1.0)] {
        let fetch = |b: &Builder, lod| ImageOp::Fetch { lod, sample: b.word(0) };
        for (&[x, y, layer, _], rgba) in positions.iter().zip(run(&View { format, ..whole }, &nearest, &inputs, fetch))
        {
            let expected = if x >= 8 && y == 4 && layer == 2 { red } else { 0.0 };
            assert!((rgba[0] - expected).abs() < 1e-6, "{format:?} at {x},{y},{layer} is {rgba:?}");
        }
    }
}
