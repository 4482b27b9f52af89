use proptest::prelude::*;

use super::*;

const HZ_90: i64 = 11_111_111;
const SAMPLE: &str = include_str!("../../../conformance/tests/suite/xr/samples/v1.toml");
const DAMAGE: &[&str] = &["", "-", "9", "e308", "inf", ".", ",", "[", "}", "\n", "\0", "é"];

fn parse(source: &str) -> Script {
    Script::parse(source, HZ_90).unwrap_or_else(|error| panic!("{error}"))
}

fn frame(number: i64) -> Moment {
    Moment((number - 1) * HZ_90)
}

#[test]
fn a_time_lands_on_its_frame_despite_the_rounded_period() {
    assert_eq!(parse("[[step]]\ntime = 0.5\nevent = ' Focus Lost'").events, [(frame(46), ScriptEvent::FocusLost)]);
}

#[test]
fn poses_glide_and_jump_whatever_the_order_of_steps() {
    let script = parse(
        "step = [
            { frame = 9, head.position = [0, 0, 0] },
            { frame = 5, head.position = [4, 1.6, 0] },
            { frame = 5, head.position = [8, 0, 0] },
        ]",
    );
    let x = |number| script.place(Device::Head, frame(number)).pose.position.x;
    assert_eq!([-5, 1, 2, 4, 5, 7, 9, 100].map(x), [0.0, 0.0, 1.0, 3.0, 8.0, 4.0, 0.0, 0.0]);
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let cases = [
        ("version = 2\nnew = 1", "version 2 is unknown"),
        ("[headset]\nwidth = 0", "line 2: 0 is not a number from 1 to 4096"),
        ("[headset]\nwidth = 1.5", "line 2: 1.5 is not a whole number"),
        ("[headset]\nipd = 64", "line 2: 64 is not a number from 0 to 1"),
        ("[headset]\ncontroller = 'wand'", "line 2: \"wand\" is not one of: oculus/touch_controller"),
        ("\n\n[[step]]\nevent = 'exit'", "line 3: a step needs either `time` or `frame`"),
        ("[[step]]\ntime = 1\n[[step]]\ntime = 1\nframe = 2", "line 3: a step needs either"),
        ("[[step]]\ntime = nan", "line 2: NaN is not a number from 0"),
        ("[[step]]\ntime = '1s'", "line 2: invalid type: string \"1s\", expected a number from 0"),
        ("[[step]]\nframe = 2000000000", "line 1: this step is more than"),
        ("[[step]]\ntime = 1\nevent = 'quit'", "line 3: \"quit\" is not one of: focus-lost"),
        ("[[step]]\ntime = 1\nhead = { menu = true }", "line 3: the head has no buttons"),
        ("[[step]]\ntime = 1\nleft = { triger = 1 }", "line 3: unknown field `triger`"),
        ("[[step]]\ntime = 1\nleft.position = [0, 1,6, 0]", "line 3: 3 numbers belong here, not 4"),
        ("[[step]]\ntime = 1\nleft.yaw = true", "line 3: invalid type: boolean"),
        ("[[step]]\ntime = 1\nhead = [0, 1.6, 0]", "line 3: "),
    ];
    for (source, expected) in cases {
        let error = Script::parse(source, HZ_90).err().unwrap_or_else(|| panic!("{source:?} was accepted"));
        assert!(error.0.starts_with(expected), "{source:?}: {error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_damaged_script_is_refused_or_gives_valid_poses(
        edits in prop::collection::vec((0..SAMPLE.len(), 0..4_usize, prop::sample::select(DAMAGE)), 1..4),
        moment in any::<i64>(),
    ) {
        let mut bytes = SAMPLE.as_bytes().to_vec();
        for (start, length, insert) in edits {
            bytes.splice(start.min(bytes.len())..(start + length).min(bytes.len()), insert.bytes());
        }
        match Script::parse(&String::from_utf8_lossy(&bytes), HZ_90) {
            Err(error) => prop_assert!(error.0.starts_with("line ") || error.0.starts_with("version "), "{error}"),
            Ok(script) => for moment in [Moment(moment), frame(3)] {
                prop_assert!(Pose::checked(script.place(Device::Head, moment).pose.into()).is_ok());
            },
        }
    }
}
