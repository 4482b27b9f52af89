//! The refresh rate of the monitor that shows a window.

use x11rb::protocol::randr::{ConnectionExt as _, GetCrtcInfoReply, ModeFlag, ModeInfo};
use x11rb::protocol::xproto::ConnectionExt as _;

use super::server::{Server, Timeout, XError, XResult};
use crate::{Nanos, SECOND};

/// That of the monitor with most of the window on it. Zero if its mode has no timings, as under Xvfb.
pub fn refresh_period(server: &Server, window: u32, timeout: Timeout) -> XResult<Nanos> {
    match ask(server, window, timeout) {
        // The server's RandR is too old, or the monitors have just changed.
        Err(XError::Refused(_)) => Ok(0),
        answer => answer,
    }
}

fn ask(server: &Server, window: u32, timeout: Timeout) -> XResult<Nanos> {
    let resources = server.ask(timeout, |connection| connection.randr_get_screen_resources_current(window))?;
    if resources.modes.iter().all(|mode| period(mode) == 0) {
        return Ok(0);
    }
    let size = server.ask(timeout, |connection| connection.get_geometry(window))?;
    let corner = server.ask(timeout, |connection| connection.translate_coordinates(window, size.root, 0, 0))?;
    let overlap = |crtc: &GetCrtcInfoReply| {
        let along = |first: (i16, u16), second: (i16, u16)| {
            let end = |(start, length): (i16, u16)| i64::from(start) + i64::from(length);
            (end(first).min(end(second)) - i64::from(first.0.max(second.0))).max(0)
        };
        along((crtc.x, crtc.width), (corner.dst_x, size.width))
            * along((crtc.y, crtc.height), (corner.dst_y, size.height))
    };
    let mut monitors = Vec::new();
    for &crtc in &resources.crtcs {
        let crtc =
            server.ask(timeout, |connection| connection.randr_get_crtc_info(crtc, resources.config_timestamp))?;
        monitors.extend(
            resources.modes.iter().find(|mode| mode.id == crtc.mode).map(|mode| (overlap(&crtc), period(mode))),
        );
    }
    Ok(monitors.into_iter().max().map_or(0, |(_, period)| period))
}

fn period(mode: &ModeInfo) -> Nanos {
    let has = |flag| mode.mode_flags.contains(flag);
    let lines =
        Nanos::from(mode.vtotal) << u32::from(has(ModeFlag::DOUBLE_SCAN)) >> u32::from(has(ModeFlag::INTERLACE));
    (Nanos::from(mode.htotal) * lines * SECOND).checked_div(mode.dot_clock.into()).unwrap_or(0)
}
