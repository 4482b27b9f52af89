//! Turns image instructions into [`ImageRequest`]s (SPIR-V, "Image Instructions").

use ::spirv::{ImageOperands, Op};

use super::pointer::{Pointer, Root};
use super::{Emitter, Object};
use crate::ir::Value;
use crate::spirv::error::{Result, invalid, require, unsupported};
use crate::spirv::instruction::Instruction;
use crate::spirv::operation::{Words, words_of};
use crate::spirv::types::{Kind, Type};
use crate::spirv::{Descriptor, Dim, Id, ImageOp, ImageRequest, ImageType, Lod, TexelType};

/// An image, a sampler, both, or an array of them.
#[derive(Clone, Copy)]
pub struct Handle<'a> {
    ty: &'a Type,
    descriptor: Descriptor,
    /// The same descriptor, unless `OpSampledImage` has added another.
    sampler: Descriptor,
    /// What an image operand says the texels are, in place of the type.
    texel: Option<TexelType>,
}

impl<'a> Handle<'a> {
    pub fn at(pointer: &Pointer<'a>) -> Option<Self> {
        let Root::Opaque(descriptor) = pointer.root else { return None };
        Some(Self { ty: pointer.ty, descriptor, sampler: descriptor, texel: None })
    }

    fn image_type(self) -> Result<ImageType> {
        let Kind::Image(ty) = self.ty.kind else { return Err(invalid("an image is expected")) };
        Ok(ImageType { texel: self.texel.unwrap_or(ty.texel), ..ty })
    }
}

/// The optional operands of an image instruction.
#[derive(Default)]
struct Options {
    bias: Option<Value>,
    lod: Option<Value>,
    gradient: Option<[[Value; 3]; 2]>,
    offset: Option<[Value; 3]>,
    offsets: Option<[Value; 8]>,
    sample: Option<Value>,
    min_lod: Option<Value>,
    texel: Option<TexelType>,
}

