//! What users type and save is read as they meant it, or refused with a message that helps.

mod pictures;
mod properties;

use std::time::Duration;

use vblank_harness::options::{self, Opt};
use vblank_harness::profile::{self, Format, PresentMode};
use vblank_harness::{Clock, Profile, Settings, capture, text};

fn parse(option: Opt, value: &str) -> Result<Settings, String> {
    Settings::parse(|asked| (asked == option).then(|| value.into())).map_err(|(_, error)| error.0)
}

#[test]
fn case_spaces_and_units_do_not_matter() {
    assert_eq!(parse(options::CLOCK, " Free ").unwrap().clock, Some(Clock::Free));
    assert_eq!(parse(options::CLOCK, " ").unwrap().clock, None);
    assert_eq!(parse(options::REFRESH, "125 Hz").unwrap().refresh_period(), Duration::from_millis(8));
    assert_eq!(parse(options::SHADER_TIMEOUT, "1.5s").unwrap().shader_timeout, Duration::from_millis(1500));
    assert_eq!(parse(options::FRAMES, "1, 10 - 12,20-").unwrap().frames.unwrap().to_string(), "1,10-12,20-");
    assert_eq!(parse(options::PROFILE, " MacOS").unwrap().profile.max_images, Some(3));
    assert_eq!(parse(options::CONFORMANCE_VERSION, " 1.4.2.255").unwrap().conformance_version, [1, 4, 2, 255]);
    assert_eq!(parse(options::CONFORMANCE_VERSION, "1.3").unwrap().conformance_version, [1, 3, 0, 0]);
    assert!(parse(options::STRICT, "TRUE").unwrap().strict);
    assert_eq!(
        parse(options::FAULT, "Acquire : Out-Of-Date @ 5, RESIZE:8 X 6").unwrap().faults,
        "acquire:out-of-date@5,resize:8x6".parse().unwrap()
    );
}

#[test]
fn an_error_names_the_value_and_the_choices() {
    for (option, value, message) in [
        (options::CLOCK, "fast", r#""fast" is not one of: real, free"#),
        (options::THREADS, "0", r#""0" is not a number from 1 to 1024"#),
        (options::REFRESH, "NaN", r#""NaN" is not a number from 0.1"#),
        (options::STRICT, "-1", r#""-1" is not one of: 1,"#),
        (options::TRACE_TASKS, "1", "name a file with --trace"),
        (options::FRAMES, "1,12-10", r#""12-10" is not a number from 1, or a range"#),
        (options::CONFORMANCE_VERSION, "1.4.0.0.0", r#""1.4.0.0.0" is not a version such as 1.4.0.0"#),
        (options::CONFORMANCE_VERSION, "1.256", r#""1.256" is not a version"#),
        (options::PROFILE, "amiga", r#""amiga" is not one of: android, windows"#),
        (options::FAULT, "submit:out-of-date", r#""out-of-date" is not one of: device-lost, out-of-host-memory"#),
        (options::FAULT, "aquire:timeout", r#""aquire" is neither a call (acquire,"#),
        (options::FAULT, "acquire:timeout@0", r#""0" is not a number from 1, a range"#),
        (options::FAULT, "resize:800@3", r#""800" is not a size"#),
        (options::FAULT, "rotate:-90", r#""-90" is not one of: 90, 180, 270"#),
    ] {
        let error = parse(option, value).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_profile_reads_the_same_however_it_was_saved() {
    let plain = "# é\nformats = [\"R8G8B8A8_SRGB\"]\npresent_modes = [\"FIFO Relaxed\", \"fifo\"]\n";
    let profile = Profile::parse(plain).unwrap();
    assert_eq!(profile.formats, Some(vec![Format::Rgba8Srgb]));
    assert_eq!(profile.present_modes, Some(vec![PresentMode::FifoRelaxed, PresentMode::Fifo]));
    for saved in [plain.replace('\n', "\r\n"), format!("\u{feff}{}", plain.replace('\n', "\r"))] {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        for bytes in [saved.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(text::decode(&bytes).unwrap(), plain);
        }
    }
}

#[test]
fn a_bad_profile_is_explained() {
    for (text, message) in [
        ("\nmin_image = 2", "line 2: unknown field `min_image`"),
        ("formats = [\"rgb\"]", "line 1: \"rgb\" is not one of: b8g8r8a8-unorm,"),
        ("version = 2\nnew_key = 1", "version 2 is unknown"),
        ("min_images = 17", "min_images: 17 is not a number from 1 to 16"),
        ("min_images = 4\nmax_images = 3", "max_images: 3 is not a number from 4 to 16"),
        ("present_modes = [\"mailbox\"]", "present_modes must include fifo"),
        ("\n", "the file is empty"),
        ("formats = []", "formats is empty"),
        ("version = '1'", "line 1: invalid type: string \"1\", expected a whole number"),
    ] {
        let error = Profile::parse(text).unwrap_err().0;
        assert!(error.starts_with(message), "{error}");
    }
    for (text, character) in [("version\u{a0}= 1", "U+00A0"), ("resize = “ignore”", "U+201C")] {
        let error = Profile::parse(text).unwrap_err().0;
        assert!(error.ends_with(&format!("{character} is not a plain space or quote")), "{error}");
    }
    assert!(text::decode(b"a\n\xe9").unwrap_err().0.starts_with("line 2: this is neither UTF-8"));
}

#[test]
fn the_built_in_profiles_all_differ() {
    let profiles = profile::BUILT_IN.map(|(_, text)| Profile::parse(text).unwrap());
    assert!((0..profiles.len()).all(|index| !profiles[..index].contains(&profiles[index])));
}

#[test]
fn only_our_own_file_names_are_frames() {
    assert_eq!(capture::frame_of("frame-000012.png"), Some(12));
    assert_eq!(capture::frame_of("frame-1234567-window3.png"), Some(1_234_567));
    for name in ["frame-12.png", "frame-000000.png", "frame-000012-window0.png", "frame-000012 copy.png"] {
        assert_eq!(capture::frame_of(name), None, "{name}");
    }
}

#[test]
fn a_misspelt_variable_is_recognised_and_others_are_left_alone() {
    assert_eq!(options::misspelt_as("VBLANK_CAPTURE_DIR"), Some(options::CAPTURE));
    assert_eq!(options::misspelt_as("VBLANK_THREAD"), Some(options::THREADS));
    assert_eq!(options::misspelt_as("VBLANK_EXITAFTER"), Some(options::EXIT_AFTER));
    for name in ["FAULT", "XR", "DISPLAY", "GOLDEN", "TOLERANCE", "REPORT", "TIMEOUT", "JOURNAL", "EMBED", "REPOSITORY"]
    {
        assert_eq!(options::misspelt_as(&format!("VBLANK_{name}")), None, "{name}");
    }
}
