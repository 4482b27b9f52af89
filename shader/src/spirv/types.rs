//! Types, and how their values lie in words and in memory.
//!
//! A value of any type is a flat list of words: a matrix is its columns in turn, a structure its members.

use std::sync::Arc;

use ::spirv::StorageClass;

use super::error::{Result, invalid, require};
use super::{Id, ImageType, limits};

pub struct Type {
    pub id: Id,
    pub kind: Kind,
    /// The length of a value. Like `parts`, it saturates.
    pub words: u32,
    /// The nodes in the tree of a value, which is what a walk over it costs.
    pub parts: u32,
    /// Whether a member at any depth [is shared](Member::is_shared).
    pub has_shared_member: bool,
    depth: u32,
}

pub enum Kind {
    Void,
    Bool,
    Int {
        signed: bool,
    },
    Float,
    Vector {
        element: Arc<Type>,
        len: u32,
    },
    Matrix {
        element: Arc<Type>,
        len: u32,
    },
    /// A runtime array has no length.
    Array {
        element: Arc<Type>,
        len: Option<u32>,
        stride: u32,
    },
    Struct(Vec<Member>),
    /// The pointee may be declared later.
    Pointer {
        class: StorageClass,
        pointee: Id,
        stride: u32,
    },
    /// Also a sampled image.
    Image(ImageType),
    Sampler,
}

pub struct Member {
    pub ty: Arc<Type>,
    pub first_word: u32,
    pub offset: u32,
    pub layout: Layout,
    /// Whether it is decorated `Volatile`, `Coherent` or `Aliased`.
    pub is_shared: bool,
}

/// The bytes between the parts of a matrix or vector in a buffer. The member that holds it decides, not its type.
#[derive(Clone, Copy)]
pub struct Layout {
    pub column: u32,
    pub component: u32,
}

impl Layout {
    pub const VECTOR: Self = Self { column: 0, component: 4 };
}

/// Consecutive words in a buffer.
#[derive(Clone, Copy)]
pub struct Run {
    pub offset: u32,
    pub words: u32,
}

impl Type {
    pub fn new(id: Id, kind: Kind) -> Result<Self> {
        let repeated = |element: &Type, len: u32| {
            (element.words.saturating_mul(len), element.parts.saturating_mul(len), element.depth)
        };
        let (words, parts, depth) = match &kind {
            Kind::Void | Kind::Image(_) | Kind::Sampler => (0, 0, 0),
            Kind::Bool | Kind::Int { .. } | Kind::Float => (1, 0, 0),
            Kind::Vector { element, len } | Kind::Matrix { element, len } => repeated(element, *len),
            Kind::Array { element, len, .. } => repeated(element, len.unwrap_or(0)),
            Kind::Struct(members) => {
                members.iter().fold((0u32, 0u32, 0), |(words, parts, depth), Member { ty, .. }| {
                    (words.saturating_add(ty.words), parts.saturating_add(ty.parts), ty.depth.max(depth))
                })
            }
            Kind::Pointer { class, .. } => (pointer_words(*class), 0, 0),
        };
        limits::TYPE_DEPTH.check(depth + 1)?;
        let has_shared_member = match &kind {
            Kind::Array { element, .. } => element.has_shared_member,
            Kind::Struct(members) => members.iter().any(|member| member.is_shared || member.ty.has_shared_member),
            _ => false,
        };
        Ok(Self { id, kind, words, parts: parts.saturating_add(1), has_shared_member, depth: depth + 1 })
    }

    /// The length of a value, if it is short enough to be one.
    pub fn len(&self) -> Result<usize> {
        limits::VALUE_PARTS.check(self.parts).map(|()| self.words as usize)
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self.kind, Kind::Bool | Kind::Int { .. } | Kind::Float)
    }

    /// The element type and count of a vector, matrix or array.
    pub fn elements(&self) -> Option<(&Type, Option<u32>)> {
        match &self.kind {
            Kind::Vector { element, len } | Kind::Matrix { element, len } => Some((element, Some(*len))),
            Kind::Array { element, len, .. } => Some((element, *len)),
            _ => None,
        }
    }

    /// What is left under all vectors, matrices and arrays.
    pub fn innermost(&self) -> &Type {
        std::iter::successors(Some(self), |ty| Some(ty.elements()?.0)).last().unwrap_or(self)
    }

    /// The columns and rows of a matrix.
    pub fn dimensions(&self) -> Result<(usize, usize)> {
        match &self.kind {
            Kind::Matrix { element, len } => Ok((*len as usize, element.words as usize)),
            _ => Err(invalid("an operand is not a matrix")),
        }
    }

    pub fn member(&self, index: u32) -> Result<&Member> {
        let Kind::Struct(members) = &self.kind else { return Err(invalid("an index goes into a scalar")) };
        members.get(index as usize).ok_or_else(|| invalid("an index is past the last member"))
    }

    /// The type and first word of the part of a value that the literal `indices` name.
    pub fn part(&self, indices: &[u32]) -> Result<(&Type, usize)> {
        indices.iter().try_fold((self, 0), |(ty, first), &index| match ty.elements() {
            Some((element, len)) => {
                require(index < len.unwrap_or(0), "an index is past the last element")?;
                Ok((element, first + index as usize * element.words as usize))
            }
            None => ty.member(index).map(|member| (&*member.ty, first + member.first_word as usize)),
        })
    }

    /// The bytes from one element to the next in a buffer.
    pub fn stride(&self, layout: Layout) -> u32 {
        match self.kind {
            Kind::Array { stride, .. } => stride,
            Kind::Matrix { .. } => layout.column,
            _ => layout.component,
        }
    }

    /// Lists where the words of a value at `offset` are in a buffer. No run is longer than a vector.
    pub fn runs(&self, offset: u32, layout: Layout, runs: &mut Vec<Run>) {
        match (&self.kind, self.elements()) {
            (Kind::Vector { len, .. }, _) if layout.component == 4 => runs.push(Run { offset, words: *len }),
            (Kind::Struct(members), _) => {
                members
                    .iter()
                    .for_each(|member| member.ty.runs(offset.wrapping_add(member.offset), member.layout, runs));
            }
            (_, Some((element, len))) => (0..len.unwrap_or(0)).for_each(|index| {
                element.runs(offset.wrapping_add(index.wrapping_mul(self.stride(layout))), layout, runs);
            }),
            _ => runs.extend((self.words > 0).then_some(Run { offset, words: self.words })),
        }
    }
}

/// The words that a pointer takes as a value; none if pointers to that class cannot be values.
fn pointer_words(class: StorageClass) -> u32 {
    match class {
        StorageClass::Workgroup => 1,
        StorageClass::PhysicalStorageBuffer => 2,
        StorageClass::StorageBuffer => 4,
        _ => 0,
    }
}
