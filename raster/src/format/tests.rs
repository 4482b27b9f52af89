use vk::Format as F;

use super::*;
use crate::testing::{backends, map_lanes, noise};

fn fold(format: F, texel: Texel) -> [f32; 4] {
    let b = Builder::new();
    let rgba = Format::known(format).unpack(&b, &texel.map(|word| b.word(word)));
    rgba.map(|value| f32::from_bits(b.constant(value).unwrap()))
}

fn clear(format: F, float32: [f32; 4]) -> Texel {
    Format::known(format).pack_clear(vk::ClearValue { color: vk::ClearColorValue { float32 } })
}

#[test]
fn the_table_agrees_with_the_names_of_the_formats() {
    assert_eq!(Format::all().count(), 226);
    for format in Format::all().filter(|format| format.aspects() == vk::ImageAspectFlags::COLOR) {
        let name = format!("{format:?}");
        assert_eq!(Format::new(format.vk()), Some(format));
        assert!(name.contains(&format!("_{:?}", format.numeric()).to_uppercase()) || name.starts_with("E5"), "{name}");
        if let Some(layout) = format.ycbcr_layout() {
            let sampling =
                [["444", ""], ["422", "420"]][layout.chroma_shift[0] as usize][layout.chroma_shift[1] as usize];
            let planes =
                if layout.plane_count() > 1 { format!("{}PLANE", layout.plane_count()) } else { String::new() };
            let [luma, ..] = layout.components();
            let depth = format!("G{}", luma.format.channels()[0].unwrap().bits);
            assert!(name.contains(&format!("{planes}_{sampling}")) && name.contains(&depth), "{name}");
            assert_eq!(name.starts_with('G'), luma.channel == 0, "{name}");
        }
        if format.codec() == Some(Codec::Astc) {
            let [width, height] = format.block_extent();
            assert!(name.starts_with(&format!("ASTC_{width}X{height}_")), "{name}");
        }
        let name = if format.is_padded() { name.replace("X6", "").replace("X4", "").replace("PACK", "") } else { name };
        if format.has_64_bit_channels() {
            assert_eq!(format.attribute_parts().map(Format::bytes).sum::<u32>(), 8 * name.matches("64").count() as u32);
            continue;
        }
        let mut fields: Vec<_> =
            format.channels().into_iter().zip("RGBA".chars()).filter_map(|(c, n)| Some((c?, n))).collect();
        fields.sort_by_key(|(channel, _)| if name.contains("PACK") { !channel.offset } else { channel.offset });
        let spelled: String = fields.iter().map(|(channel, letter)| format!("{letter}{}", channel.bits)).collect();
        assert!(name.contains(&format!("{spelled}_")), "{name} has {spelled}");
    }
    assert!(
        [F::UNDEFINED, F::R16G16_S10_5_NV, F::ASTC_4X4_SFLOAT_BLOCK, F::from_raw(-1)].map(Format::new) == [None; 4]
    );
}

#[test]
fn every_value_of_every_channel_survives_a_round_trip() {
    let mut channels: Vec<_> =
        Format::all().flat_map(Format::channels).flatten().map(|c| Channel { offset: 0, ..c }).collect();
    channels.retain(|channel| channel.numeric != Numeric::SharedExponent);
    channels.sort_by_key(|channel| (channel.bits, channel.numeric as u8));
    channels.dedup();
    for (channel, backend) in channels.into_iter().flat_map(|channel| backends().map(move |backend| (channel, backend)))
    {
        let codes: Vec<u32> = (0..=channel.ones()).rev().step_by((channel.ones() >> 16 | 1) as usize).collect();
        let results = map_lanes(backend, &codes.iter().map(|&code| [code]).collect::<Vec<_>>(), |b, [word]| {
            let value = channel.unpack(b, word);
            [channel.encode(b, value), value]
        });
        for (code, [back, value]) in codes.into_iter().zip(results) {
            let is_nan = matches!(channel.numeric, Numeric::Sfloat | Numeric::Ufloat) && f32::from_bits(value).is_nan();
            let is_second_minus_one = channel.numeric == Numeric::Snorm && code == channel.ones() / 2 + 1;
            assert!(back == code || is_nan || is_second_minus_one, "{channel:?}: {code} became {back}");
            if code == channel.ones() && matches!(channel.numeric, Numeric::Unorm | Numeric::Srgb) {
                assert_eq!(f32::from_bits(value), 1.0, "{channel:?}");
            }
        }
    }
}

