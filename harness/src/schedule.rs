//! The language of `--fault`.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use crate::profile::{MAX_IMAGES, Transform};
use crate::ranges::parse_range;
use crate::value::{number, without_unit};
use crate::{Error, choice};

crate::choices! {
    /// A kind of call that can be made to fail.
    pub enum Call {
        /// `vkAcquireNextImageKHR` and `vkAcquireNextImage2KHR`.
        Acquire = "acquire",
        /// `vkQueuePresentKHR`.
        Present = "present",
        /// `vkCreateSwapchainKHR`.
        CreateSwapchain = "create-swapchain",
        /// `vkQueueSubmit` and `vkQueueSubmit2`.
        Submit = "submit",
        /// `vkWaitForFences` and `vkWaitSemaphores`.
        Wait = "wait",
        /// `vkAllocateMemory`.
        Allocate = "allocate",
        /// `xrAcquireSwapchainImage`.
        XrAcquire = "xr-acquire",
        /// `xrWaitSwapchainImage`.
        XrWait = "xr-wait",
        /// `xrReleaseSwapchainImage`.
        XrRelease = "xr-release",
        /// `xrWaitFrame`.
        XrWaitFrame = "xr-wait-frame",
        /// `xrBeginFrame`.
        XrBeginFrame = "xr-begin-frame",
        /// `xrEndFrame`.
        XrEndFrame = "xr-end-frame",
    }
}

crate::choices! {
    /// The result that a call is made to give.
    pub enum Fault {
        NotReady = "not-ready",
        Timeout = "timeout",
        Suboptimal = "suboptimal",
        OutOfDate = "out-of-date",
        SurfaceLost = "surface-lost",
        DeviceLost = "device-lost",
        OutOfHostMemory = "out-of-host-memory",
        OutOfDeviceMemory = "out-of-device-memory",
        FullScreenExclusiveLost = "full-screen-exclusive-lost",
        SessionLossPending = "session-loss-pending",
        SessionLost = "session-lost",
        InstanceLost = "instance-lost",
        RuntimeFailure = "runtime-failure",
    }
}

impl Call {
    /// Whether this is a call into the OpenXR runtime.
    pub fn is_xr(self) -> bool {
        self >= Self::XrAcquire
    }

    /// Whether the specification lists `fault` among this call's results.
    pub fn allows(self, fault: Fault) -> bool {
        let shows_image = matches!(self, Self::Acquire | Self::Present);
        match fault {
            Fault::NotReady => self == Self::Acquire,
            Fault::Timeout => matches!(self, Self::Acquire | Self::Wait | Self::XrWait),
            Fault::Suboptimal | Fault::OutOfDate | Fault::FullScreenExclusiveLost => shows_image,
            Fault::SurfaceLost => shows_image || self == Self::CreateSwapchain,
            Fault::DeviceLost => !self.is_xr() && self != Self::Allocate,
            Fault::OutOfHostMemory | Fault::OutOfDeviceMemory => !self.is_xr(),
            Fault::SessionLossPending | Fault::SessionLost | Fault::InstanceLost | Fault::RuntimeFailure => {
                self.is_xr()
            }
        }
    }

    /// The faults that this call [allows](Self::allows).
    pub fn faults(self) -> impl Iterator<Item = Fault> {
        Fault::ALL.iter().copied().filter(move |&fault| self.allows(fault))
    }
}

crate::choices! {
    enum Event {
        Resize = "resize",
        Minimise = "minimise",
        Restore = "restore",
        Rotate = "rotate",
        Stall = "stall",
        LateAcquire = "late-acquire",
        Shuffle = "shuffle",
        ExtraImages = "extra-images",
    }
}

/// What a rule does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Fail(Call, Fault),
    Resize([u32; 2]),
    Minimise,
    Restore,
    Rotate(Transform),
    Stall(Duration),
    LateAcquire(Duration),
    Shuffle,
    ExtraImages(u32),
}

