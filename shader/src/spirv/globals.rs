//! The types, constants and global variables of a module, once it is specialised.

use std::cell::Cell;
use std::sync::Arc;

use ::spirv::{Decoration, Dim, ImageFormat, Op, StorageClass};
use rustc_hash::FxHashMap;

use super::decorations::Decorations;
use super::error::{Result, invalid, require, unsupported};
use super::headroom::{self, Headroom};
use super::instruction::Instruction;
use super::layout::Layout;
use super::operation::{Data, Operation};
use super::types::{Kind, Member, Type};
use super::{BuiltIn, Id, ImageType, Module, TexelType, limits};
use crate::ir::{Builder, Class, Scalar, TRUE};

#[derive(Default)]
pub struct Globals {
    types: FxHashMap<Id, Arc<Type>>,
    pub constants: FxHashMap<Id, Constant>,
    pub variables: FxHashMap<Id, Variable>,
    /// The constant that overrides the execution mode.
    pub workgroup_size: Option<Id>,
}

pub struct Constant {
    pub ty: Arc<Type>,
    pub words: Vec<u32>,
}

pub struct Variable {
    pub pointer: Arc<Type>,
    pub ty: Arc<Type>,
    pub class: StorageClass,
    pub initializer: Option<Id>,
}

impl Constant {
    pub fn data(&self, b: &Builder) -> Data<'_> {
        Data { ty: &self.ty, words: self.words.iter().map(|&word| b.word(word)).collect() }
    }
}

impl Globals {
    pub fn new(module: &Module, specialization: FxHashMap<u32, u64>) -> Result<Self> {
        let mut reader = Reader {
            globals: Self::default(),
            decorations: &module.decorations,
            specialization,
            work: Cell::new(0),
            headroom: Headroom::default(),
        };
        reader.headroom.ensure(module.words() * headroom::PER_WORD)?;
        for &index in &module.declarations {
            let inst = module.instruction(index);
            reader.declare(inst).map_err(|error| inst.locate(error))?;
        }
        Ok(reader.globals)
    }

    pub fn ty(&self, id: Id) -> Result<&Arc<Type>> {
        self.types.get(&id).ok_or_else(|| invalid(format_args!("%{id} is not a type")))
    }

    /// The storage class and pointee of a pointer type.
    pub fn pointee(&self, pointer: &Type) -> Result<(StorageClass, &Arc<Type>)> {
        let Kind::Pointer { class, pointee, .. } = pointer.kind else { return Err(invalid("a pointer is expected")) };
        Ok((class, self.ty(pointee)?))
    }

    pub fn constant(&self, id: Id) -> Result<&Constant> {
        self.constants.get(&id).ok_or_else(|| invalid(format_args!("%{id} is not a constant")))
    }

    /// The value of a scalar constant that fits a word.
    pub fn word(&self, id: Id) -> Result<u32> {
        match self.constant(id)? {
            Constant { ty, words } if ty.components() == 1 && words[1..].iter().all(|&high| high == 0) => Ok(words[0]),
            _ => Err(invalid(format_args!("%{id} is not a scalar below 2^32"))),
        }
    }
}

struct Reader<'a> {
    globals: Globals,
    decorations: &'a Decorations,
    specialization: FxHashMap<u32, u64>,
    /// The words of constants that have been made or read so far.
    work: Cell<usize>,
    headroom: Headroom,
}

