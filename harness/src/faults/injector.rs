//! Runs a schedule: counts occurrences and keeps the simulated window.

use std::time::{Duration, Instant};

use crate::profile::Transform;
use crate::schedule::{Action, Call, Fault, Rule};
use crate::{Settings, frames, journal};

/// The simulated state of the application's windows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// The width and height of the latest `resize`.
    pub size: Option<[u32; 2]>,
    /// How many `resize` events there have been, for a backend that resizes the real window once for each.
    pub resizes: u64,
    /// While set, the surface's extents are zero and its swapchains are out of date.
    pub minimised: bool,
    /// The surface's `currentTransform`. A swapchain made under another one is suboptimal.
    pub transform: Transform,
}

impl Window {
    pub(super) fn new(settings: &Settings) -> Self {
        Self { size: None, resizes: 0, minimised: false, transform: settings.profile.current_transform }
    }
}

/// A rule and the number of occurrences that it has seen.
struct ActiveRule {
    rule: Rule,
    seed: u64,
    seen: u64,
}

impl ActiveRule {
    /// Counts an occurrence. If the rule applies to it, gives a random number that belongs to it.
    fn advance(&mut self) -> Option<u64> {
        self.seen += 1;
        let random = mix(self.seed.wrapping_add(self.seen));
        self.rule.when.includes(self.seen, random).then(|| mix(random))
    }

    fn report(&self) {
        vblank_guest::warn!(
            "fault injected: {} (occurrence {}, frame {})",
            self.rule.text,
            self.seen,
            frames::upcoming()
        );
        journal::record(journal::Kind::Fault, &self.rule.text);
    }
}

/// SplitMix64's output function. Being stateless, it makes each rule's choices independent of thread timing.
fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

pub(super) struct Injector {
    rules: Vec<ActiveRule>,
    window: Window,
    period: Duration,
    /// The frame up to which window events have taken place.
    frame: u64,
    /// While the window is minimised: when `frame` last advanced.
    minimised_tick: Option<Instant>,
    /// The frame that `restore` rules have reached, which runs ahead of `frame` while the window is minimised.
    restore_frame: u64,
}

impl Injector {
    pub(super) fn new(settings: &Settings) -> Self {
        let rules = settings.faults.0.iter().zip(0..).map(|(rule, index)| ActiveRule {
            rule: rule.clone(),
            seed: mix(mix(settings.seed) ^ index),
            seen: 0,
        });
        Self {
            rules: rules.collect(),
            window: Window::new(settings),
            period: settings.refresh_period(),
            frame: 0,
            minimised_tick: None,
            restore_frame: 0,
        }
    }

    /// Counts an occurrence for each rule that `select` gives `Some` for, and fires the first that applies and has an
    /// effect (the inner `Some`).
    pub(super) fn occur<T>(&mut self, select: impl Fn(Action) -> Option<Option<T>>) -> Option<(T, u64)> {
        let mut fired = None;
        for active in &mut self.rules {
            let Some(effect) = select(active.rule.action) else { continue };
            match (active.advance(), effect) {
                (Some(random), Some(effect)) if fired.is_none() => {
                    active.report();
                    fired = Some((effect, random));
                }
                (Some(_), None) => {
                    vblank_guest::warn!("fault skipped: {}: this call has no time limit", active.rule.text)
                }
                _ => {}
            }
        }
        fired
    }

    pub(super) fn fail(&mut self, call: Call, legal: impl Fn(Fault) -> Option<Fault>) -> Option<Fault> {
        let fired = self.occur(|action| match action {
            Action::Fail(target, fault) if target == call => Some(legal(fault)),
            _ => None,
        });
        fired.map(|(fault, _)| fault)
    }

    /// Lets every window event up to `frame` take place.
    pub(super) fn window(&mut self, frame: u64, now: Instant) -> Window {
        while self.frame < frame {
            self.frame += 1;
            self.restore_frame = self.frame;
            self.apply_window_rules(|_| true);
            self.minimised_tick = self.window.minimised.then_some(now);
        }
        // A minimised window presents nothing, so refresh periods stand in for the frames until its `restore`.
        while let Some(tick) = self.minimised_tick.map(|tick| tick + self.period).filter(|&tick| tick <= now) {
            self.restore_frame += 1;
            self.apply_window_rules(|action| action == Action::Restore);
            self.minimised_tick = self.window.minimised.then_some(tick);
        }
        self.window
    }

    fn apply_window_rules(&mut self, include: impl Fn(Action) -> bool) {
        for active in self.rules.iter_mut().filter(|active| include(active.rule.action)) {
            let mut window = self.window;
            match active.rule.action {
                Action::Resize(size) => (window.size, window.resizes) = (Some(size), window.resizes + 1),
                Action::Minimise => window.minimised = true,
                Action::Restore => window.minimised = false,
                Action::Rotate(angle) => window.transform = window.transform.then(angle),
                _ => continue,
            }
            active.seen = self.restore_frame - 1;
            if active.advance().is_some() && window != self.window {
                active.report();
                self.window = window;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn injector(schedule: &str, seed: u64) -> Injector {
        Injector::new(&Settings { faults: schedule.parse().unwrap(), seed, ..Settings::default() })
    }

    /// Which of the first `calls` acquires fail, with a present between each two.
    fn failures(schedule: &str, seed: u64, calls: u64) -> Vec<u64> {
        let mut injector = injector(schedule, seed);
        let fails = |_: &u64| injector.fail(Call::Present, Some).or(injector.fail(Call::Acquire, Some)).is_some();
        (1..=calls).filter(fails).collect()
    }

    #[test]
    fn rules_count_their_own_call() {
        assert_eq!(failures("acquire:timeout@2,acquire:suboptimal@4-5", 0, 9), [2, 4, 5]);
        assert_eq!(failures("acquire:timeout@every-4,acquire:timeout@8-", 0, 9), [4, 8, 9]);
        assert_eq!(failures("submit:device-lost", 0, 9), [0_u64; 0]);
    }

    #[test]
    fn a_seed_gives_the_same_faults_in_every_release() {
        assert_eq!(failures("acquire:timeout@25%", 7, 20), [1, 8, 12, 17]);
        assert_ne!(failures("acquire:timeout@25%", 8, 20), failures("acquire:timeout@25%", 7, 20));
        assert_eq!(failures("acquire:timeout@0%", 7, 20), [0_u64; 0]);
        assert_eq!(failures("acquire:timeout@100%", 7, 3), [1, 2, 3]);
    }

    #[test]
    fn window_events_happen_once_however_often_they_are_asked_for() {
        let (mut injector, now) = (injector("resize:8x6@3,rotate@every-2", 0), Instant::now());
        assert_eq!(injector.window(1, now).size, None);
        for _ in 0..2 {
            let Window { size, resizes, transform, .. } = injector.window(4, now);
            assert_eq!((size, resizes, transform), (Some([8, 6]), 1, Transform::Rotate180));
        }
    }

    #[test]
    fn a_minimised_window_is_restored_although_no_frame_comes() {
        let (mut injector, start) = (injector("minimise@5,restore@15", 0), Instant::now());
        let period = injector.period;
        assert!(injector.window(5, start).minimised);
        assert!(injector.window(5, start + period * 9).minimised);
        assert!(!injector.window(5, start + period * 10).minimised);
        assert!(!injector.window(6, start + period * 11).minimised);
    }
}