impl<'a> Emitter<'a> {
    pub(super) fn handle(&self, id: Id) -> Result<Handle<'a>> {
        self.find_handle(id).ok_or_else(|| invalid("an image or sampler is expected"))
    }

    pub(super) fn find_handle(&self, id: Id) -> Option<Handle<'a>> {
        let Object::Handle(handle) = self.call.objects.get(&id)? else { return None };
        Some(*handle)
    }

    /// `OpSampledImage` or `OpImage`.
    pub(super) fn combine(&self, inst: Instruction) -> Result<Handle<'a>> {
        let image = self.handle(inst.word(0)?)?;
        Ok(if inst.op == Op::Image {
            image
        } else {
            Handle { sampler: self.handle(inst.word(1)?)?.descriptor, ..image }
        })
    }

    /// An element of an array of images or samplers.
    pub(super) fn pick(&self, Handle { ty, descriptor, .. }: Handle<'a>, indices: &[u32]) -> Result<Handle<'a>> {
        let array = Pointer::new(Root::Opaque(descriptor), ty, self.b.word(0));
        let element = indices.iter().try_fold(array, |pointer, &index| self.index(pointer, self.b.word(index)))?;
        Handle::at(&element).ok_or_else(|| invalid("an image or sampler is expected"))
    }

    pub(super) fn texel_pointer(&self, ty: &Type, inst: Instruction) -> Result<Pointer<'a>> {
        let [image, coordinates, sample] = inst.words()?;
        let image = Handle::at(&self.pointer(image)?).ok_or_else(|| invalid("an image is expected"))?;
        let coordinates = self.coordinates(image.image_type()?, coordinates, false)?;
        let root = Root::Texel { image, coordinates, sample: self.scalar(sample)? };
        Ok(Pointer::new(root, self.entry.globals.pointee(ty)?.1, self.b.word(0)))
    }

    pub(super) fn image_write(&self, inst: Instruction) -> Result<()> {
        let (b, [image, coordinates, texel]) = (self.b, inst.words()?);
        let options = self.options(inst.skip(3))?;
        let image = Handle { texel: options.texel, ..self.handle(image)? };
        let (sample, texel) = (options.sample.unwrap_or(b.word(0)), self.data(texel)?);
        let texel = match (texel.ty.scalar().is_wide(), &texel.words[..]) {
            (true, &[low, high, ..]) => [low, high, b.word(0), b.word(0)],
            _ => texel.padded(b),
        };
        let op = ImageOp::Write { sample, texel, condition: self.has_effects() };
        self.request(image, op, self.coordinates(image.image_type()?, coordinates, false)?, None).map(drop)
    }

    /// Every image instruction that has a result.
    pub(super) fn image(&self, ty: &Type, inst: Instruction) -> Result<Words> {
        let (image, zero) = (self.handle(inst.word(0)?)?, self.b.word(0));
        let query = |op| self.request(image, op, [zero; 4], None);
        let words = match inst.op {
            Op::ImageQuerySize => query(ImageOp::Size { lod: zero }),
            Op::ImageQuerySizeLod => query(ImageOp::Size { lod: self.scalar(inst.word(1)?)? }),
            Op::ImageQueryLevels => query(ImageOp::Levels),
            Op::ImageQuerySamples => query(ImageOp::Samples),
            Op::ImageQueryLod => self.request(
                image,
                ImageOp::QueryLod,
                self.coordinates(image.image_type()?, inst.word(1)?, true)?,
                None,
            ),
            Op::ImageFetch | Op::ImageRead => self.read(image, inst),
            Op::ImageGather | Op::ImageDrefGather => self.gather(image, inst),
            Op::ImageQueryFormat | Op::ImageQueryOrder => Err(inst.unsupported()),
            _ => self.sample(image, inst),
        }?;
        let scalar = ty.scalar();
        if scalar.is_wide() && matches!(inst.op, Op::ImageFetch | Op::ImageRead) {
            let [low, high, _, alpha] = words;
            return Ok([low, high, zero, zero, zero, zero, alpha, zero].into_iter().take(ty.words as usize).collect());
        }
        Ok(words_of(self.b, words.into_iter().take(ty.components()).map(Into::into), scalar.with_bits(32), ty))
    }

    fn read(&self, image: Handle, inst: Instruction) -> Result<[Value; 4]> {
        let (ty, options, zero) = (image.image_type()?, self.options(inst.skip(2))?, self.b.word(0));
        let sample = options.sample.unwrap_or(zero);
        let op = match ty.dim {
            Dim::DimSubpassData => ImageOp::ReadAttachment { sample },
            _ if inst.op == Op::ImageRead => ImageOp::Read { sample },
            _ => ImageOp::Fetch { lod: options.lod.unwrap_or(zero), sample },
        };
        self.request(
            Handle { texel: options.texel, ..image },
            op,
            self.coordinates(ty, inst.word(1)?, false)?,
            options.offset,
        )
    }

    fn sample(&self, image: Handle, inst: Instruction) -> Result<[Value; 4]> {
        // The eight opcodes count through explicit, then with a reference, then projective.
        let variant = inst.op as u32 - Op::ImageSampleImplicitLod as u32;
        let (b, compares, projects) = (self.b, variant & 2 != 0, variant & 4 != 0);
        let (ty, options) = (image.image_type()?, self.options(inst.skip(2 + usize::from(compares)))?);
        let mut coordinates = self.coordinates(ty, inst.word(1)?, true)?;
        let mut dref = compares.then(|| self.scalar(inst.word(2)?)).transpose()?;
        // Vulkan, "Projection Operation".
        if projects {
            let divisor = self.data(inst.word(1)?)?.padded::<4>(b)[dimensions(ty)];
            coordinates[..dimensions(ty)].iter_mut().chain(&mut dref).for_each(|word| *word = b.fdiv(*word, divisor));
        }
        let lod = match (options.lod, options.gradient) {
            (Some(lod), _) => Lod::Explicit(lod),
            (_, Some([x, y])) => Lod::Gradient(x, y),
            _ => Lod::Implicit { bias: options.bias },
        };
        let op = ImageOp::Sample { lod, min_lod: options.min_lod, dref };
        self.request(Handle { texel: options.texel, ..image }, op, coordinates, options.offset)
    }

    fn gather(&self, image: Handle, inst: Instruction) -> Result<[Value; 4]> {
        let (b, options, third) = (self.b, self.options(inst.skip(3))?, self.scalar(inst.word(2)?)?);
        if options.bias.or(options.lod).is_some() {
            return Err(unsupported("a gather with a level of detail"));
        }
        let op = match b.constant(third) {
            _ if inst.op == Op::ImageDrefGather => ImageOp::Gather { component: 0, dref: Some(third) },
            Some(component @ 0..4) => ImageOp::Gather { component, dref: None },
            _ => return Err(invalid("the component is not a constant from 0 to 3")),
        };
        let coordinates = self.coordinates(image.image_type()?, inst.word(1)?, true)?;
        let gather = |offset| self.request(Handle { texel: options.texel, ..image }, op, coordinates, offset);
        let Some(offsets) = options.offsets else { return gather(options.offset) };
        // Vulkan, "Texel Gathering": each offset picks the texel (i0, j0) of its footprint, which a gather gives last.
        let [x, y, z, w] = [0, 2, 4, 6].map(|at| gather(Some([offsets[at], offsets[at + 1], b.word(0)])));
        Ok([x?[3], y?[3], z?[3], w?[3]])
    }

    /// The words of a coordinate that mean something, and then zeros.
    fn coordinates(&self, ty: ImageType, id: Id, sampled: bool) -> Result<[Value; 4]> {
        let has_layer = ty.arrayed && (sampled || ty.dim != Dim::DimCube);
        let mut coordinates = self.data(id)?.padded(self.b);
        coordinates[dimensions(ty) + usize::from(has_layer)..].fill(self.b.word(0));
        Ok(coordinates)
    }

    fn options(&self, inst: Instruction) -> Result<Options> {
        let Some((&mask, rest)) = inst.operands.split_first() else { return Ok(Options::default()) };
        let mask = ImageOperands::from_bits(mask).filter(|mask| !mask.contains(ImageOperands::OFFSETS));
        let mask = mask.ok_or_else(|| unsupported("an image operand of an extension"))?;
        let (b, mut ids) = (self.b, rest.iter());
        let mut next = |flags| {
            let id = || self.data(*ids.next().ok_or_else(|| invalid("an image operand is missing"))?);
            mask.intersects(flags).then(id).transpose()
        };
        let extension =
            [(ImageOperands::SIGN_EXTEND, TexelType::Signed), (ImageOperands::ZERO_EXTEND, TexelType::Unsigned)];
        Ok(Options {
            bias: next(ImageOperands::BIAS)?.map(|it| it.scalar(b)).transpose()?,
            lod: next(ImageOperands::LOD)?.map(|it| it.scalar(b)).transpose()?,
            gradient: next(ImageOperands::GRAD)?
                .zip(next(ImageOperands::GRAD)?)
                .map(|(x, y)| [x.padded(b), y.padded(b)]),
            offset: next(ImageOperands::CONST_OFFSET | ImageOperands::OFFSET)?.map(|it| it.padded(b)),
            offsets: next(ImageOperands::CONST_OFFSETS)?.map(|it| it.exactly(b)).transpose()?,
            sample: next(ImageOperands::SAMPLE)?.map(|it| it.scalar(b)).transpose()?,
            min_lod: next(ImageOperands::MIN_LOD)?.map(|it| it.scalar(b)).transpose()?,
            texel: extension.into_iter().find(|(flag, _)| mask.contains(*flag)).map(|(_, texel)| texel),
        })
    }

    pub(super) fn request(
        &self,
        handle: Handle,
        op: ImageOp,
        coordinates: [Value; 4],
        offset: Option<[Value; 3]>,
    ) -> Result<[Value; 4]> {
        let (ty, Handle { descriptor, sampler, .. }) = (handle.image_type()?, handle);
        let samples = matches!(op, ImageOp::Sample { .. } | ImageOp::Gather { .. } | ImageOp::QueryLod);
        let can_sample = !ty.multisampled && !matches!(ty.dim, Dim::DimBuffer | Dim::DimSubpassData);
        require(can_sample || !samples, "an image of this type cannot be sampled")?;
        let keys = [descriptor.index, if samples { sampler.index } else { descriptor.index }];
        self.uniformly(keys, |[image_index, sampler_index]| {
            let image = Descriptor { index: image_index, ..descriptor };
            let sampler = samples.then_some(Descriptor { index: sampler_index, ..sampler });
            self.resources.image(self.b, &ImageRequest { op, ty, image, sampler, coordinates, offset })
        })
    }
}

/// The coordinates that come before the layer.
fn dimensions(ty: ImageType) -> usize {
    match ty.dim {
        Dim::Dim1D | Dim::DimBuffer => 1,
        Dim::Dim3D | Dim::DimCube => 3,
        _ => 2,
    }
}
