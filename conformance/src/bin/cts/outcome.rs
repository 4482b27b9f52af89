//! What became of a case.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Pass,
    /// A pass with a remark on quality or compatibility.
    Warning,
    NotSupported,
    Fail,
    Crash,
    Hang,
    /// This `deqp-vk` has no case of the name.
    Missing,
}

impl Outcome {
    pub const ALL: [Self; 7] =
        [Self::Pass, Self::Warning, Self::NotSupported, Self::Fail, Self::Crash, Self::Hang, Self::Missing];

    /// Reads our own names and the suite's.
    pub fn parse(name: &str) -> Option<Self> {
        match name {
            "QualityWarning" | "CompatibilityWarning" | "CapabilityWarning" | "Waiver" => Some(Self::Warning),
            "ResourceError" | "InternalError" | "DeviceLost" => Some(Self::Fail),
            "Timeout" => Some(Self::Hang),
            _ => Self::ALL.into_iter().find(|outcome| outcome.to_string() == name),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}"))
    }
}

/// A line of the results file.
pub struct CaseResult {
    pub case: String,
    pub outcome: Outcome,
    /// The suite's reason and whatever the driver logged, on one line.
    pub message: String,
}

impl CaseResult {
    pub fn new(case: &str, outcome: Outcome, message: &str) -> Self {
        let message = message.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(2000).collect();
        Self { case: case.into(), outcome, message }
    }

    pub fn parse(line: &str) -> Option<Self> {
        let mut fields = line.splitn(3, '\t');
        Some(Self::new(fields.next()?, Outcome::parse(fields.next()?)?, fields.next()?))
    }
}

impl fmt::Display for CaseResult {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}\t{}\t{}", self.case, self.outcome, self.message)
    }
}
