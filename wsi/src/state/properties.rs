//! Random call sequences against a model that only remembers who holds what and which frames were seen.

use std::collections::VecDeque;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::NEVER;

const PERIOD: Nanos = 100;

fn simulated(is_free: bool) -> Clock {
    Clock { period: PERIOD, vblanks: if is_free { Vblanks::Free } else { Vblanks::Periodic }, is_composited: false }
}

#[derive(Clone, Debug)]
enum Call {
    Acquire(Option<usize>),
    Present { pick: usize, delay: Option<Nanos> },
    Release(usize),
    Ready(usize),
    Advance(Nanos),
}

fn calls() -> impl Strategy<Value = Vec<Call>> {
    let call = prop_oneof![
        4 => proptest::option::weighted(0.2, any::<usize>()).prop_map(Call::Acquire),
        4 => (any::<usize>(), proptest::option::weighted(0.3, 0..4 * PERIOD))
            .prop_map(|(pick, delay)| Call::Present { pick, delay }),
        1 => any::<usize>().prop_map(Call::Release),
        4 => any::<usize>().prop_map(Call::Ready),
        3 => (0..2 * PERIOD).prop_map(Call::Advance),
    ];
    proptest::collection::vec(call, 0..80)
}

struct Record {
    image: usize,
    not_before: Nanos,
    is_over: bool,
    shown: Option<Nanos>,
}

struct Model {
    state: State<Serial>,
    now: Nanos,
    held: Vec<usize>,
    /// The images that are not held, in the order in which they were given back.
    line: VecDeque<usize>,
    rendering: Vec<Serial>,
    /// By serial. A frame's present id is one more.
    frames: Vec<Record>,
}

fn pick_from<T>(items: &mut Vec<T>, pick: usize) -> Option<T> {
    Some(items.remove(pick.checked_rem(items.len())?))
}

impl Model {
    fn new(count: usize, mode: PresentMode, is_free: bool) -> Self {
        let state = State::new(count, mode, simulated(is_free));
        Self { state, now: 1, held: vec![], line: (0..count).collect(), rendering: vec![], frames: vec![] }
    }

    fn is_queued(&self, image: usize) -> bool {
        self.frames.iter().any(|frame| frame.image == image && !frame.is_over)
    }

    fn acquire(&mut self, shuffle: Option<usize>) {
        // Which image comes next must not depend on which are free already.
        let next = shuffle.unwrap_or(0).checked_rem(self.line.len()).map(|place| self.line[place]);
        let image = self.state.acquire(shuffle).map(Result::unwrap);
        assert_eq!(image, next.filter(|&image| !self.is_queued(image)));
        self.line.retain(|&other| Some(other) != image);
        self.held.extend(image);
    }

    fn call(&mut self, call: &Call) {
        match *call {
            Call::Acquire(shuffle) => self.acquire(shuffle),
            Call::Present { pick, delay } => {
                let Some(image) = pick_from(&mut self.held, pick) else { return };
                let (present_id, not_before) = (self.frames.len() as u64 + 1, self.now + delay.unwrap_or(0));
                let target = delay.map_or(Target::Any, |_| Target::At(not_before));
                let request = Request { image, present_id, target, ..Request::default() };
                self.rendering.push(self.state.present(request).unwrap());
                self.frames.push(Record { image, not_before, is_over: false, shown: None });
                self.line.push_back(image);
            }
            Call::Release(pick) => pick_from(&mut self.held, pick).into_iter().for_each(|image| {
                self.state.release(image);
                self.line.push_back(image);
            }),
            Call::Ready(pick) => pick_from(&mut self.rendering, pick).into_iter().for_each(|serial| {
                self.state.ready(serial, self.now, serial);
                let frame = &mut self.frames[serial as usize];
                frame.not_before = frame.not_before.max(self.now);
            }),
            Call::Advance(time) => self.now += time,
        }
        self.state.run_offscreen(self.now);
        for Ended { payload, shown } in self.state.take_ended() {
            let frame = &mut self.frames[payload as usize];
            assert!(!frame.is_over && shown.is_none_or(|time| (frame.not_before..=self.now).contains(&time)));
            (frame.is_over, frame.shown) = (true, shown);
        }
        let shown_id = self.frames.iter().rposition(|frame| frame.shown.is_some()).map_or(0, |index| index as u64 + 1);
        assert_eq!((self.state.wait_result(shown_id), self.state.wait_result(shown_id + 1)), (Some(Ok(())), None));
    }

