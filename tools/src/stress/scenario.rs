//! The rows of `vblank stress`.

use vblank_harness::faults::{Call, Fault};
use vblank_harness::{options, profile};

use crate::options::Options;

/// The occurrence of a call by which a frame loop is under way.
pub const IN_FRAME_LOOP: u32 = 5;

/// Each event's name, and its schedule.
const EVENTS: [(&str, &str); 7] = [
    ("resize", "resize:640x360@5"),
    ("minimise", "minimise@5,restore@15"),
    ("rotate", "rotate@5"),
    ("stall", "stall@5"),
    ("late-acquire", "late-acquire@1-10"),
    ("shuffle", "shuffle@1-10"),
    ("extra-images", "extra-images"),
];

#[derive(Default)]
pub struct Scenario {
    pub name: String,
    pub fault: Option<String>,
    profile: Option<&'static str>,
    pub is_poisoned: bool,
    /// Whether it can happen to an application with no swapchain.
    pub applies_offscreen: bool,
    /// Whether exiting passes: it does after a loss or a lack of memory, but not after a resize or a timeout.
    pub may_give_up: bool,
}

impl Scenario {
    pub fn baseline() -> Self {
        Self { name: "no fault".into(), ..Self::default() }
    }

    pub fn poison() -> Self {
        Self { name: "poison".into(), is_poisoned: true, applies_offscreen: true, ..Self::default() }
    }

    /// `base` with this scenario on top. The user's own faults stay.
    pub fn options(&self, base: &Options) -> Options {
        let mut options = base.clone();
        if let Some(fault) = &self.fault {
            let own = base.get(options::FAULT).map(|own| format!(",{}", own.display())).unwrap_or_default();
            options.set(options::FAULT, format!("{fault}{own}"));
        }
        if let Some(profile) = self.profile {
            options.set(options::PROFILE, profile);
        }
        if self.is_poisoned {
            options.set(options::POISON, "1");
        }
        options
    }

    /// Whether a rule that the journal names is one of this scenario's.
    pub fn injects(&self, rule: &str) -> bool {
        self.fault.as_ref().is_some_and(|fault| fault.split(',').any(|own| own == rule))
    }
}

/// Calls of the frame loop fail at `occurrence`.
pub fn vulkan(occurrence: u32) -> Vec<Scenario> {
    let events =
        EVENTS.map(|(name, fault)| Scenario { name: name.into(), fault: Some(fault.into()), ..Scenario::default() });
    let profiles = profile::BUILT_IN.map(|(name, _)| Scenario {
        name: format!("profile {name}"),
        profile: Some(name),
        ..Scenario::default()
    });
    failures(|call| !call.is_xr(), occurrence).chain(events).chain(profiles).chain([Scenario::poison()]).collect()
}

pub fn openxr() -> Vec<Scenario> {
    failures(Call::is_xr, IN_FRAME_LOOP).chain([Scenario::poison()]).collect()
}

/// Every result that the chosen calls allow.
fn failures(is_chosen: fn(Call) -> bool, occurrence: u32) -> impl Iterator<Item = Scenario> {
    let calls = Call::ALL.iter().copied().filter(move |&call| is_chosen(call));
    calls.flat_map(move |call| call.faults().map(move |fault| failure(call, fault, occurrence)))
}

fn failure(call: Call, fault: Fault, occurrence: u32) -> Scenario {
    // These may be called only once.
    let occurrence = if matches!(call, Call::CreateSwapchain | Call::Allocate) { 1 } else { occurrence };
    Scenario {
        name: format!("{call}:{fault}"),
        fault: Some(format!("{call}:{fault}@{occurrence}")),
        applies_offscreen: matches!(call, Call::Submit | Call::Wait | Call::Allocate),
        may_give_up: !matches!(fault, Fault::NotReady | Fault::Timeout | Fault::Suboptimal | Fault::OutOfDate),
        ..Scenario::default()
    }
}
