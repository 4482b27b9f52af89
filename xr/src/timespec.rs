//! `XR_KHR_convert_timespec_time`.

use openxr_sys as xr;

use crate::clock::{self, SECOND};
use crate::error::fail;
use crate::ffi::Out;
use crate::handle;
use crate::instance::with_instance;
use crate::session::Session;

pub extern "system" fn from_timespec(
    instance: xr::Instance,
    timespec: Option<&libc::timespec>,
    time: Out<xr::Time>,
) -> xr::Result {
    with_instance("xrConvertTimespecTimeToTimeKHR", instance, |instance| {
        let Some(timespec) = timespec else { fail!(ERROR_VALIDATION_FAILURE, "timespecTime is null") };
        let nanoseconds = i128::from(timespec.tv_sec) * i128::from(SECOND) + i128::from(timespec.tv_nsec);
        for session in handle::children::<Session>(instance.handle) {
            session.pass_headless_time(true);
        }
        match i64::try_from(instance.clock.convert(nanoseconds)) {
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
        clock::moment(time)?;
        let offset = instance.clock.current_offset();
        let (nanoseconds, second) = (i128::from(time.as_nanos()) - offset, i128::from(SECOND));
        timespec.set(libc::timespec {
            tv_sec: nanoseconds.div_euclid(second) as _,
            tv_nsec: nanoseconds.rem_euclid(second) as _,
        })
    })
}
