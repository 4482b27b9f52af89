//! What injected faults do to a session.

use vblank_harness::faults::{self, Call, Fault};

use super::Session;
use super::lifecycle::Lifecycle;
use crate::error::{Result, fail};

impl Session {
    /// Counts a call for `--fault`, and lets what is due happen.
    pub fn inject(&self, call: Call) -> Result<()> {
        self.apply_fault(faults::inject(call))
    }

    /// Lets an injected loss or failure happen.
    pub fn apply_fault(&self, fault: Option<Fault>) -> Result<()> {
        match fault {
            Some(Fault::SessionLossPending) => self.update(Lifecycle::announce_loss),
            Some(Fault::SessionLost) => fail!(ERROR_SESSION_LOST, "injected"),
            Some(Fault::RuntimeFailure) => fail!(ERROR_RUNTIME_FAILURE, "injected"),
            Some(Fault::InstanceLost) => {
                self.instance.lose();
                self.update(Lifecycle::lose);
                fail!(ERROR_INSTANCE_LOST, "injected");
            }
            _ => {}
        }
        Ok(())
    }
}
