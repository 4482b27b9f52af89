//! What every entry point is made of: its checked signature, handles, the panic guard, arrays and `pNext` chains.

mod array;
mod chain;
mod children;
mod command;
mod extensions;
mod guard;
mod handle;

pub use array::{Enumeration, array, array_mut, copy_text, fill_whole, handles, optional_handles};
pub use chain::{Link, chain, find, find_mut};
pub use children::Children;
pub(crate) use command::commands;
pub use command::{Command, Level, Signature};
pub use extensions::EnabledExtensions;
pub use guard::{Result, Return, Status, check_heap, guard, panic_message};
pub use handle::{Allocator, Callbacks, Handle, Object, Out, destroy};
