//! Simulated time. It moves by exactly one period for each frame, however long the frame took.
//!
//! Between two frames `XrTime` runs with `CLOCK_MONOTONIC` for one period, and then waits for the next frame. A headless
//! session need not call `xrWaitFrame` (`XR_MND_headless`); its periods then pass in real time.

use std::sync::Mutex;
use std::time::Duration;

use openxr_sys as xr;
use vblank_guest::lock;
use vblank_harness::{Settings, Time, settings, time, trace};

use crate::error::{Result, fail};
use crate::script::Moment;

pub const SECOND: i64 = 1_000_000_000;
/// The `XrTime` of the first frame, which leaves room to look into the past.
const FIRST_FRAME: i64 = 100 * SECOND;
/// How long a headless session may go without `xrWaitFrame` and still count as driven by its frames.
const LONGEST_FRAME: i64 = SECOND;

/// The longest that any call blocks. It is the driver's own limit for work that never ends.
pub fn time_limit() -> Duration {
    settings().shader_timeout
}

/// Checks an application's time, and puts it on the script's scale.
pub fn moment(time: xr::Time) -> Result<Moment> {
    if time.as_nanos() <= 0 {
        fail!(ERROR_TIME_INVALID, "{time:?} is not a time; use the one from xrWaitFrame");
    }
    Ok(Moment(time.as_nanos() - FIRST_FRAME))
}

impl Moment {
    /// On the application's scale.
    pub fn time(self) -> xr::Time {
        xr::Time::from_nanos(FIRST_FRAME + self.0)
    }
}

/// The application's `CLOCK_MONOTONIC`.
fn monotonic() -> i64 {
    time::simulated().unwrap_or_else(trace::now) as i64
}

pub struct Clock {
    /// In nanoseconds.
    pub period: i64,
    /// Whether frames wait for the wall clock.
    paced: bool,
    next: Mutex<Next>,
    /// The latest reading of `CLOCK_MONOTONIC` that the application converted, and its `XrTime`.
    latest_reading: Mutex<(i128, i128)>,
}

/// The frame that the next `xrWaitFrame` hands out.
#[derive(Clone, Copy)]
struct Next {
    moment: i64,
    /// The `CLOCK_MONOTONIC` time at which the frame before it was handed out.
    since: i64,
    /// For how long since then `XrTime` has stood still.
    lag: i64,
    /// Whether periods pass with no call to `xrWaitFrame`.
    is_frameless: bool,
}

impl Next {
    fn new(moment: i64, since: i64) -> Self {
        Self { moment, since, lag: 0, is_frameless: false }
    }
}

impl Clock {
    pub fn new(settings: &Settings) -> Self {
        Self {
            period: settings.refresh_period().as_nanos() as i64,
            paced: settings.clock.map_or(settings.mirror, |clock| clock == vblank_harness::Clock::Real)
                && settings.time == Time::Real,
            next: Mutex::new(Next::new(0, monotonic())),
            latest_reading: Mutex::default(),
        }
    }

    /// When the latest frame is displayed.
    pub fn now(&self) -> Moment {
        Moment((lock(&self.next).moment - self.period).max(0))
    }

    /// Moves to the next frame, once it is due. A late application is not made to catch up.
    pub fn tick(&self) {
        let now = monotonic();
        let mut next = lock(&self.next);
        let due = if self.paced { now.max(next.since + self.period) } else { now };
        *next = Next::new(next.moment + self.period, due);
        drop(next);
        std::thread::sleep(Duration::from_nanos((due - now) as u64));
    }

    /// While no frames run: makes the next frame the first one from `moment`, if it is due. Says whether it was.
    pub fn skip_to(&self, moment: Moment) -> bool {
        let mut next = lock(&self.next);
        let gap = ((moment.0 - next.moment).max(0) + self.period - 1) / self.period * self.period;
        let due = !self.paced || monotonic() - next.since >= gap;
        if due {
            *next = Next::new(next.moment + gap, monotonic());
        }
        due
    }

    /// Counts the wait for the next frame from now, as when a session begins.
    pub fn restart(&self) {
        let mut next = lock(&self.next);
        *next = Next::new(next.moment, monotonic());
    }

    /// For a running headless session: lets the periods pass that real time has, if the application has no frame loop.
    /// One that `reads_real_time` before its first frame is taken to have none.
    pub fn pass_without_frames(&self, reads_real_time: bool) {
        let mut next = lock(&self.next);
        let elapsed = (monotonic() - next.since).max(0);
        if next.is_frameless || elapsed >= LONGEST_FRAME.max(2 * self.period) || reads_real_time && next.moment == 0 {
            let passed = elapsed - elapsed % self.period;
            *next = Next { is_frameless: true, ..Next::new(next.moment + passed, next.since + passed) };
        }
    }

    /// `XrTime` less `CLOCK_MONOTONIC`. It puts the latest frame a period ahead of the moment it was handed out.
    fn offset(&self, next: &Next) -> i128 {
        (FIRST_FRAME + next.moment - 2 * self.period - next.since - next.lag).into()
    }

    /// The [`offset`](Self::offset) that holds now.
    pub fn current_offset(&self) -> i128 {
        self.offset(&lock(&self.next))
    }

    /// The `XrTime` of a time of `CLOCK_MONOTONIC`. A later reading of that clock never gives an earlier time.
    pub fn convert(&self, time: i128) -> i128 {
        let mut next = lock(&self.next);
        if time > monotonic().into() {
            return time + self.offset(&next);
        }
        if !next.is_frameless {
            next.lag = (time - i128::from(next.since + self.period)).max(next.lag.into()) as i64;
        }
        let converted = time + self.offset(&next);
        let mut latest = lock(&self.latest_reading);
        if time < latest.0 {
            return converted.min(latest.1);
        }
        // Another thread may have started a frame since the application read the clock.
        *latest = (time, converted.max(latest.1));
        latest.1
    }
}