impl Reader<'_> {
    fn declare(&mut self, inst: Instruction) -> Result<()> {
        if inst.op.is_type() || inst.op == Op::TypeForwardPointer {
            let id = inst.word(0)?;
            let ty = Type::new(id, self.kind(id, inst)?)?;
            self.globals.types.insert(id, Arc::new(ty));
            return Ok(());
        }
        if !inst.op.is_constant() && !matches!(inst.op, Op::Variable | Op::Undef) {
            return Err(inst.unsupported());
        }
        let (ty, id) = (self.globals.ty(inst.word(0)?)?.clone(), inst.word(1)?);
        if inst.op == Op::Variable {
            let (class, pointee) = self.globals.pointee(&ty)?;
            let variable =
                Variable { ty: pointee.clone(), pointer: ty, class, initializer: inst.rest(3).first().copied() };
            self.globals.variables.insert(id, variable);
            return Ok(());
        }
        let words = self.constant(&ty, id, inst.skip(2))?;
        require(words.len() == ty.len()?, "a constant does not fit its type")?;
        self.count_work(words.len())?;
        if self.decorations.get(id, Decoration::BuiltIn) == Some(BuiltIn::WorkgroupSize as u32) {
            self.globals.workgroup_size = Some(id);
        }
        self.globals.constants.insert(id, Constant { ty, words });
        Ok(())
    }

    fn count_work(&self, words: usize) -> Result<()> {
        self.work.set(self.work.get() + words);
        limits::CONSTANT_WORDS.check(self.work.get())?;
        self.headroom.ensure(self.work.get() * headroom::PER_STORED_WORD)
    }

    fn operand(&self, id: Id) -> Result<&Constant> {
        let constant = self.globals.constant(id)?;
        self.count_work(constant.words.len()).map(|()| constant)
    }

    fn constant(&self, ty: &Type, id: Id, inst: Instruction) -> Result<Vec<u32>> {
        let given = self.decorations.get(id, Decoration::SpecId).and_then(|id| self.specialization.get(&id)).copied();
        let boolean = |holds: bool| vec![if holds { TRUE } else { 0 }];
        Ok(match inst.op {
            Op::ConstantTrue | Op::ConstantFalse => boolean(inst.op == Op::ConstantTrue),
            Op::SpecConstantTrue | Op::SpecConstantFalse => {
                boolean(given.map_or(inst.op == Op::SpecConstantTrue, |bits| bits != 0))
            }
            Op::Constant | Op::SpecConstant => {
                let scalar = ty.scalar();
                let bits = given.filter(|_| inst.op == Op::SpecConstant).unwrap_or(inst.literal(0, scalar.words())?);
                (0..scalar.words()).map(|word| ((bits & scalar.ones()) >> (32 * word)) as u32).collect()
            }
            Op::ConstantNull | Op::Undef => vec![0; ty.len()?],
            Op::ConstantComposite | Op::SpecConstantComposite => {
                let parts = inst.operands.iter().map(|&part| Ok(&self.operand(part)?.words[..]));
                parts.collect::<Result<Vec<_>>>()?.concat()
            }
            Op::ConstantCompositeReplicateEXT | Op::SpecConstantCompositeReplicateEXT => {
                self.operand(inst.word(0)?)?.words.iter().copied().cycle().take(ty.len()?).collect()
            }
            Op::SpecConstantOp => {
                self.fold(ty, Instruction { op: inst.choice(0, Op::from_u32)?, operands: inst.rest(1) })?
            }
            _ => return Err(inst.unsupported()),
        })
    }

    /// Emits the operation as a function would have it. The builder folds it.
    fn fold(&self, ty: &Type, inst: Instruction) -> Result<Vec<u32>> {
        let b = &Builder::new();
        let lookup = &|id| Ok(self.operand(id)?.data(b));
        let words = Operation { b, inst, ty, lookup, rules: Default::default(), rounding: None }.evaluate()?;
        words.iter().map(|&word| b.constant(word).ok_or_else(|| invalid("the operation is not constant"))).collect()
    }

    fn kind(&self, id: Id, inst: Instruction) -> Result<Kind> {
        let ty = |index| self.globals.ty(inst.word(index)?).cloned();
        let stride = self.decorations.get(id, Decoration::ArrayStride).unwrap_or(0);
        Ok(match inst.op {
            Op::TypeVoid => Kind::Void,
            Op::TypeBool => Kind::Scalar(Scalar::BOOL),
            Op::TypeInt | Op::TypeFloat => Kind::Scalar(number_type(inst)?),
            Op::TypeVector | Op::TypeMatrix => {
                let (element, len) = (ty(1)?, inst.word(2)?);
                require((2..=4).contains(&len), "the length is not 2, 3 or 4")?;
                match element.kind {
                    Kind::Vector { .. } if inst.op == Op::TypeMatrix => Kind::Matrix { element, len },
                    Kind::Scalar(_) if inst.op == Op::TypeVector => Kind::Vector { element, len },
                    _ => return Err(invalid("the element has the wrong type")),
                }
            }
            Op::TypeArray => Kind::Array { element: ty(1)?, len: Some(self.globals.word(inst.word(2)?)?), stride },
            Op::TypeRuntimeArray => Kind::Array { element: ty(1)?, len: None, stride },
            Op::TypeStruct => Kind::Struct(self.members(id, inst.rest(1))?),
            Op::TypePointer => {
                Kind::Pointer { class: inst.choice(1, StorageClass::from_u32)?, pointee: inst.word(2)?, stride }
            }
            // This stands in until the pointer itself is declared. Only its size is ever used.
            Op::TypeForwardPointer => {
                Kind::Pointer { class: inst.choice(1, StorageClass::from_u32)?, pointee: 0, stride }
            }
            Op::TypeImage => Kind::Image(image_type(&*ty(1)?, inst)?),
            Op::TypeSampledImage => match ty(1)?.kind {
                Kind::Image(image) => Kind::Image(image),
                _ => return Err(invalid("the operand is not an image type")),
            },
            Op::TypeSampler => Kind::Sampler,
            _ => return Err(inst.unsupported()),
        })
    }

    fn members(&self, id: Id, types: &[Id]) -> Result<Vec<Member>> {
        let mut words = 0u32;
        let member = |(index, &ty)| {
            let (ty, target) = (self.globals.ty(ty)?.clone(), (id, index));
            let layout = Layout {
                matrix_stride: self.decorations.get(target, Decoration::MatrixStride).unwrap_or(0),
                row_major: self.decorations.has(target, Decoration::RowMajor) && has_matrices(&ty),
            };
            let first_word = words;
            words = words.saturating_add(ty.words);
            let offset = self.decorations.get(target, Decoration::Offset).unwrap_or(0);
            Ok(Member { ty, first_word, offset, layout, is_shared: self.decorations.is_shared(target) })
        };
        (0..).zip(types).map(member).collect()
    }
}

