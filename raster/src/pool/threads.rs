//! The worker threads. Each starts when it is first needed, and sleeps until there is work for it in particular.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError, TryLockError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use crossbeam_utils::sync::{Parker, Unparker};
use vblank_guest::lock;

/// How long a thread looks for work before it sleeps. The next phase of a frame usually comes sooner, and waking a
/// thread takes about as long. crossbeam's `Backoff` counts steps and not time, and gives up far earlier.
const SPIN: Duration = Duration::from_micros(60);

/// The body of a worker thread.
pub type Task = Box<dyn FnOnce() + Send>;

/// Starts a thread that has been through [`prepare_thread`](crate::prepare_thread), if one can be had.
pub type Spawn = fn(Task) -> Option<JoinHandle<()>>;

/// What each thread that takes part calls once, with its number.
type Work<'a> = dyn Fn(usize) + Sync + 'a;

/// The threads that help one caller at a time. The caller is number zero.
pub struct Threads {
    spawn: Spawn,
    shared: Arc<Shared>,
    /// Locked by the caller whose work is posted.
    started: Mutex<Started>,
}

#[derive(Default)]
struct Started {
    workers: Vec<Worker>,
    /// Whether a thread could not be had, after which no more are asked for.
    is_exhausted: bool,
}

struct Worker {
    /// How often it has been asked to look for work.
    requests: Arc<CachePadded<AtomicUsize>>,
    unparker: Unparker,
    thread: JoinHandle<()>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    finished: Condvar,
    /// Workers inside the current work. It changes only under the lock, and is atomic for the caller, who spins.
    busy: AtomicUsize,
}

#[derive(Default)]
struct State {
    work: Option<&'static Work<'static>>,
    panic: Option<Box<dyn Any + Send>>,
    closed: bool,
}

impl Threads {
    pub fn new(spawn: Spawn) -> Self {
        Self { spawn, shared: Arc::default(), started: Mutex::default() }
    }

    /// Calls `work` on this thread, and on each of the first `helpers` workers that wakes before that call is over. It
    /// returns when all the calls have, and passes on a panic in any. While another caller has the workers, this one
    /// works alone.
    pub fn broadcast(&self, helpers: usize, work: &Work) {
        let mut started = match self.started.try_lock() {
            Ok(started) => started,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => return work(0),
        };
        while started.workers.len() < helpers && !started.is_exhausted {
            // A thread that cannot be had only makes the work slower.
            match self.start(started.workers.len() + 1) {
                Some(worker) => started.workers.push(worker),
                None => started.is_exhausted = true,
            }
        }
        // SAFETY: nothing unwinds before `withdraw`, and no worker has the reference once that has returned.
        lock(&self.shared.state).work = Some(unsafe { std::mem::transmute::<&Work, &'static Work<'static>>(work) });
        let own_panic = panic::catch_unwind(AssertUnwindSafe(|| {
            started.workers.iter().take(helpers).for_each(Worker::wake);
            work(0);
        }));
        if let Some(payload) = self.shared.withdraw().or(own_panic.err()) {
            panic::resume_unwind(payload);
        }
    }

    fn start(&self, number: usize) -> Option<Worker> {
        let (shared, parker, requests) = (Arc::clone(&self.shared), Parker::new(), Arc::<CachePadded<_>>::default());
        let (unparker, theirs) = (parker.unparker().clone(), Arc::clone(&requests));
        let thread = (self.spawn)(Box::new(move || shared.serve(number, &theirs, &parker)))?;
        Some(Worker { requests, unparker, thread })
    }
}

impl Worker {
    fn wake(&self) {
        self.requests.fetch_add(1, Ordering::Release);
        self.unparker.unpark();
    }
}

impl Shared {
    /// Waits until every worker has left the posted work, and gives the first panic among them.
    fn withdraw(&self) -> Option<Box<dyn Any + Send>> {
        lock(&self.state).work = None;
        let busy = || self.busy.load(Ordering::Relaxed) > 0;
        spin_while(busy);
        self.finished.wait_while(lock(&self.state), |_| busy()).unwrap_or_else(PoisonError::into_inner).panic.take()
    }

    fn serve(&self, thread: usize, requests: &AtomicUsize, parker: &Parker) {
        let mut served = 0;
        loop {
            let idle = || requests.load(Ordering::Acquire) == served;
            spin_while(idle);
            while idle() {
                parker.park();
            }
            served = requests.load(Ordering::Acquire);
            let state = lock(&self.state);
            if state.closed {
                return;
            }
            let Some(work) = state.work else { continue };
            self.busy.fetch_add(1, Ordering::Relaxed);
            drop(state);

            let panic = panic::catch_unwind(AssertUnwindSafe(|| work(thread))).err();
            let mut state = lock(&self.state);
            state.panic = state.panic.take().or(panic);
            if self.busy.fetch_sub(1, Ordering::Relaxed) == 1 {
                self.finished.notify_one();
            }
        }
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        lock(&self.shared.state).closed = true;
        let workers = std::mem::take(&mut lock(&self.started).workers);
        workers.iter().for_each(Worker::wake);
        for worker in workers {
            // A worker catches every panic of its tasks, so there is nothing to pass on.
            let _ = worker.thread.join();
        }
    }
}

fn spin_while(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while condition() && start.elapsed() < SPIN {
        std::hint::spin_loop();
    }
}
