//! The execution modes that only the front end acts on.

use ::spirv::FPFastMathMode;
use smallvec::SmallVec;

use crate::ir::Scalar;

#[derive(Default)]
pub struct Modes {
    /// What `FPFastMathDefault` allows for each type that it names.
    pub fast_math: SmallVec<[(Scalar, u32); 3]>,
    /// Each quad of a compute shader is two invocations by two, and not four in a row.
    pub quads_are_square: bool,
}

impl Modes {
    /// Whether an operation on `ty` may skip roundings, given its own `FPFastMathMode` if it has one (Vulkan,
    /// "Precision and Operation of SPIR-V Instructions"). A type that `FPFastMathDefault` leaves out may not.
    pub fn allows_contraction(&self, ty: Scalar, own: Option<u32>) -> bool {
        let default = self.fast_math.iter().find(|(named, _)| *named == ty).map(|&(_, mask)| mask);
        let contracts = FPFastMathMode::ALLOW_CONTRACT | FPFastMathMode::FAST;
        own.or(default).map_or(self.fast_math.is_empty(), |mask| mask & contracts.bits() != 0)
    }
}
