//! The functions that are replaced.

mod clocks;
mod descriptors;
mod entropy;
mod locks;
mod processes;
mod sleeps;
mod syscall;
