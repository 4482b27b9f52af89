//! What a submission brings along for the test options. It is made on the application's thread, so that it repeats.

use std::collections::VecDeque;

use vblank_harness::frames::{Frame, Output};
use vblank_harness::{time, trace};

#[derive(Default)]
pub struct Submission {
    /// One for each readback that is still to come.
    pub frames: VecDeque<Frame>,
    simulated_time: Option<u64>,
}

impl Submission {
    pub fn new(readbacks: usize) -> Self {
        let simulated_time = time::simulated();
        Self { frames: (0..readbacks).map(|_| Frame::next(Output::Readback)).collect(), simulated_time }
    }

    /// The device's clock. Under `--time frames`, work is done in the instant in which it was submitted.
    pub fn clock(&self) -> impl Fn() -> u64 + Send + use<> {
        let simulated = self.simulated_time;
        move || simulated.unwrap_or_else(trace::now)
    }
}