#[test]
fn srgb_follows_the_standard_curve() {
    let linear = |x: f64| if x <= 0.04045 { x / 12.92 } else { ((x + 0.055) / 1.055).powf(2.4) };
    for byte in 0..255 {
        let exact = linear(f64::from(byte) / 255.0);
        assert!((f64::from(fold(F::R8_SRGB, [byte, 0, 0, 0])[0]) - exact).abs() < 1.1e-4);
        for (fraction, expected) in [(0.45, byte), (0.55, byte + 1)] {
            assert_eq!(clear(F::R8_SRGB, [linear((f64::from(byte) + fraction) / 255.0) as f32; 4])[0], expected);
        }
    }
}

#[test]
fn packing_clamps_and_rounds() {
    let wild = [f32::NAN, -3.0, f32::INFINITY, 0.5];
    assert_eq!(clear(F::R8G8B8A8_UNORM, wild)[0], 0x80ff_0000);
    assert_eq!(clear(F::R8G8B8A8_SNORM, wild)[0], 0x407f_8100);
    assert_eq!(clear(F::B8G8R8A8_SRGB, wild)[0], 0x8000_00ff);
    assert_eq!(clear(F::R5G6B5_UNORM_PACK16, [1.0, 0.0, 0.5, 1.0])[0], 0xf810);
    let through = |format, rgba| fold(format, clear(format, rgba));
    assert_eq!(
        through(F::B10G11R11_UFLOAT_PACK32, [1e9, -1.0, f32::INFINITY, 0.0]),
        [65024.0, 0.0, f32::INFINITY, 1.0]
    );
    assert_eq!(through(F::E5B9G9R9_UFLOAT_PACK32, [1.9999, 0.25, -1.0, 0.0]), [2.0, 0.25, 0.0, 1.0]);
    assert_eq!(through(F::E5B9G9R9_UFLOAT_PACK32, [1e9, 128.0, 1.0, 0.0]), [65408.0, 128.0, 0.0, 1.0]);
}

#[test]
fn eac_keeps_eleven_bits() {
    // Base 100, multiplier zero, table 0; the first texel has index 7 (+14) and the others index 0 (-3).
    let mut texels = [0; _];
    Format::known(F::EAC_R11_UNORM_BLOCK).decode_block(&[100, 0, 0xe0, 0, 0, 0, 0, 0], &mut texels);
    let eleven_bits = |texel: usize| u16::from_le_bytes([texels[2 * texel], texels[2 * texel + 1]]) >> 5;
    assert_eq!([0, 1, 15].map(eleven_bits), [818, 801, 801]);
}

/// The expected texels are those of Arm's reference decoder.
#[test]
fn astc_decodes_two_planes_and_three_partitions_of_different_modes() {
    let mut texels = [0; _];
    Format::known(F::ASTC_6X5_UNORM_BLOCK)
        .decode_block(&0x879ebfe315c1a544610136b67937f70e_u128.to_le_bytes(), &mut texels);
    for (texel, bgra) in [0, 5, 14, 24, 29].into_iter().zip([
        [76, 76, 76, 68],
        [76, 76, 76, 68],
        [76, 76, 76, 68],
        [76, 76, 76, 68],
        [177, 166, 166, 183],
    ]) {
        assert!(texels[4 * texel..].iter().zip(bgra).all(|(found, expected)| found.abs_diff(expected) <= 1), "{texel}");
    }
}

/// A pass decodes its whole area, which may hold anything where nothing was drawn.
#[test]
fn any_bytes_decode_and_leave_nothing_of_the_block_before() {
    let mut next = noise(4);
    for format in Format::all().filter(|format| format.is_compressed()) {
        for _ in 0..3000 {
            let block: Vec<u8> = (0..format.bytes()).map(|_| next() as u8).collect();
            let [after_zeros, after_ones] = [0, 255].map(|before| {
                let mut texels = [before; _];
                format.decode_block(&block, &mut texels);
                texels[..(format.block_extent().iter().product::<u32>() * format.decoded().bytes()) as usize].to_vec()
            });
            assert_eq!(after_zeros, after_ones, "{format:?} {block:?}");
        }
    }
}