fn number_type(inst: Instruction) -> Result<Scalar> {
    let (class, bits) = match (inst.op, inst.rest(1)) {
        (Op::TypeInt, &[bits @ (8 | 16 | 32 | 64), 0]) => (Class::Unsigned, bits),
        (Op::TypeInt, &[bits @ (8 | 16 | 32 | 64), _]) => (Class::Signed, bits),
        (Op::TypeFloat, &[bits @ (16 | 32 | 64)]) => (Class::Float, bits),
        (Op::TypeFloat, &[bits, encoding]) => {
            return Err(unsupported(format_args!("a {bits}-bit float with the encoding {encoding}")));
        }
        _ => return Err(unsupported(format_args!("a {}-bit type", inst.word(1)?))),
    };
    Ok(Scalar { class, bits: bits as u8 })
}

fn has_matrices(ty: &Type) -> bool {
    std::iter::successors(Some(ty), |ty| Some(ty.elements()?.0)).any(|ty| matches!(ty.kind, Kind::Matrix { .. }))
}

fn image_type(texel: &Type, inst: Instruction) -> Result<ImageType> {
    let [_, _, _, _, arrayed, multisampled, sampled] = inst.words()?;
    let texel = match texel.kind {
        Kind::Scalar(Scalar { class: Class::Float, .. }) => TexelType::Float,
        Kind::Scalar(Scalar { class: Class::Signed, .. }) => TexelType::Signed,
        Kind::Scalar(Scalar { class: Class::Unsigned, .. }) => TexelType::Unsigned,
        _ => return Err(invalid("the sampled type is not a number")),
    };
    let dim = match inst.choice(2, Dim::from_u32)? {
        dim @ (Dim::DimRect | Dim::DimTileImageDataEXT) => return Err(unsupported(format_args!("images of {dim:?}"))),
        dim => dim,
    };
    let format = inst.choice(7, ImageFormat::from_u32)?;
    Ok(ImageType { dim, arrayed: arrayed != 0, multisampled: multisampled != 0, storage: sampled == 2, format, texel })
}
