//! Runs the engine's own source on `loom`, which tries every interleaving and reports a wait that never ends.

#[expect(clippy::duplicate_mod, reason = "it is built a second time, on the `sync` below")]
#[path = "engine.rs"]
mod engine;

/// No wait has a deadline, so only a wake-up can end one.
mod sync {
    use std::sync::atomic::{AtomicU64, Ordering};

    use loom::sync::{self, MutexGuard};

    use crate::{NEVER, Nanos};

    pub struct Mutex<T>(sync::Mutex<T>);

    impl<T> Mutex<T> {
        pub fn new(value: T) -> Self {
            Self(sync::Mutex::new(value))
        }

        pub fn lock(&self) -> MutexGuard<'_, T> {
            self.0.lock().unwrap()
        }
    }

    #[derive(Default)]
    pub struct Condvar(sync::Condvar);

    impl Condvar {
        pub fn wait_until<'a, T>(&self, guard: MutexGuard<'a, T>, deadline: Nanos) -> MutexGuard<'a, T> {
            assert_eq!(deadline, NEVER);
            self.0.wait(guard).unwrap()
        }

        pub fn notify_all(&self) {
            self.0.notify_all();
        }
    }

    pub fn now() -> Nanos {
        static TIME: AtomicU64 = AtomicU64::new(1);
        TIME.fetch_add(1, Ordering::Relaxed)
    }
}

use std::sync::Arc;

use engine::{Engine, EventSource, Payload};
use loom::cell::UnsafeCell;
use loom::thread::{self, JoinHandle};

use crate::state::{Clock, Event, Outcome, Serial, State, Vblanks};
use crate::{Error, NEVER, Nanos, PresentMode, Request, Result};

impl Payload for () {
    fn end(self, _: Option<Nanos>) {}
}

struct Model {
    engine: Engine<()>,
    /// `loom` fails if two threads touch one of these with nothing to order them, which is what two owners would do.
    pixels: [UnsafeCell<u64>; 2],
}

// SAFETY: `loom` runs one thread at a time, and checks each access to the cells before it happens.
unsafe impl Sync for Model {}

impl Model {
    fn draw_and_present(&self, present_id: u64) -> Result<Serial> {
        let image = self.engine.acquire(None, NEVER, None)?;
        // SAFETY: checked by `loom`.
        self.pixels[image].with_mut(|pixels| unsafe { *pixels = present_id });
        self.engine.inspect(|state| state.present(Request { image, present_id, ..Request::default() }))
    }

    fn ready(&self, serial: Serial) {
        self.engine.update(|state| state.ready(serial, sync::now(), ()));
    }

    /// Starts the presentation thread, which gives the frames that it showed.
    fn start(self: &Arc<Self>, outcome: Result<Outcome>) -> JoinHandle<Vec<u64>> {
        self.spawn(move |model| {
            let mut shown = Vec::new();
            model.engine.run(None, false, |frame| {
                // SAFETY: checked by `loom`.
                shown.push(model.pixels[frame.image.unwrap()].with(|pixels| unsafe { *pixels }));
                outcome
            });
            shown
        })
    }

    fn spawn<T: 'static>(self: &Arc<Self>, body: impl FnOnce(&Self) -> T + 'static) -> JoinHandle<T> {
        let model = Arc::clone(self);
        thread::spawn(move || body(&model))
    }
}

fn check(mode: PresentMode, body: fn(Arc<Model>)) {
    check_with(Clock { period: 16, vblanks: Vblanks::Free, is_composited: false }, 3, mode, body);
}

fn check_with(clock: Clock, preemptions: usize, mode: PresentMode, body: fn(Arc<Model>)) {
    let mut checker = loom::model::Builder::new();
    checker.preemption_bound = Some(preemptions);
    checker.check(move || {
        body(Arc::new(Model { engine: Engine::new(State::new(2, mode, clock)), pixels: [0, 0].map(UnsafeCell::new) }));
    });
}

fn three_frames(model: &Arc<Model>) -> Vec<u64> {
    let presenter = model.start(Ok(Outcome::Copied));
    (1..=3).for_each(|id| model.ready(model.draw_and_present(id).unwrap()));
    model.engine.wait_for_present(None, 3, NEVER).unwrap();
    model.engine.close(NEVER);
    presenter.join().unwrap()
}

#[test]
fn fifo_shows_every_frame_and_no_image_has_two_owners() {
    check(PresentMode::Fifo, |model| assert_eq!(three_frames(&model), [1, 2, 3]));
}

#[test]
fn mailbox_shows_frames_in_order_and_ends_on_the_last() {
    check(PresentMode::Mailbox, |model| {
        let shown = three_frames(&model);
        assert!(shown.is_sorted() && shown.last() == Some(&3), "{shown:?}");
    });
}

