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

/// What an operation on floats may assume.
#[derive(Clone, Copy, Default)]
pub struct FloatRules {
    /// Roundings may be left out.
    pub fused: bool,
    /// The shader has asked for the right results on signed zeros, infinities and NaNs where those cost extra.
    pub keeps_special_values: bool,
}

impl Modes {
    /// The rules for an operation on `ty`, given its own `FPFastMathMode` if it has one (Vulkan, "Precision and
    /// Operation of SPIR-V Instructions"). `FPFastMathDefault` allows nothing for a type that it leaves out.
    pub fn float_rules(&self, ty: Scalar, own: Option<u32>) -> FloatRules {
        let default = self.fast_math.iter().find(|(named, _)| *named == ty).map(|&(_, mask)| mask);
        let mask = own.or(default).or((!self.fast_math.is_empty()).then_some(0));
        let mask = mask.map_or(FPFastMathMode::FAST, FPFastMathMode::from_bits_truncate);
        let allows = |flags| mask.contains(flags) || mask.contains(FPFastMathMode::FAST);
        FloatRules {
            fused: allows(FPFastMathMode::ALLOW_CONTRACT),
            keeps_special_values: !allows(FPFastMathMode::NSZ | FPFastMathMode::NOT_INF | FPFastMathMode::NOT_NAN),
        }
    }
}
