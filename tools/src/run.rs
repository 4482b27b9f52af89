//! `vblank run`.

use vblank_harness::journal::Kind;
use vblank_harness::{FAILED_RUN, Settings};

use crate::launch::{Arguments, Launcher, Run, Termination, no_frame};
use crate::{Result, note, status};

pub fn run(arguments: &Arguments) -> Result<u8> {
    let settings = arguments.settings()?;
    if settings.frames.is_some() && settings.capture.is_none() {
        note("--frames has no effect without --capture; --exit-after ends the application");
    }
    let run = Launcher::new(arguments)?.run_attached(&arguments.options)?;
    run.explain_unused_driver(&settings);
    mention_missing_files(&run, &settings);
    run.mention_unused_faults(&settings);
    // The libraries set this status themselves, but a wrapper script or `_exit` can lose it.
    let failed = run.has(Kind::Failure) || settings.strict && run.has(Kind::Misuse);
    Ok(match run.end {
        Termination::Exited(status::SUCCESS) if failed => FAILED_RUN,
        Termination::Exited(status) => status,
        Termination::Signalled(signal) => {
            note(format_args!("the application {}", run.end));
            128 + signal as u8
        }
        Termination::TimedOut(_) => status::ERROR,
    })
}

fn mention_missing_files(run: &Run, settings: &Settings) {
    if settings.capture.is_some() && !run.has(Kind::Captured) && !run.has(Kind::Failure) {
        note(match &settings.frames {
            _ if !run.has(Kind::Frame) => format!("nothing was captured: {}", no_frame(settings)),
            Some(frames) => format!("nothing was captured: the run ended before any of the frames {frames}"),
            None => "nothing was captured: no frame with a picture was finished".into(),
        });
    }
    if settings.trace.is_some() && !run.has(Kind::Frame) {
        note("nothing was traced: the application presented no frame");
    }
}
