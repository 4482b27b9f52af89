//! Golden images, as optimisers, editors and version control leave them.

use png::{BitDepth, ColorType};
use vblank_harness::{Error, Picture};

pub fn load(bytes: &[u8]) -> Result<Picture, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Picture::load(file.path())
}

/// A file of 2x2 pixels, unless `adjust` says otherwise. `rows` are as the format stores them, each after its filter.
pub fn file(color_type: ColorType, bit_depth: BitDepth, rows: &[u8], adjust: impl FnOnce(&mut png::Info)) -> Vec<u8> {
    let mut info = png::Info::with_size(2, 2);
    (info.color_type, info.bit_depth) = (color_type, bit_depth);
    adjust(&mut info);
    // One stored block, since the encoder can neither interlace nor lie about a size.
    let length = rows.len() as u16;
    let (low, high) = rows.iter().fold((1, 0), |(low, high), &byte| {
        let low = (low + u32::from(byte)) % 65521;
        (low, (high + low) % 65521)
    });
    let header = [[0x78, 1, 1].as_slice(), &length.to_le_bytes(), &(!length).to_le_bytes()].concat();
    let stream = [&header, rows, &(high << 16 | low).to_be_bytes()].concat();
    let mut bytes = Vec::new();
    let mut writer = png::Encoder::with_info(&mut bytes, info).unwrap().write_header().unwrap();
    writer.write_chunk(png::chunk::IDAT, &stream).unwrap();
    drop(writer);
    bytes
}

#[test]
fn every_kind_of_png_gives_the_same_picture() {
    let greys = [0, 85, 170, 255];
    let expected =
        Picture { width: 2, height: 2, rgb: greys.into_iter().flat_map(|grey| [grey; 3]).collect(), alpha: None };
    let rows = |pixel: fn(u8) -> Vec<u8>| {
        greys.chunks(2).flat_map(|row| [vec![0], pixel(row[0]), pixel(row[1])].concat()).collect::<Vec<_>>()
    };
    let palette =
        |info: &mut png::Info| (info.palette, info.trns) = (Some(expected.rgb.clone().into()), Some(vec![9].into()));
    let two_bits = [0, 0b0001_0000, 0, 0b1011_0000];
    for bytes in [
        expected.encode().unwrap(),
        file(ColorType::Rgb, BitDepth::Sixteen, &rows(|grey| vec![grey; 6]), |_| {}),
        file(ColorType::Rgba, BitDepth::Eight, &rows(|grey| vec![grey, grey, grey, 7]), |_| {}),
        file(ColorType::GrayscaleAlpha, BitDepth::Eight, &rows(|grey| vec![grey, 7]), |_| {}),
        file(ColorType::Grayscale, BitDepth::Two, &two_bits, |_| {}),
        file(ColorType::Indexed, BitDepth::Two, &two_bits, palette),
        file(ColorType::Grayscale, BitDepth::Eight, &[0, 0, 0, 85, 0, 170, 255], |info| info.interlaced = true),
    ] {
        assert_eq!(load(&bytes).map(|picture| Picture { alpha: None, ..picture }).as_ref(), Ok(&expected));
    }
}

#[test]
fn what_is_no_picture_is_explained() {
    let enormous = file(ColorType::Rgb, BitDepth::Eight, &[0], |info| (info.width, info.height) = (99_999, 99_999));
    let whole = Picture::black(9, 9).unwrap().encode().unwrap();
    for (bytes, message) in [
        (&enormous[..], "99999x99999 is too large"),
        (&whole[..whole.len() / 2], "unexpected end of file"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ] {
        let error = load(bytes).unwrap_err().0;
        assert!(error.contains(message), "{error}");
    }
    assert!(Picture::load("/dev/zero".as_ref()).unwrap_err().0.contains("a folder or a device"));
}
