//! Every parser on seeded random input. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer or another run.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use png::{BitDepth, ColorType};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use vblank_harness::faults::{Call, Schedule};
use vblank_harness::profile::{self, PresentMode};
use vblank_harness::{Profile, Ranges, Settings, capture, options, text};

use super::{parse, pictures};

/// Pieces of every kind of value, in any order.
const SOUP: &str =
    "(acquire|timeout|resize|stall|rotate|every|free|on|ms|hz|e9|inf|nan|[-+_:@,%x.×éİß ]|[0-9]{1,20}){1,8}";
const EVENT: &str =
    "resize:[1-9][0-9]{0,3}x[1-9]|minimi[sz]e|restore|rotate(:180)?|stall(:[1-9](ms)?)?|late-acquire|shuffle";
const WHEN: &str = "(@([1-9][0-9]{0,18}-?|[1-4]-[5-9]|every-[1-9]|[0-9]{1,2}(\\.5)?%))?";
const DAMAGE: &[&str] =
    &["", "0", "17", "-", "\"", "[", "]", ",", "=", "#", "\n", "\r", "\0", "é", "\u{a0}", "\"fifo\","];

fn rule() -> impl Strategy<Value = String> {
    let failures = Call::ALL.iter().flat_map(|call| call.faults().map(move |fault| format!("{call}:{fault}")));
    (prop_oneof![select(failures.collect::<Vec<_>>()), EVENT], WHEN).prop_map(|(action, when)| action + &when)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        cases: 300,
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn any_value_is_read_or_refused_by_name(value in SOUP) {
        for &option in options::ALL {
            match parse(option, &value) {
                Ok(settings) => prop_assert!(!settings.refresh_period().is_zero() && settings.thread_count() > 0),
                Err(error) => prop_assert!(error.contains('"') || error.starts_with(&value), "{error}"),
            }
        }
    }

    #[test]
    fn any_bytes_are_read_or_refused_under_their_option(bytes in any::<Vec<u8>>(), option in select(options::ALL)) {
        if let Err((blamed, _)) = Settings::parse(|asked| (asked == option).then(|| OsString::from_vec(bytes.clone()))) {
            prop_assert_eq!(blamed, option);
        }
    }

    #[test]
    fn a_schedule_means_the_same_in_capitals_and_with_spaces(rules in prop::collection::vec(rule(), 1..5)) {
        let plain = rules.join(",");
        let loose = plain.to_uppercase().replace(',', " , ").replace(':', ": ").replace('@', "\t@ ") + ",";
        prop_assert_eq!(loose.parse::<Schedule>()?, plain.parse::<Schedule>()?);
    }

    #[test]
    fn a_list_of_frames_is_refused_or_survives_being_written(
        list in "(([0-9]{1,2}|1844674407370955161[4-6]) ?(- ?[0-9]{0,2})?,?){1,4}"
    ) {
        if let Ok(ranges) = list.parse::<Ranges>() {
            prop_assert!(!ranges.contains(0) && ranges.last().is_none_or(|last| ranges.contains(last)));
            prop_assert_eq!(ranges.to_string().parse::<Ranges>()?, ranges);
        }
    }

    #[test]
    fn a_set_of_frames_survives_being_written(numbers in prop::collection::btree_set(1..40u64, 1..20)) {
        let ranges: Ranges = numbers.iter().copied().collect::<Ranges>().to_string().parse().unwrap();
        prop_assert!((0..50).all(|number| ranges.contains(number) == numbers.contains(&number)));
    }

    #[test]
    fn a_frames_file_name_gives_its_number(frame in 1..=u64::MAX, window in 0..99usize) {
        prop_assert_eq!(capture::frame_of(&capture::file_name(frame, window)), Some(frame));
    }

    #[test]
    fn text_survives_every_encoding_and_line_end(
        plain in "[#a-z\\[\n][^\r\0]{0,20}",
        line_end in select(&["\n", "\r\n", "\r"][..]),
        mark in select(&["", "\u{feff}"][..]),
    ) {
        let saved = mark.to_owned() + &plain.replace('\n', line_end);
        let utf16 = |bytes: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        for bytes in [saved.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            prop_assert_eq!(&text::decode(&bytes)?, &plain);
        }
    }

    #[test]
    fn any_bytes_are_text_or_refused_with_a_remedy(
        bytes in prop::collection::vec(prop_oneof![any::<u8>(), select(&[0, 0xff, 0xfe, 0xd8, b'\r'][..])], 0..12)
    ) {
        match text::decode(&bytes) {
            Ok(text) => prop_assert!(!text.contains('\r') && !text.starts_with('\u{feff}'), "{text:?}"),
            Err(error) => prop_assert!(error.0.ends_with("save it as UTF-8")),
        }
    }

    #[test]
    fn a_damaged_profile_is_refused_or_still_legal(
        (_, source) in select(&profile::BUILT_IN[..]),
        edits in prop::collection::vec((any::<usize>(), 0..9usize, select(DAMAGE)), 1..4),
    ) {
        let mut bytes = source.as_bytes().to_vec();
        for (place, length, insert) in edits {
            let start = place % bytes.len();
            bytes.splice(start..(start + length).min(bytes.len()), insert.bytes());
        }
        if let Ok(profile) = text::decode(&bytes).and_then(|text| Profile::parse(&text)) {
            prop_assert!(profile.present_modes.is_none_or(|modes| modes.contains(&PresentMode::Fifo)));
            prop_assert!(profile.transforms.is_none_or(|all| all.contains(&profile.current_transform)));
            let (least, most) = (profile.min_images.unwrap_or(1), profile.max_images.unwrap_or(16));
            prop_assert!(1 <= least && least <= most && most <= 16);
        }
    }

    #[test]
    fn any_png_is_refused_or_has_all_its_pixels(
        color_type in select(&[ColorType::Grayscale, ColorType::GrayscaleAlpha, ColorType::Rgb, ColorType::Rgba][..]),
        depth in select(&[BitDepth::Eight, BitDepth::Sixteen][..]),
        (width, height, interlaced) in (1..4u32, 1..4u32, any::<bool>()),
        rows in prop::collection::vec(0..5u8, 0..90),
    ) {
        let shape = |info: &mut png::Info| (info.width, info.height, info.interlaced) = (width, height, interlaced);
        if let Ok(picture) = pictures::load(&pictures::file(color_type, depth, &rows, shape)) {
            prop_assert_eq!(picture.rgb.len() as u32, width * height * 3);
        }
    }
}