    /// Finishes the rendering and lets time pass, by no more than the state machine asks for.
    fn settle(&mut self) {
        while !self.rendering.is_empty() {
            self.call(&Call::Ready(0));
        }
        while !self.state.is_idle() {
            let Action::Wait(due) = self.state.step(self.now) else { panic!("a due frame was left") };
            assert_ne!(due, NEVER, "frames are queued, but nothing is due");
            self.call(&Call::Advance(due - self.now));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_mode_keeps_its_promises(
        count in 1..6_usize,
        mode in proptest::sample::select(PresentMode::ALL).prop_filter("one owner at a time", |&mode| !is_shared(mode)),
        is_free: bool,
        calls in calls(),
    ) {
        let mut model = Model::new(count, mode, is_free);
        calls.iter().for_each(|call| model.call(call));
        model.settle();

        let times: Vec<_> = model.frames.iter().filter_map(|frame| frame.shown).collect();
        prop_assert!(times.is_sorted_by(|earlier, later| earlier < later));
        prop_assert!(model.frames.last().is_none_or(|frame| frame.shown.is_some()));
        if matches!(mode, PresentMode::Fifo | PresentMode::FifoRelaxed) {
            prop_assert_eq!(times.len(), model.frames.len());
        }
        if !is_free && !matches!(mode, PresentMode::Immediate | PresentMode::FifoRelaxed) {
            prop_assert!(times.iter().all(|time| time % PERIOD == 0));
        }
        (0..count).for_each(|_| model.acquire(None));
        prop_assert_eq!(model.held.len(), count);
    }

    #[test]
    fn loss_ends_every_wait_and_every_frame(calls in calls()) {
        let mut model = Model::new(3, PresentMode::Fifo, false);
        calls.iter().for_each(|call| model.call(call));
        model.state.fail(Error::SurfaceLost);
        model.state.fail(Error::OutOfDate);
        prop_assert_eq!(model.state.acquire(None), Some(Err(Error::SurfaceLost)));
        prop_assert_eq!(model.state.wait_result(u64::MAX), Some(Err(Error::SurfaceLost)));
        model.rendering.iter().for_each(|&serial| model.state.ready(serial, model.now, serial));
        prop_assert!(model.state.is_idle());
    }
}

/// When each frame is shown, given how long after the one before it each becomes ready.
fn show_times(mode: PresentMode, gaps: &[Nanos]) -> Vec<Option<Nanos>> {
    let mut model = Model::new(gaps.len(), mode, false);
    for &gap in gaps {
        (0..gap).for_each(|_| model.call(&Call::Advance(1)));
        [Call::Acquire(None), Call::Present { pick: 0, delay: None }, Call::Ready(0)]
            .iter()
            .for_each(|call| model.call(call));
    }
    model.settle();
    model.frames.iter().map(|frame| frame.shown).collect()
}

#[test]
fn modes_differ_in_what_they_do_with_early_and_late_frames() {
    let times = |mode| show_times(mode, &[9, 10, 10, 400]);
    assert_eq!(times(PresentMode::Fifo), [100, 200, 300, 500].map(Some));
    assert_eq!(times(PresentMode::FifoRelaxed), [10, 100, 200, 430].map(Some));
    assert_eq!(times(PresentMode::Immediate), [10, 20, 30, 430].map(Some));
    assert_eq!(times(PresentMode::Mailbox), [None, None, Some(100), Some(500)]);
    assert_eq!(times(PresentMode::FifoLatestReady), [None, None, Some(100), Some(500)]);
}

#[test]
fn a_dropped_frames_damage_goes_out_with_the_next() {
    let mut state = State::new(3, PresentMode::Mailbox, simulated(true));
    let rect = |width| ash::vk::Rect2D::from(ash::vk::Extent2D { width, height: 1 });
    let mut show = |widths: &[u32]| {
        for &width in widths {
            let (image, damage) = (state.acquire(None).unwrap().unwrap(), Damage::Rects(vec![rect(width)]));
            let serial = state.present(Request { image, damage, ..Request::default() }).unwrap();
            state.ready(serial, 0, ());
        }
        let Action::Show(frame) = state.step(widths.len() as Nanos) else { panic!("a frame is ready") };
        state.finish(Outcome::Copied, 0);
        frame.damage
    };
    assert_eq!(show(&[1]), Damage::Everything);
    assert_eq!(show(&[2, 3]), Damage::Rects(vec![rect(2), rect(3)]));
}

#[test]
fn timing_results_take_a_slot_until_they_are_read_and_relative_targets_count_from_the_last_frame() {
    let mut state = State::new(2, PresentMode::Fifo, simulated(false));
    let request =
        |image| Request { image, query: Some(Query::default()), target: Target::After(250), ..Request::default() };
    let images = [(); 2].map(|()| state.acquire(None).unwrap().unwrap());
    assert_eq!(state.present(request(0)), Err(Error::TimingQueueFull));
    assert_eq!(state.owner(0), Some(Owner::Application));
    state.timings.resize(2).unwrap();
    for image in images {
        let serial = state.present(request(image)).unwrap();
        state.ready(serial, 10, ());
    }
    assert_eq!((state.timings.available(), state.timings.resize(1)), (0, Err(Error::NotReady)));
    (10..500).for_each(|now| state.run_offscreen(now));
    let times: Vec<_> = state.timings.take(9).iter().map(|timing| (timing.ready, timing.shown)).collect();
    assert_eq!(times, [(Some(10), Some(100)), (Some(10), Some(400))]);
    assert_eq!(state.timings.resize(0), Ok(()));
}

#[test]
fn a_deferred_frame_frees_its_image_and_its_waiter_and_is_tried_at_each_vblank_until_it_shows() {
    let mut state = State::new(1, PresentMode::Fifo, simulated(false));
    let image = state.acquire(None).unwrap().unwrap();
    let serial = state.present(Request { image, present_id: 1, ..Request::default() }).unwrap();
    state.ready(serial, 10, ());
    assert!(matches!(state.step(100), Action::Show(Show { image: Some(0), .. })));
    state.finish(Outcome::Deferred, 100);
    assert_eq!((state.acquire(None), state.wait_result(1)), (Some(Ok(0)), Some(Ok(()))));
    assert_eq!(state.take_ended()[0].shown, None);
    for (last_try, due, outcome) in [(0, 200, Outcome::Deferred), (205, 300, Outcome::Copied)] {
        assert_eq!((state.refresh().unwrap().image, state.next_refresh(last_try)), (None, due));
        state.finish(outcome, due);
    }
    assert!(state.refresh().is_none());
}

/// A state whose window system has been sent a frame for each target, at the time 10, or as many as it takes.
fn sent_to_compositor(takes_targets: bool, targets: &[Target]) -> (State<()>, Vec<Show>) {
    let clock = Clock { period: PERIOD, vblanks: Vblanks::External { takes_targets }, is_composited: true };
    let mut state = State::new(targets.len(), PresentMode::Fifo, clock);
    state.timings.resize(targets.len()).unwrap();
    let mut sent = Vec::new();
    for (present_id, &target) in (1..).zip(targets) {
        let (image, query) = (state.acquire(None).unwrap().unwrap(), Some(Query::default()));
        let serial = state.present(Request { image, present_id, target, query, ..Request::default() }).unwrap();
        state.ready(serial, 0, ());
        if let Action::Show(frame) = state.step(10 + serial) {
            sent.push(frame);
            state.finish(Outcome::Held, 10 + serial);
        }
    }
    (state, sent)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn feedback_in_any_order_or_none_completes_frames_in_their_own(
        reports in Just((0..6).collect::<Vec<Serial>>()).prop_shuffle(),
        count in 0..=6_usize,
        is_discarded: [bool; 6],
    ) {
        let (mut state, _) = sent_to_compositor(false, &[Target::Any; 6]);
        let time = |serial: Serial| (!is_discarded[serial as usize]).then_some(100 + serial);
        for (index, &serial) in reports[..count].iter().enumerate() {
            state.handle(Event::Shown(serial, time(serial)), 200);
            let known = (0..).take_while(|serial| reports[..=index].contains(serial)).count() as u64;
            prop_assert_eq!((state.wait_result(known), state.wait_result(known + 1)), (Some(Ok(())), None));
            prop_assert_eq!(state.timings.available() as u64, known);
        }
        state.expire_feedback(feedback::FEEDBACK_TIMEOUT);
        prop_assert_eq!(state.awaits_feedback(), count < 6);
        state.expire_feedback(200 + feedback::FEEDBACK_TIMEOUT);
        prop_assert_eq!(state.wait_result(6), Some(Ok(())));
        let expected = (0..6).map(|serial| time(serial).filter(|_| reports[..count].contains(&serial)));
        prop_assert!(state.timings.take(6).iter().map(|timing| timing.shown).eq(expected));
    }
}

#[test]
fn a_relative_target_counts_from_the_measured_time_and_goes_to_a_compositor_that_takes_it() {
    for takes_targets in [false, true] {
        let (mut state, sent) = sent_to_compositor(takes_targets, &[Target::Any, Target::After(250)]);
        assert!(sent.len() == 1 && matches!(state.step(50), Action::AwaitFeedback));
        state.handle(Event::Shown(0, Some(70)), 80);
        match state.step(80) {
            Action::Show(frame) => assert!(takes_targets && frame.target == Some(320)),
            action => assert!(!takes_targets && matches!(action, Action::Wait(320))),
        }
    }
}