#[test]
fn acquire_makes_progress_while_another_thread_finishes_the_rendering() {
    check(PresentMode::Mailbox, |model| {
        let presenter = model.start(Ok(Outcome::Copied));
        let serials = [1, 2].map(|id| model.draw_and_present(id).unwrap());
        let queue = model.spawn(move |model| serials.into_iter().rev().for_each(|serial| model.ready(serial)));
        assert_eq!(model.engine.acquire(None, NEVER, None), Ok(0));
        assert_eq!(model.engine.wait_for_present(None, 1, NEVER), Ok(()));
        queue.join().unwrap();
        model.engine.close(NEVER);
        assert_eq!(presenter.join().unwrap(), [2]);
    });
}

#[test]
fn a_window_lost_in_mid_frame_ends_every_wait() {
    check(PresentMode::Fifo, |model| {
        let presenter = model.start(Err(Error::SurfaceLost));
        let waiter = model.spawn(|model| model.engine.wait_for_present(None, 1, NEVER));
        let serial = model.draw_and_present(1).unwrap();
        model.engine.acquire(None, NEVER, None).unwrap();
        model.ready(serial);
        assert_eq!(model.engine.acquire(None, NEVER, None), Err(Error::SurfaceLost));
        assert_eq!(waiter.join().unwrap(), Err(Error::SurfaceLost));
        model.engine.close(NEVER);
        presenter.join().unwrap();
    });
}

#[test]
fn a_present_that_waits_for_its_frame_ends_when_it_is_ready_or_the_device_is_lost() {
    check(PresentMode::Fifo, |model| {
        let serial = model.draw_and_present(1).unwrap();
        let queue = model.spawn(move |model| model.ready(serial));
        let loss = model.spawn(|model| model.engine.update(|state| state.fail(Error::DeviceLost)));
        let mut was_shown = false;
        model.engine.drain(None, |_| {
            was_shown = true;
            Ok(Outcome::Held)
        });
        [queue, loss].into_iter().for_each(|thread| thread.join().unwrap());
        assert_eq!(model.engine.wait_for_present(None, 1, NEVER).is_ok(), was_shown);
    });
}

/// A window system's socket. A reader wakes only for an event, so one that sleeps on the wrong thing never does.
#[derive(Default)]
struct Socket {
    events: loom::sync::Mutex<Vec<Event>>,
    arrived: loom::sync::Condvar,
}

impl Socket {
    fn send(&self, event: Event) {
        self.events.lock().unwrap().push(event);
        self.arrived.notify_all();
    }
}

impl EventSource for Socket {
    fn read(&self, deadline: Nanos, handle: &mut dyn FnMut(Vec<Event>) -> bool) -> Result {
        let mut events = self.events.lock().unwrap();
        while !handle(std::mem::take(&mut events)) && deadline != 0 {
            events = self.arrived.wait(events).unwrap();
        }
        Ok(())
    }
}

const EXTERNAL: Vblanks = Vblanks::External { takes_targets: true };

#[test]
fn two_threads_that_read_a_compositors_events_each_get_theirs() {
    check_with(Clock { period: 16, vblanks: EXTERNAL, is_composited: true }, 2, PresentMode::Fifo, |model| {
        let socket = Arc::new(Socket::default());
        for id in 1..=2 {
            model.ready(model.draw_and_present(id).unwrap());
            model.engine.drain(Some(&*socket), |_| Ok(Outcome::Held));
        }
        let (waiters, compositors) = (Arc::clone(&socket), Arc::clone(&socket));
        let waiter = model.spawn(move |model| model.engine.wait_for_present(Some(&*waiters), 1, NEVER));
        let compositor = model.spawn(move |model| {
            compositors.send(Event::Shown(0, Some(1)));
            // SAFETY: checked by `loom`.
            assert_eq!(model.pixels[0].with(|pixels| unsafe { *pixels }), 1);
            compositors.send(Event::Released(0));
        });
        assert_eq!(model.engine.acquire(Some(&*socket), NEVER, None), Ok(0));
        // SAFETY: checked by `loom`.
        model.pixels[0].with_mut(|pixels| unsafe { *pixels = 3 });
        assert_eq!(waiter.join().unwrap(), Ok(()));
        compositor.join().unwrap();
    });
}

#[test]
fn a_server_gets_one_frame_at_a_time_and_a_present_wait_ends_only_with_its_feedback() {
    check_with(Clock { period: 16, vblanks: EXTERNAL, is_composited: false }, 2, PresentMode::Fifo, |model| {
        let (socket, (sender, sent)) = (Arc::new(Socket::default()), loom::sync::mpsc::channel());
        let events = Arc::clone(&socket);
        let presenter = model.spawn(move |model| {
            model.engine.run(Some(&*events), false, |frame| {
                assert!(!model.engine.inspect(|state| state.awaits_feedback()));
                sender.send(frame.feedback.unwrap()).unwrap();
                Ok(Outcome::Copied)
            });
        });
        (1..=2).for_each(|id| model.ready(model.draw_and_present(id).unwrap()));
        for id in 1..=2 {
            let serial = sent.recv().unwrap();
            assert_eq!(model.engine.wait_for_present(None, id, 0), Err(Error::Timeout));
            socket.send(Event::Shown(serial, None));
        }
        assert_eq!(model.engine.wait_for_present(None, 2, NEVER), Ok(()));
        model.engine.close(NEVER);
        presenter.join().unwrap();
    });
}
