//! The rows of `vblank stress`.

use vblank_harness::faults::{Call, Fault};
use vblank_harness::{options, profile};

use crate::options::Options;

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
    /// Whether exiting passes: it does after a loss or a lack of memory, but not after a resize or a timeout.
    pub may_give_up: bool,
}

impl Scenario {
    pub fn baseline() -> Self {
        Self { name: "no fault".into(), ..Self::default() }
    }

    pub fn is_baseline(&self) -> bool {
        self.fault.is_none() && self.profile.is_none()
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
        options
    }

    /// Whether a rule that the journal names is one of this scenario's.
    pub fn injects(&self, rule: &str) -> bool {
        self.fault.as_ref().is_some_and(|fault| fault.split(',').any(|own| own == rule))
    }
}

pub fn vulkan() -> Vec<Scenario> {
    let events =
        EVENTS.map(|(name, fault)| Scenario { name: name.into(), fault: Some(fault.into()), ..Scenario::default() });
    let profiles = profile::BUILT_IN.map(|(name, _)| Scenario {
        name: format!("profile {name}"),
        profile: Some(name),
        ..Scenario::default()
    });
    failures(|call| !call.is_xr()).chain(events).chain(profiles).collect()
}

pub fn openxr() -> Vec<Scenario> {
    failures(Call::is_xr).collect()
}

/// Every result that the chosen calls allow.
fn failures(is_chosen: fn(Call) -> bool) -> impl Iterator<Item = Scenario> {
    let calls = Call::ALL.iter().copied().filter(move |&call| is_chosen(call));
    calls.flat_map(|call| call.faults().map(move |fault| failure(call, fault)))
}

fn failure(call: Call, fault: Fault) -> Scenario {
    // Calls of the frame loop fail once it is under way; the others may be made only once.
    let occurrence = if matches!(call, Call::CreateSwapchain | Call::Allocate) { 1 } else { 5 };
    Scenario {
        name: format!("{call}:{fault}"),
        fault: Some(format!("{call}:{fault}@{occurrence}")),
        profile: None,
        may_give_up: !matches!(fault, Fault::NotReady | Fault::Timeout | Fault::Suboptimal | Fault::OutOfDate),
    }
}
