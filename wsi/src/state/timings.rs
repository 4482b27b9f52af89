//! What the two timing extensions report about past frames.

use std::collections::VecDeque;

use super::Serial;
use crate::{ClockOffset, Error, Nanos, Result};

/// How many `VK_GOOGLE_display_timing` records are kept for an application that does not read them.
const DISPLAY_HISTORY: usize = 256;

/// What the application asked of `VK_EXT_present_timing`. The engine only hands it back.
#[derive(Clone, Copy, Debug, Default)]
pub struct Query {
    pub stages: u32,
    pub time_domain_id: u64,
    pub target_time: u64,
    /// That of the time domain's clock, at the present.
    pub clock: ClockOffset,
}

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub present_id: u64,
    pub query: Query,
    /// When the present's semaphores had signalled.
    pub ready: Option<Nanos>,
    /// When it was taken from the queue to be sent. `None` for a frame that was dropped.
    pub dequeued: Option<Nanos>,
    /// `None` for a frame that was never shown, or if the window system does not say.
    pub shown: Option<Nanos>,
}

/// A `VkPresentTimeGOOGLE`.
#[derive(Clone, Copy, Debug)]
pub struct DesiredTime {
    pub id: u32,
    /// Zero means none.
    pub time: Nanos,
}

/// A `VkPastPresentationTimingGOOGLE`.
#[derive(Clone, Copy, Debug)]
pub struct DisplayTiming {
    pub id: u32,
    pub desired: Nanos,
    pub actual: Nanos,
    pub earliest: Nanos,
    pub margin: Nanos,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refresh {
    /// From one vblank to the next, or zero if that is not known.
    pub period: Nanos,
    /// Counts the period's changes, from 1.
    pub generation: u64,
}

pub struct Timings {
    refresh: Refresh,
    capacity: usize,
    /// A slot for each queried present, oldest first, that is filled when the frame is over.
    slots: VecDeque<(Serial, Option<Timing>)>,
    display: VecDeque<DisplayTiming>,
    /// The times to report for the latest presents in place of the real ones, under `--time frames`.
    simulated: VecDeque<(Serial, Nanos)>,
}

impl Timings {
    pub(super) fn new(period: Nanos) -> Self {
        let refresh = Refresh { period, generation: 1 };
        Self { refresh, capacity: 0, slots: VecDeque::new(), display: VecDeque::new(), simulated: VecDeque::new() }
    }

    pub fn refresh(&self) -> Refresh {
        self.refresh
    }

    pub(super) fn set_refresh(&mut self, period: Nanos) {
        let generation = self.refresh.generation + u64::from(period != self.refresh.period);
        self.refresh = Refresh { period, generation };
    }

    pub fn resize(&mut self, capacity: usize) -> Result {
        if capacity < self.slots.len() {
            return Err(Error::NotReady);
        }
        self.capacity = capacity;
        Ok(())
    }

    /// How many results can be taken. They come complete and in order.
    pub fn available(&self) -> usize {
        self.slots.iter().take_while(|(_, timing)| timing.is_some()).count()
    }

    pub fn take(&mut self, limit: usize) -> Vec<Timing> {
        self.slots.drain(..limit.min(self.available())).filter_map(|(_, timing)| timing).collect()
    }

    pub fn display_available(&self) -> usize {
        self.display.len()
    }

    pub fn take_display(&mut self, limit: usize) -> Vec<DisplayTiming> {
        self.display.drain(..limit.min(self.display.len())).collect()
    }

    pub(super) fn reserve(&mut self, serial: Serial) -> Result {
        if self.slots.len() == self.capacity {
            return Err(Error::TimingQueueFull);
        }
        self.slots.push_back((serial, None));
        Ok(())
    }

    /// Has every stage of a present be reported at `time`.
    pub(crate) fn simulate(&mut self, serial: Serial, time: Nanos) {
        if self.simulated.len() == DISPLAY_HISTORY {
            self.simulated.pop_front();
        }
        self.simulated.push_back((serial, time));
    }

    fn simulated_time(&self, serial: Serial) -> Option<Nanos> {
        self.simulated.iter().rfind(|&&(other, _)| other == serial).map(|&(_, time)| time)
    }

    pub(super) fn complete(&mut self, serial: Serial, mut timing: Timing) {
        if let Some(time) = self.simulated_time(serial) {
            [&mut timing.ready, &mut timing.dequeued, &mut timing.shown]
                .into_iter()
                .flatten()
                .for_each(|real| *real = time);
        }
        if let Ok(index) = self.slots.binary_search_by_key(&serial, |&(serial, _)| serial) {
            self.slots[index].1 = Some(timing);
        }
    }

    pub(super) fn record_display(&mut self, serial: Serial, mut timing: DisplayTiming) {
        if let Some(time) = self.simulated_time(serial) {
            (timing.actual, timing.earliest, timing.margin) = (time, time, 0);
        }
        if self.display.len() == DISPLAY_HISTORY {
            self.display.pop_front();
        }
        self.display.push_back(timing);
    }
}
