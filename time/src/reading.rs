//! What reading a clock does, besides giving virtual time.
//!
//! - While another thread presents, a frame thread first lets it finish. Otherwise the reading would race with the
//!   frame, as in any OpenGL program on zink.
//! - A thread that reads a standing clock over and over is *spinning*, and is made to sleep in small steps.
//! - A thread that sleeps, reads the clock and sleeps again, with nothing else going on, is *stalled* in a wait that does
//!   not move time: on a thread that waits in real time, or by a system call made without the C library. It moves time
//!   a refresh period at a time.

use std::cell::Cell;

use crate::idle::{self, Purpose};
use crate::real::{self, MICROSECOND, MILLISECOND, Nanos, SECOND};
use crate::{clock, threads, wait};

/// More readings than a frame or a start-up makes, and the same for a thread that was spinning a frame ago.
const READINGS_TO_SPIN: u32 = 10_000;
const READINGS_TO_SPIN_AGAIN: u32 = 256;
const READINGS_PER_STEP: u32 = 64;
const SPIN_STEP: Nanos = 500 * MICROSECOND;

/// The least time between two readings in which a thread may have slept.
const SHORTEST_NAP: Nanos = 200 * MICROSECOND;
/// The most processor time that the process uses around a nap when it only looks at the clock.
const NAP_WORK: Nanos = 2 * MILLISECOND;
/// How long a thread must be stalled the first time. It also allows for being woken late.
const FIRST_STALL: Nanos = 250 * MILLISECOND;
/// When virtual time has stood for this long, naps count whatever else is running.
const LONGEST_STALL: Nanos = 30 * SECOND;

/// What a thread has done since virtual time last moved.
#[derive(Clone, Copy)]
struct History {
    time: Nanos,
    /// The real times of the first reading and of the latest.
    first_read: Nanos,
    last_read: Nanos,
    readings: u32,
    /// Naps in a row, and their total length.
    naps: u32,
    napped: Nanos,
}

#[derive(Clone, Copy)]
struct Usage {
    /// The processor time of the process and its children.
    work: Nanos,
    /// How often this thread has blocked, and how many of its waits moved time by themselves.
    blocks: i64,
    waits: u64,
}

thread_local! {
    static HISTORY: Cell<Option<History>> = const { Cell::new(None) };
    static USAGE: Cell<Usage> = const { Cell::new(Usage { work: 0, blocks: 0, waits: 0 }) };
    /// The frames in which this thread last span, and last stalled.
    static SPUN_IN: Cell<Option<u64>> = const { Cell::new(None) };
    static STALLED_IN: Cell<Option<u64>> = const { Cell::new(None) };
    static IS_READING: Cell<bool> = const { Cell::new(false) };
}

/// Virtual time, as the application reads it.
pub fn read() -> Nanos {
    // A signal handler may read the clock in the middle of this.
    if !IS_READING.replace(true) {
        real::keeping_errno(observe);
        IS_READING.set(false);
    }
    clock::now()
}

fn is_recent(frame: Option<u64>) -> bool {
    frame.is_some_and(|frame| clock::frames() - frame <= 2)
}

fn observe() {
    let (time, now) = (clock::now(), real::now());
    let fresh = History { time, first_read: now, last_read: now, readings: 0, naps: 0, napped: 0 };
    let mut history = HISTORY.get().filter(|history| history.time == time).unwrap_or(fresh);
    history.readings = history.readings.saturating_add(1);
    if now - history.last_read >= SHORTEST_NAP && end_stall(&mut history, now) {
        history = History { time: clock::now(), ..fresh };
    }
    history.last_read = now;
    let threshold = if is_recent(SPUN_IN.get()) { READINGS_TO_SPIN_AGAIN } else { READINGS_TO_SPIN };
    if history.readings >= threshold {
        let frames = clock::frames();
        SPUN_IN.set(Some(frames));
        history.readings = READINGS_TO_SPIN_AGAIN - READINGS_PER_STEP;
        wait::until(time + SPIN_STEP, |duration| {
            real::sleep(duration);
            None::<()>
        });
        if clock::frames() == frames && clock::now() == time + SPIN_STEP {
            history.time = clock::now();
        }
    } else if threads::another_may_present() && threads::is_frame_thread() && SPUN_IN.get() != Some(clock::frames()) {
        if threads::is_main() { Purpose::ReadingOnMain } else { Purpose::Reading }.wait();
        history.last_read = real::now();
    }
    HISTORY.set(Some(history));
}

/// Counts the time since the last reading as a nap if it was one. Moves time if the thread is stalled, and says so.
fn end_stall(history: &mut History, now: Nanos) -> bool {
    let (after, is_frame_thread) = (Usage::now(), threads::is_frame_thread());
    let before = USAGE.replace(after);
    let has_slept = after.blocks > before.blocks && after.waits == before.waits;
    let is_alone = || after.work - before.work < NAP_WORK && idle::is_idle(Purpose::Timeout);
    let is_overdue = now - history.first_read > LONGEST_STALL;
    let is_nap = has_slept && (is_overdue || is_frame_thread && idle::is_never_idle() || is_alone());
    (history.naps, history.napped) =
        if is_nap { (history.naps + 1, history.napped + now - history.last_read) } else { (0, 0) };
    let (naps, napped) = match is_recent(STALLED_IN.get()) {
        false => (4, FIRST_STALL),
        true if is_frame_thread => (2, 0),
        // Longer than the frame threads are idle while they wait for a compositor.
        true => (2, 2 * clock::period()),
    };
    if history.naps < naps || history.napped < napped {
        return false;
    }
    if is_overdue {
        idle::give_up();
    }
    // The thread's deadline is at least as far away as it has just slept, so this does not pass it.
    let periods = ((now - history.last_read - FIRST_STALL) / clock::period()).max(1);
    wait::advance_to((history.time + periods * clock::period()).min(threads::deadline_of_others()));
    STALLED_IN.set(Some(clock::frames()));
    true
}

impl Usage {
    fn now() -> Self {
        let [thread, children] = [libc::RUSAGE_THREAD, libc::RUSAGE_CHILDREN].map(|who| {
            // SAFETY: all zeros is a valid `rusage`, and the call writes only to it.
            unsafe {
                let mut usage = std::mem::zeroed::<libc::rusage>();
                libc::getrusage(who, &mut usage);
                usage
            }
        });
        let of_children =
            [children.ru_utime, children.ru_stime].map(|time| time.tv_sec * SECOND + time.tv_usec * MICROSECOND);
        let work = real::read_clock(libc::CLOCK_PROCESS_CPUTIME_ID) + of_children.iter().sum::<Nanos>();
        Self { work, blocks: thread.ru_nvcsw, waits: wait::count() }
    }
}
