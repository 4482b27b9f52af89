//! Where lines lie, for "Line Stipple" and "Smooth Lines".
//!
//! The stipple counter runs on along a strip, which may span several jobs. Each job counts from zero, and
//! [`Strokes::follow`] adds what the earlier jobs counted before any tile is drawn.

use super::state::LineStipple;
use super::triangle::PIXEL;
use crate::failure::{Failure, TryGrow};

/// A line, in pixels.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Stroke {
    pub start: [f32; 2],
    /// A unit vector.
    pub direction: [f32; 2],
    pub length: f32,
    /// The stipple counter at the start, less whole periods.
    pub counter: f32,
    period: f32,
}

/// Those of one job.
#[derive(Default)]
pub struct Strokes {
    pub lines: Vec<Stroke>,
    /// The length of the current strip so far, as far as this job has it.
    counter: f64,
    /// How many of the lines came before the first reset, if there has been one.
    before_reset: Option<usize>,
}

impl Strokes {
    pub fn clear(&mut self) {
        self.lines.clear();
        (self.counter, self.before_reset) = (0.0, None);
    }

    /// Starts a strip.
    pub fn reset_counter(&mut self) {
        self.counter = 0.0;
        self.before_reset.get_or_insert(self.lines.len());
    }

    /// Adds the line between two different points, in subpixels, and returns its index.
    pub fn push(&mut self, [start, end]: [[i32; 2]; 2], stipple: LineStipple) -> Result<u32, Failure> {
        let [x, y] = [0, 1].map(|axis| f64::from(end[axis] - start[axis]) / f64::from(PIXEL));
        let (length, period) = ((x * x + y * y).sqrt(), f64::from(u16::BITS) * f64::from(stipple.factor.max(1)));
        self.lines.try_push(Stroke {
            start: start.map(|subpixels| subpixels as f32 / PIXEL as f32),
            direction: [x, y].map(|part| (part / length) as f32),
            length: length as f32,
            counter: (self.counter % period) as f32,
            period: period as f32,
        })?;
        self.counter += length;
        Ok(self.lines.len() as u32 - 1)
    }

    /// Goes on from the `counter` at the end of the previous job, and returns that at the end of this one.
    pub fn follow(&mut self, counter: f64) -> f64 {
        let continuing = self.before_reset.unwrap_or(self.lines.len());
        for line in &mut self.lines[..continuing] {
            line.counter += (counter % f64::from(line.period)) as f32;
        }
        if self.before_reset.is_some() { self.counter } else { counter + self.counter }
    }
}
