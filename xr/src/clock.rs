//! Simulated time. It moves by exactly one period for each frame, however long the frame took.

use std::sync::Mutex;
use std::time::Duration;

use openxr_sys as xr;
use vblank_guest::lock;
use vblank_harness::{Settings, settings, trace};

use crate::error::{Result, fail};
use crate::ffi::Out;
use crate::instance::with_instance;
use crate::script::Moment;

const SECOND: i64 = 1_000_000_000;
/// The `XrTime` of the first frame, which leaves room to look into the past.
const FIRST_FRAME: i64 = 100 * SECOND;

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

fn monotonic() -> i64 {
    trace::now() as i64
}

pub struct Clock {
    /// In nanoseconds.
    pub period: i64,
    /// Whether frames wait for the wall clock.
    paced: bool,
    next: Mutex<Next>,
}

/// The frame that the next `xrWaitFrame` hands out.
#[derive(Clone, Copy)]
struct Next {
    moment: i64,
    /// The `CLOCK_MONOTONIC` time at which the frame before it was handed out.
    since: i64,
}

impl Clock {
    pub fn new(settings: &Settings) -> Self {
        Self {
            period: settings.refresh_period().as_nanos() as i64,
            paced: settings.clock.map_or(settings.mirror, |clock| clock == vblank_harness::Clock::Real),
            next: Mutex::new(Next { moment: 0, since: monotonic() }),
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
        *next = Next { moment: next.moment + self.period, since: due };
        drop(next);
        std::thread::sleep(Duration::from_nanos((due - now) as u64));
    }

    /// While no frames run: makes the next frame the first one from `moment`, if it is due. Says whether it was.
    pub fn skip_to(&self, moment: Moment) -> bool {
        let mut next = lock(&self.next);
        let gap = ((moment.0 - next.moment).max(0) + self.period - 1) / self.period * self.period;
        let due = !self.paced || monotonic() - next.since >= gap;
        if due {
            *next = Next { moment: next.moment + gap, since: monotonic() };
        }
        due
    }

    /// `XrTime` less `CLOCK_MONOTONIC`. It holds until the next frame, and puts the latest one a period ahead.
    fn offset(&self) -> i128 {
        let next = *lock(&self.next);
        (FIRST_FRAME + next.moment - 2 * self.period - next.since).into()
    }
}

pub extern "system" fn from_timespec(
    instance: xr::Instance,
    timespec: Option<&libc::timespec>,
    time: Out<xr::Time>,
) -> xr::Result {
    with_instance("xrConvertTimespecTimeToTimeKHR", instance, |instance| {
        let Some(timespec) = timespec else { fail!(ERROR_VALIDATION_FAILURE, "timespecTime is null") };
        let nanoseconds = i128::from(timespec.tv_sec) * i128::from(SECOND) + i128::from(timespec.tv_nsec);
        match i64::try_from(nanoseconds + instance.clock.offset()) {
            Ok(nanoseconds @ 1..) => time.set(xr::Time::from_nanos(nanoseconds)),
            _ => fail!(ERROR_TIME_INVALID, "{} s of CLOCK_MONOTONIC is outside the runtime's time", timespec.tv_sec),
        }
    })
}

pub extern "system" fn to_timespec(
    instance: xr::Instance,
    time: xr::Time,
    timespec: Out<libc::timespec>,
) -> xr::Result {
    with_instance("xrConvertTimeToTimespecTimeKHR", instance, |instance| {
        moment(time)?;
        let (nanoseconds, second) = (i128::from(time.as_nanos()) - instance.clock.offset(), i128::from(SECOND));
        timespec.set(libc::timespec {
            tv_sec: nanoseconds.div_euclid(second) as _,
            tv_nsec: nanoseconds.rem_euclid(second) as _,
        })
    })
}
