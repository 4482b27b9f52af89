//! The cost of a frame with nothing in it.

use super::{Frame, Row, Scene, TargetSpec, Variation};

pub const ROW: Row = Row {
    name: "clear",
    title: "Clear and present",
    goal: 1.0,
    variations: &[
        Variation::new("pass", TargetSpec::COLOR, |_| empty_pass()),
        Variation::new("depth", TargetSpec::DEPTH, |_| empty_pass()),
        Variation::new("image", TargetSpec::COLOR, |_| {
            Box::new(|frame| frame.commands.clear(&frame.target.color, color(frame)))
        }),
    ],
};

fn empty_pass() -> Scene {
    Box::new(|frame| frame.commands.pass(frame.target, color(frame), || {}))
}

fn color(frame: &Frame) -> [f32; 4] {
    [0.2 + frame.time * 0.5, 0.4, 0.8, 1.0]
}
