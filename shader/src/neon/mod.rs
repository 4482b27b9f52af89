//! The instructions of AArch64 with NEON, for the [shared code generator](crate::native). It needs only Armv8.0.
//!
//! A vector of eight lanes is a pair of neighbouring registers, and most steps emit one instruction for each half.

mod access;
mod arithmetic;
mod assembler;
mod atomic;
mod float;
mod instruction_set;
mod lanes;
mod nan;
mod opcodes;
mod scalar;
mod trampolines;

pub use assembler::Assembler;

pub const BACKEND: crate::Backend = crate::Backend::Neon;

type Emitter<'a> = crate::native::Emitter<'a, Assembler>;
