//! The instructions of x86-64 with AVX2, and those of AVX-512 for wide vectors, for the [shared code generator](crate::native).

mod address;
mod arithmetic;
mod assembler;
mod atomic;
mod double;
mod frame;
mod instruction_set;
mod lanes;
mod load;
mod pixels;
mod scalar;
mod store;
mod trampolines;
mod wide;

pub use assembler::Assembler;

pub const BACKEND: crate::Backend = crate::Backend::Avx2;

type Emitter<'a> = crate::native::Emitter<'a, Assembler>;
