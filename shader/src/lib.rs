//! SPIR-V in, runnable code out.
