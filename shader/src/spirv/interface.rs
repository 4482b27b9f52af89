//! Gives each word of an input or output variable its location or built-in (Vulkan, "Location and Component
//! Assignment").

use ::spirv::{Decoration, ExecutionModel, StorageClass};

use super::decorations::{Decorated, Decorations};
use super::error::{Result, invalid, require, unsupported};
use super::globals::Variable;
use super::types::{Kind, Type};
use super::usage::Members;
use super::{Area, BuiltIn, Id, Interpolation, Sampling, Slot, Word, limits};
use crate::ir::{Builder, Scalar, Value};

/// What one word of an input or output variable is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Port {
    User {
        slot: Slot,
        /// For dual-source blending.
        index: u32,
        interpolation: Interpolation,
        sampling: Sampling,
        /// What the shader has in the word. Stages see it [widened](Port::widen), and a 64-bit number as two `U32`s.
        ty: Scalar,
    },
    /// With its component or array element.
    BuiltIn(BuiltIn, u32),
    /// Part of a built-in block that the shader declares and leaves alone.
    Unused,
}

impl Port {
    pub fn word(self) -> Option<Word> {
        match self {
            Port::User { slot, .. } => Some(Word::User(slot)),
            Port::BuiltIn(built_in, component) => Some(Word::BuiltIn(built_in, component)),
            Port::Unused => None,
        }
    }

    /// The shader's word as the 32-bit number that stages interpolate and convert to and from formats.
    pub fn widen(self, b: &Builder, word: Value) -> Value {
        if let Port::User { ty, .. } = self { b.convert(word.into(), ty, ty.working()).low } else { word }
    }

    /// The opposite of [`Port::widen`].
    pub fn narrow(self, b: &Builder, word: Value) -> Value {
        if let Port::User { ty, .. } = self { b.convert(word.into(), ty.working(), ty).low } else { word }
    }
}

/// The decorations that pass from a variable to its members.
#[derive(Clone, Copy)]
struct Qualifiers {
    component: u32,
    index: u32,
    interpolation: Interpolation,
    sampling: Sampling,
}

struct Walk<'a> {
    decorations: &'a Decorations,
    used: &'a Members,
    location: Option<u32>,
    ports: Vec<Port>,
}

/// Where an input or output variable lies, if invocations share it. One for a vertex is an array over the vertices.
pub fn area(decorations: &Decorations, model: ExecutionModel, id: Id, variable: &Variable) -> Option<Area> {
    use BuiltIn::*;
    use ExecutionModel::{Geometry, TessellationControl, TessellationEvaluation};
    let for_vertex = match (model, variable.class) {
        (TessellationControl | TessellationEvaluation | Geometry, StorageClass::Input) => Area::InputVertex,
        (TessellationControl, StorageClass::Output) => Area::OutputVertex,
        _ => return None,
    };
    let block = variable.ty.innermost();
    let is_for_patch = decorations.has(id, Decoration::Patch)
        || matches!(block.kind, Kind::Struct(_)) && decorations.has((block.id, 0), Decoration::Patch);
    match decorations.get(id, Decoration::BuiltIn).and_then(BuiltIn::from_u32) {
        Some(TessLevelOuter | TessLevelInner) => Some(Area::Patch),
        Some(Position | PointSize | ClipDistance | CullDistance) => Some(for_vertex),
        Some(_) => None,
        None => Some(if is_for_patch { Area::Patch } else { for_vertex }),
    }
}

/// `interpolated` says whether the variable is a fragment shader's input.
pub fn ports(decorations: &Decorations, id: Id, ty: &Type, used: &Members, interpolated: bool) -> Result<Vec<Port>> {
    // No location or built-in holds more than four words, each of which is a few parts.
    limits::LOCATIONS.check(ty.parts / 64)?;
    let interpolation = if interpolated { Interpolation::Smooth } else { Interpolation::Flat };
    let mut walk = Walk { decorations, used, location: None, ports: Vec::new() };
    walk.decorated(id.into(), ty, Qualifiers { component: 0, index: 0, interpolation, sampling: Sampling::Center })?;
    Ok(walk.ports)
}

impl Walk<'_> {
    fn decorated(&mut self, target: Decorated, ty: &Type, mut qualifiers: Qualifiers) -> Result<()> {
        let get = |decoration| self.decorations.get(target, decoration);
        if let Some(number) = get(Decoration::BuiltIn) {
            let built_in = BuiltIn::from_u32(number).ok_or_else(|| unsupported(format_args!("built-in {number}")))?;
            self.ports.extend((0..ty.words).map(|component| Port::BuiltIn(built_in, component)));
            return Ok(());
        }
        self.location = get(Decoration::Location).or(self.location);
        qualifiers.component = get(Decoration::Component).unwrap_or(0);
        qualifiers.index = get(Decoration::Index).unwrap_or(qualifiers.index);
        if get(Decoration::Flat).is_some() {
            qualifiers.interpolation = Interpolation::Flat;
        } else if get(Decoration::NoPerspective).is_some() && qualifiers.interpolation == Interpolation::Smooth {
            qualifiers.interpolation = Interpolation::NoPerspective;
        }
        if get(Decoration::Sample).is_some() {
            qualifiers.sampling = Sampling::Sample;
        } else if get(Decoration::Centroid).is_some() {
            qualifiers.sampling = Sampling::Centroid;
        }
        self.plain(ty, qualifiers)
    }

    fn plain(&mut self, ty: &Type, qualifiers: Qualifiers) -> Result<()> {
        match &ty.kind {
            Kind::Struct(members) => (0..).zip(members).try_for_each(|(index, member)| {
                if self.decorations.has((ty.id, index), Decoration::BuiltIn) && !self.used.contains(index) {
                    self.ports.extend((0..member.ty.words).map(|_| Port::Unused));
                    return Ok(());
                }
                self.decorated((ty.id, index).into(), &member.ty, qualifiers)
            }),
            Kind::Matrix { element, len } | Kind::Array { element, len: Some(len), .. } => {
                (0..*len).try_for_each(|_| self.plain(element, qualifiers))
            }
            Kind::Scalar(_) | Kind::Vector { .. } if ty.scalar() != Scalar::BOOL => self.vector(ty, qualifiers),
            _ => Err(invalid("an input or output is not made of numbers")),
        }
    }

    fn vector(
        &mut self,
        ty: &Type,
        Qualifiers { component, index, interpolation, sampling }: Qualifiers,
    ) -> Result<()> {
        let location = self.location.ok_or_else(|| invalid("an input or output has no location"))?;
        // Three or four 64-bit components go on into a second location.
        let locations = ty.words.div_ceil(4);
        limits::LOCATIONS.check(location.saturating_add(locations))?;
        require(component <= 4 * locations - ty.words, "an input or output runs past the last component")?;
        let slots = (component..component + ty.words).map(|at| Slot { location: location + at / 4, component: at % 4 });
        let ty = if ty.scalar().is_wide() { Scalar::U32 } else { ty.scalar() };
        let interpolation = if ty.is_float() { interpolation } else { Interpolation::Flat };
        self.ports.extend(slots.map(|slot| Port::User { slot, index, interpolation, sampling, ty }));
        self.location = Some(location + locations);
        Ok(())
    }
}
