//! The log on standard error: [`error!`](crate::error), [`warn!`](crate::warn), [`info!`](crate::info) and
//! [`debug!`](crate::debug) each write one line.

use std::fmt;
use std::io::Write;
use std::sync::atomic::{AtomicU8, Ordering};

/// How much is logged. Each level includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    Error,
    #[default]
    Warn,
    Info,
    Debug,
}

impl Level {
    pub const ALL: [Self; 4] = [Self::Error, Self::Warn, Self::Info, Self::Debug];
    /// The name of each of [`Self::ALL`].
    pub const NAMES: &[&str] = &["error", "warn", "info", "debug"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

static SHOWN: AtomicU8 = AtomicU8::new(Level::Warn as u8);

/// Shows the messages up to `level` from now on.
pub fn set_level(level: Level) {
    SHOWN.store(level as u8, Ordering::Relaxed);
}

/// Whether messages of `level` are shown.
pub fn enabled(level: Level) -> bool {
    level as u8 <= SHOWN.load(Ordering::Relaxed)
}

/// Writes one line in one call, so that lines of several threads do not mix. A closed stream is not an error.
pub fn write(level: Level, message: fmt::Arguments) {
    let _ = std::io::stderr().write_all(format!("vblank: {}: {message}\n", level.name()).as_bytes());
}

/// Logs at a [`Level`]; the arguments are evaluated only if the line is shown.
#[macro_export]
macro_rules! log {
    ($level:expr, $($argument:tt)+) => {
        if $crate::log::enabled($level) {
            $crate::log::write($level, format_args!($($argument)+))
        }
    };
}

/// Logs why something failed.
#[macro_export]
macro_rules! error {
    ($($argument:tt)+) => { $crate::log!($crate::log::Level::Error, $($argument)+) };
}

/// Logs something that the user should know by default.
#[macro_export]
macro_rules! warn {
    ($($argument:tt)+) => { $crate::log!($crate::log::Level::Warn, $($argument)+) };
}

/// Logs a choice or a rare event.
#[macro_export]
macro_rules! info {
    ($($argument:tt)+) => { $crate::log!($crate::log::Level::Info, $($argument)+) };
}

/// Logs detail for developers.
#[macro_export]
macro_rules! debug {
    ($($argument:tt)+) => { $crate::log!($crate::log::Level::Debug, $($argument)+) };
}
