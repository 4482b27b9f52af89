//! `vblank run`.

use vblank_harness::FAILED_RUN;
use vblank_harness::journal::Kind;

use crate::launch::{Arguments, End, Stage};
use crate::{Result, note, status};

pub fn run(arguments: &Arguments) -> Result<u8> {
    let settings = arguments.settings()?;
    let run = Stage::new(arguments)?.run_attached(&arguments.options)?;
    if settings.capture.is_some() && run.first(Kind::Frame).is_none() {
        note("nothing was captured: the application presented no frame");
    }
    // The libraries set this status themselves, but a wrapper script or `_exit` can lose it.
    let failed = run.first(Kind::Failure).is_some() || settings.strict && run.first(Kind::Misuse).is_some();
    Ok(match run.end {
        End::Exited(status::SUCCESS) if failed => FAILED_RUN,
        End::Exited(status) => status,
        End::Signalled(signal) => {
            note(format_args!("the application {}", run.end));
            128 + signal as u8
        }
        End::TimedOut(_) => status::ERROR,
    })
}