impl FromStr for Action {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (head, argument) = text.split_once(':').map_or((text, None), |(head, rest)| (head, Some(rest)));
        if let Ok(call) = head.parse::<Call>() {
            let faults = call.faults().map(|fault| (fault.name(), fault));
            return choice::pick(argument.unwrap_or(""), faults).map(|fault| Self::Fail(call, fault));
        }
        let event = if head == "minimize" { Ok(Event::Minimise) } else { head.parse() }.map_err(|_| {
            let (calls, events) = (Call::NAMES.join(", "), Event::NAMES.join(", "));
            Error(format!("{head:?} is neither a call ({calls}) nor an event ({events})"))
        })?;
        Ok(match (event, argument) {
            (Event::Resize, size) => Self::Resize(parse_size(size.unwrap_or(""))?),
            (Event::Minimise, None) => Self::Minimise,
            (Event::Restore, None) => Self::Restore,
            (Event::Shuffle, None) => Self::Shuffle,
            (Event::Rotate, angle) => {
                let angles =
                    [("90", Transform::Rotate90), ("180", Transform::Rotate180), ("270", Transform::Rotate270)];
                Self::Rotate(choice::pick(angle.unwrap_or("90"), angles)?)
            }
            (Event::Stall, time) => Self::Stall(milliseconds(time.unwrap_or("500"))?),
            (Event::LateAcquire, time) => Self::LateAcquire(milliseconds(time.unwrap_or("20"))?),
            (Event::ExtraImages, count) => Self::ExtraImages(number(count.unwrap_or("2"), 1..=MAX_IMAGES - 1)?),
            (_, Some(argument)) => return Err(Error(format!("{event} takes no value, but has {argument:?}"))),
        })
    }
}

fn parse_size(text: &str) -> Result<[u32; 2], Error> {
    let (width, height) =
        text.split_once(['x', '×']).ok_or_else(|| Error(format!("{text:?} is not a size such as 800x600")))?;
    Ok([number(width, 1..=16384)?, number(height, 1..=16384)?])
}

fn milliseconds(text: &str) -> Result<Duration, Error> {
    number(without_unit(text, "ms"), 1..=3_600_000).map(Duration::from_millis)
}

/// Which occurrences, active from 1, a rule applies to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum When {
    Range(RangeInclusive<u64>),
    Every(u64),
    Chance(f64),
}

impl When {
    /// `random` is a uniformly distributed number that belongs to this occurrence.
    pub(crate) fn includes(&self, occurrence: u64, random: u64) -> bool {
        match *self {
            Self::Range(ref range) => range.contains(&occurrence),
            Self::Every(period) => occurrence.is_multiple_of(period),
            Self::Chance(probability) => ((random >> 11) as f64) < probability * (1u64 << 53) as f64,
        }
    }
}

impl FromStr for When {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let when = if let Some(period) = text.strip_prefix("every") {
            number(period.strip_prefix(['-', ':']).unwrap_or(period), 1..=u64::MAX).ok().map(Self::Every)
        } else if let Some(percent) = text.strip_suffix('%') {
            number(percent, 0.0..=100.0).ok().map(|percent| Self::Chance(percent / 100.0))
        } else {
            parse_range(text).map(Self::Range)
        };
        when.ok_or_else(|| {
            Error(format!(
                "{text:?} is not a number from 1, a range (5-10 or 5-), a period (every-3) or a chance (10%)"
            ))
        })
    }
}

/// One item of the list.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rule {
    pub action: Action,
    pub when: When,
    /// The item as written, for the log.
    pub text: String,
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (action, when) = text.split_once('@').unwrap_or((text, "1-"));
        Ok(Self { action: action.parse()?, when: when.parse()?, text: text.to_owned() })
    }
}

/// A comma-separated list of `CALL:RESULT@WHEN` and `EVENT@WHEN`. Without `@WHEN` an item always applies.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule(pub(crate) Vec<Rule>);

impl Schedule {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl FromStr for Schedule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.to_lowercase().replace(char::is_whitespace, "");
        let items = text.split(',').filter(|item| !item.is_empty());
        let rules = items.map(|item| item.parse().map_err(|error: Error| error.within(format_args!("in {item:?}"))));
        rules.collect::<Result<_, _>>().map(Self)
    }
}
