//! Why a call did not do what it was asked to.

/// The results of a present come in the order of the specification's priority for `vkQueuePresentKHR`, lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Error {
    NotReady,
    Timeout,
    ExclusiveModeLost,
    TimingQueueFull,
    OutOfDate,
    SurfaceLost,
    DeviceLost,
    OutOfHostMemory,
    OutOfDeviceMemory,
    WindowInUse,
    /// The reason has been logged.
    Unsupported,
}

pub type Result<T = ()> = std::result::Result<T, Error>;

impl Error {
    /// Whether nothing more can be shown, not even the frames that are already queued.
    pub(crate) fn is_loss(self) -> bool {
        matches!(self, Self::SurfaceLost | Self::DeviceLost)
    }
}
