//! Types, and how their values lie in words.
//!
//! A value of any type is a flat list of words: a matrix is its columns in turn, a structure its members. A number
//! takes a word of its own, or two if it has 64 bits.

use std::sync::Arc;

use ::spirv::StorageClass;

use super::error::{Result, invalid, require};
use super::layout::{self, Layout};
use super::{Id, ImageType, limits};
use crate::ir::Scalar;

pub struct Type {
    pub id: Id,
    pub kind: Kind,
    /// The length of a value. Like `parts`, it saturates.
    pub words: u32,
    /// Where the last member ends in a buffer, if it is a structure.
    pub struct_bytes: u32,
    /// The nodes in the tree of a value, which is what a walk over it costs.
    pub parts: u32,
    /// Whether a member at any depth [is shared](Member::is_shared).
    pub has_shared_member: bool,
    depth: u32,
}

pub enum Kind {
    Void,
    Scalar(Scalar),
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

impl Type {
    pub fn new(id: Id, kind: Kind) -> Result<Self> {
        let repeated = |element: &Type, len: u32| {
            (element.words.saturating_mul(len), element.parts.saturating_mul(len), element.depth)
        };
        let (words, parts, depth) = match &kind {
            Kind::Void | Kind::Image(_) | Kind::Sampler => (0, 0, 0),
            Kind::Scalar(scalar) => (scalar.words() as u32, 0, 0),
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
        let struct_bytes = if let Kind::Struct(members) = &kind { layout::end_of(members) } else { 0 };
        Ok(Self { id, kind, words, struct_bytes, parts: parts.saturating_add(1), has_shared_member, depth: depth + 1 })
    }

    /// A structure of two members, which the module need not declare.
    pub fn pair(first: &Arc<Type>, second: &Arc<Type>) -> Result<Self> {
        let member = |ty: &Arc<Type>, first_word| Member {
            ty: ty.clone(),
            first_word,
            offset: 0,
            layout: Layout::default(),
            is_shared: false,
        };
        Self::new(0, Kind::Struct(vec![member(first, 0), member(second, first.words)]))
    }

    /// The length of a value, if it is short enough to be one.
    pub fn len(&self) -> Result<usize> {
        limits::VALUE_PARTS.check(self.parts).map(|()| self.words as usize)
    }

    /// The type of the numbers in a scalar, vector, matrix or array. Anything else is taken for plain words.
    pub fn scalar(&self) -> Scalar {
        if let Kind::Scalar(scalar) = self.innermost().kind { scalar } else { Scalar::U32 }
    }

    /// How many numbers of [that type](Self::scalar) a value has.
    pub fn components(&self) -> usize {
        self.words as usize / self.scalar().words()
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
            Kind::Matrix { element, len } => Ok((*len as usize, element.components())),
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
