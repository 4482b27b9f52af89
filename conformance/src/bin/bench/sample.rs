//! The figures of one process, and their summary over several.

use std::time::Duration;
use std::{fs, mem};

use vblank_conformance::{Finished, Picture, Program};

/// Drivers may round and filter differently, but a picture further than this from its reference is wrong.
pub const LEAST_PSNR: f64 = 32.0;

/// Times are in milliseconds.
#[derive(Default)]
pub struct Sample {
    pub frames: Vec<f64>,
    /// The mean for a frame, over all threads.
    pub cpu_time: f64,
    /// From the start of the process to its first finished frame. Not a number where it is unknown.
    pub first_frame: f64,
    /// The largest resident set, in megabytes.
    pub peak_memory: f64,
    pub picture: Option<Picture>,
    /// Only of the benchmark's own scenes.
    pub scene: SceneTimes,
}

/// In milliseconds.
#[derive(Clone, Copy, Default)]
pub struct SceneTimes {
    /// The wall time and the CPU time of the first frame alone.
    pub first_draw: [f64; 2],
    /// The mean CPU time of the application's thread in a frame.
    pub application: f64,
    /// When the timed frames began and ended, by `CLOCK_MONOTONIC`.
    pub period: [f64; 2],
}

/// The medians of several samples.
#[derive(Clone, Copy)]
pub struct Figures {
    pub frame: f64,
    /// Half the interquartile range of the frame times, as a share of their median.
    pub spread: f64,
    pub cpu_time: f64,
    pub first_frame: f64,
    /// How much more wall time and CPU time the first frame of a scene takes than a later one.
    pub stall: [f64; 2],
    pub peak_memory: f64,
    /// The worst of the pictures against lavapipe's, in decibels.
    pub psnr: f64,
}

impl Figures {
    pub fn of(samples: &[Sample], psnr: f64) -> Self {
        let frames = || samples.iter().flat_map(|sample| sample.frames.iter().copied());
        let median = |figure: fn(&Sample) -> f64| quantile(samples.iter().map(figure), 0.5);
        let frame = quantile(frames(), 0.5);
        Self {
            frame,
            spread: (quantile(frames(), 0.75) - quantile(frames(), 0.25)) / 2.0 / frame,
            cpu_time: median(|sample| sample.cpu_time),
            first_frame: median(|sample| sample.first_frame),
            stall: [
                median(|sample| sample.scene.first_draw[0] - quantile(sample.frames.iter().copied(), 0.5)),
                median(|sample| sample.scene.first_draw[1] - sample.cpu_time),
            ],
            peak_memory: median(|sample| sample.peak_memory),
            psnr,
        }
    }

    /// The figures of a row from those of its variations.
    pub fn mean(all: &[Self]) -> Self {
        let mean = |figure: fn(&Self) -> f64| geometric_mean(all.iter().map(figure));
        Self {
            frame: mean(|figures| figures.frame),
            spread: all.iter().map(|figures| figures.spread).fold(0.0, f64::max),
            cpu_time: mean(|figures| figures.cpu_time),
            first_frame: mean(|figures| figures.first_frame),
            stall: [f64::NAN; 2],
            peak_memory: mean(|figures| figures.peak_memory),
            psnr: all.iter().map(|figures| figures.psnr).fold(f64::NAN, f64::min),
        }
    }
}

fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    let place = (values.len() - 1) as f64 * share;
    let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
    below + (above - below) * place.fract()
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

pub fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

/// Reads a clock such as `CLOCK_PROCESS_CPUTIME_ID`, in milliseconds.
pub fn clock(id: libc::clockid_t) -> f64 {
    // SAFETY: all zeroes is a valid `timespec`, and the call writes only to it.
    let time = unsafe {
        let mut time = mem::zeroed();
        libc::clock_gettime(id, &mut time);
        time
    };
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 / 1e6
}

/// A live process's largest resident set so far, in megabytes. `wait4` would count its parent's too.
pub fn peak_memory(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// Runs a program to a successful end, and gives its peak memory too.
pub fn watch(program: Program) -> Result<(Finished, f64), String> {
    const LIMIT: Duration = Duration::from_secs(90);
    const PAUSE: Duration = Duration::from_millis(50);
    let (process, mut peak) = (program.spawn(), f64::NAN);
    for _ in 0..LIMIT.as_millis() / PAUSE.as_millis() {
        if process.exits_within(PAUSE) {
            break;
        }
        peak = peak_memory(process.id()).unwrap_or(peak);
    }
    let finished = process.stop();
    if finished.status.success() { Ok((finished, peak)) } else { Err(finished.to_string()) }
}
