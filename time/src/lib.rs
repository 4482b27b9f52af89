//! The library that `--time frames` preloads. It replaces the C library's clocks, timed waits and sources of randomness,
//! so that a frame is the same on every run. It depends on no other crate of the workspace, and does nothing unless
//! `VBLANK_TIME` is `frames`.
//!
//! The application's clocks all show one *virtual time*. It stands still, except that:
//!
//! 1. Each frame moves it to the next vblank ([`clock`]), and lets the other threads finish their work ([`driver`]).
//! 2. A timed wait of a *frame thread* ([`threads`]) that runs out moves it to the deadline ([`wait`]). A wait runs out
//!    only when nothing else is at work ([`idle`]), so a slow machine gives the same timeouts as a fast one.
//! 3. A thread that keeps reading the clock moves it in steps ([`reading`]), so that no program waits for ever.
//!
//! Other threads wait in real time, and calls from the driver go straight to the C library ([`hook`]).
//!
//! The calls that are replaced may come from a signal handler or from `malloc`, and threads are cancelled inside them. So
//! their code does not allocate, and holds no value with a destructor while it waits.

#![cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]

#[macro_use]
mod real;
#[macro_use]
mod hook;

mod calls;
mod clock;
mod config;
mod driver;
mod idle;
mod random;
mod reading;
mod threads;
mod timers;
mod wait;
