//! The worker threads. They start when first needed, and sleep when there is nothing to do.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How long a thread looks for work before it sleeps. The next phase of a frame usually comes sooner, and waking a
/// thread takes about as long.
const SPIN: Duration = Duration::from_micros(60);

/// The whole life of a worker.
pub type Task = Box<dyn FnOnce() + Send>;

/// Starts a thread that has been through [`prepare_thread`](crate::prepare_thread), if one can be had.
pub type Spawn = fn(Task) -> Option<JoinHandle<()>>;

/// What each thread that takes part calls once, with its number.
type Work<'a> = dyn Fn(usize) + Sync + 'a;

/// The threads that help one caller at a time. The caller is number zero.
pub struct Crew {
    helpers: usize,
    spawn: Spawn,
    shared: Arc<Shared>,
    workers: OnceLock<Vec<JoinHandle<()>>>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    posted: Condvar,
    finished: Condvar,
    /// Counts the times that work was posted. Like `busy` it changes only under the lock, and is atomic for those who
    /// spin.
    generation: AtomicUsize,
    /// Workers inside the current work.
    busy: AtomicUsize,
}

#[derive(Default)]
struct State {
    work: Option<&'static Work<'static>>,
    /// Whether a caller has the workers, from posting its work until they have all left it.
    taken: bool,
    sleepers: usize,
    panic: Option<Box<dyn Any + Send>>,
    closed: bool,
}

impl Crew {
    pub fn new(helpers: usize, spawn: Spawn) -> Self {
        Self { helpers, spawn, shared: Arc::default(), workers: OnceLock::new() }
    }

    /// Calls `work` on this thread, and on each worker that wakes before that call is over. It returns when all the
    /// calls have, and passes on a panic in any. While another caller has the workers, this one works alone.
    pub fn share(&self, work: &Work) {
        self.workers.get_or_init(|| self.start());
        // SAFETY: nothing between here and `withdraw` unwinds.
        if !unsafe { self.shared.post(work) } {
            return work(0);
        }
        let own_panic = panic::catch_unwind(AssertUnwindSafe(|| work(0))).err();
        if let Some(payload) = self.shared.withdraw().or(own_panic) {
            panic::resume_unwind(payload);
        }
    }

    /// A thread that cannot be had only makes the work slower.
    fn start(&self) -> Vec<JoinHandle<()>> {
        let spawn = |number| {
            let shared = Arc::clone(&self.shared);
            (self.spawn)(Box::new(move || shared.serve(number)))
        };
        (1..=self.helpers).map_while(spawn).collect()
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Offers `work` to the workers, and says whether they were free to take it.
    ///
    /// # Safety
    /// If they were, the caller calls [`Shared::withdraw`] while `work` is still alive.
    unsafe fn post(&self, work: &Work) -> bool {
        let mut state = self.lock();
        if std::mem::replace(&mut state.taken, true) {
            return false;
        }
        // SAFETY: no worker has the reference once `withdraw` has returned.
        state.work = Some(unsafe { std::mem::transmute::<&Work, &'static Work<'static>>(work) });
        self.generation.fetch_add(1, Ordering::Relaxed);
        let wake = state.sleepers > 0;
        drop(state);
        if wake {
            self.posted.notify_all();
        }
        true
    }

    /// Waits until every worker has left the posted work, and gives the first panic among them.
    fn withdraw(&self) -> Option<Box<dyn Any + Send>> {
        self.lock().work = None;
        let busy = || self.busy.load(Ordering::Relaxed) > 0;
        spin_while(busy);
        let mut state = self.finished.wait_while(self.lock(), |_| busy()).unwrap_or_else(PoisonError::into_inner);
        state.taken = false;
        state.panic.take()
    }

    fn serve(&self, thread: usize) {
        let mut seen = 0;
        loop {
            let idle = || self.generation.load(Ordering::Relaxed) == seen;
            spin_while(idle);
            let mut state = self.lock();
            state.sleepers += 1;
            state =
                self.posted.wait_while(state, |state| idle() && !state.closed).unwrap_or_else(PoisonError::into_inner);
            state.sleepers -= 1;
            if state.closed {
                return;
            }
            seen = self.generation.load(Ordering::Relaxed);
            let Some(work) = state.work else { continue };
            self.busy.fetch_add(1, Ordering::Relaxed);
            drop(state);

            let panic = panic::catch_unwind(AssertUnwindSafe(|| work(thread))).err();
            let mut state = self.lock();
            state.panic = state.panic.take().or(panic);
            if self.busy.fetch_sub(1, Ordering::Relaxed) == 1 {
                self.finished.notify_one();
            }
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.shared.lock().closed = true;
        self.shared.posted.notify_all();
        for worker in self.workers.take().unwrap_or_default() {
            // A worker catches every panic of its tasks, so there is nothing to pass on.
            let _ = worker.join();
        }
    }
}

fn spin_while(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while condition() && start.elapsed() < SPIN {
        std::hint::spin_loop();
    }
}
