//! `OpReadClockKHR`. One clock serves both scopes: the nanoseconds since a shader of this process first read it.

use std::sync::LazyLock;
use std::time::Instant;

use crate::ir::Builder;
use crate::spirv::operation::Words;
use crate::{LANES, Lanes};

/// The low and the high word.
pub fn read(b: &Builder) -> Words {
    b.call(now, &[], 2)
}

fn now(io: &mut [Lanes]) {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    let nanoseconds = START.elapsed().as_nanos();
    (io[1], io[2]) = ([nanoseconds as u32; LANES], [(nanoseconds >> 32) as u32; LANES]);
}
