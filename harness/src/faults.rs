//! Fault injection. Each function but [`window`] counts one occurrence, so call it exactly once for each; what fires is
//! logged here, and the caller makes it behave as the real event would. With no `--fault` they cost a branch.

mod injector;

use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use injector::Injector;
pub use injector::Window;
use vblank_guest::lock;

use crate::schedule::Action;
pub use crate::schedule::{Call, Fault, Schedule};
use crate::{frames, journal, settings};

fn with_injector<T>(act: impl FnOnce(&mut Injector) -> Option<T>) -> Option<T> {
    static INJECTOR: LazyLock<Mutex<Injector>> = LazyLock::new(|| Mutex::new(Injector::new(settings())));
    if settings().faults.is_empty() { None } else { act(&mut lock(&INJECTOR)) }
}

/// The result that this call must give, if any. It is one that [`Call::allows`].
///
/// Calls that take a timeout use [`inject_timed`].
pub fn inject(call: Call) -> Option<Fault> {
    if call == Call::CreateSwapchain {
        journal::record(journal::Kind::Swapchain, "");
    }
    with_injector(|injector| injector.fail(call, Some))
}

/// [`inject`] for a Vulkan call with a timeout in nanoseconds, which decides what the call may legally return.
///
/// A call that may wait for ever gets neither `NotReady` nor `Timeout`. Otherwise acquire gets `NotReady` for either
/// when its timeout is 0, and `Timeout` when it is not.
pub fn inject_timed(call: Call, timeout: u64) -> Option<Fault> {
    let legal = |fault| match (fault, timeout) {
        (Fault::NotReady | Fault::Timeout, u64::MAX) => None,
        (Fault::NotReady | Fault::Timeout, 0) if call == Call::Acquire => Some(Fault::NotReady),
        (Fault::NotReady, _) => Some(Fault::Timeout),
        _ => Some(fault),
    };
    with_injector(|injector| injector.fail(call, legal))
}

/// What the `resize`, `minimise`, `restore` and `rotate` events and the profile have made of every window.
///
/// Ask as often as needed: at each capability query, swapchain creation, acquire and present (there, before
/// [`frames::Frame::next`]). An event `@N` takes place once frame N-1 has been presented.
pub fn window() -> Window {
    with_injector(|injector| Some(injector.window(frames::upcoming(), Instant::now())))
        .unwrap_or_else(|| Window::new(settings()))
}

/// Once per accepted present: for how long the display stops before it shows this frame.
pub fn stall() -> Option<Duration> {
    event(|action| if let Action::Stall(time) = action { Some(time) } else { None }).map(|(time, _)| time)
}

/// Once per successful acquire: how long after the call the image becomes free and its semaphore and fence signal.
pub fn late_acquire() -> Option<Duration> {
    event(|action| if let Action::LateAcquire(time) = action { Some(time) } else { None }).map(|(time, _)| time)
}

/// Once per acquire: a random number that picks among the free images, in place of the usual order.
pub fn shuffle() -> Option<usize> {
    event(|action| (action == Action::Shuffle).then_some(())).map(|((), random)| random as usize)
}

/// Once per swapchain creation: how many images to make beyond those asked for.
pub fn extra_images() -> u32 {
    event(|action| if let Action::ExtraImages(count) = action { Some(count) } else { None })
        .map_or(0, |(count, _)| count)
}

fn event<T>(select: impl Fn(Action) -> Option<T>) -> Option<(T, u64)> {
    with_injector(|injector| injector.occur(|action| select(action).map(Some)))
}
