//! The inputs of a fragment shader.

use vblank_shader::ir::{Builder, Value, Var};
use vblank_shader::spirv::{BuiltIn, Interpolation, Sampling, Slot, Stage, Word};

use super::{DrawInputs, Primitive, Varyings};
use crate::Samples;
use crate::draw::triangle::PIXEL;
use crate::struct_ref::{StructRef, field};

/// A position within a pixel, from its top left corner.
pub type Offset = [Value; 2];

/// One sample of each pixel of a block.
#[derive(Clone, Copy)]
pub struct Sample {
    /// Uniform.
    pub index: Value,
    pub covered: Value,
}

/// A block of pixels of one primitive.
#[derive(Clone, Copy)]
pub struct Pixels<'a> {
    pub b: &'a Builder,
    pub primitive: StructRef<'a>,
    /// The block's top left pixel.
    pub at: [Value; 2],
    pub layer: Value,
    /// Each lane's distance from `at`, as floats.
    pub lanes: [Value; 2],
    pub samples: Samples,
}

impl Pixels<'_> {
    pub fn center(&self) -> Offset {
        [self.b.float(0.5); 2]
    }

    pub fn sample_offset(&self, index: Value) -> Offset {
        let (b, positions) = (self.b, self.samples.positions());
        [0, 1].map(|axis| {
            let offset = |sample: usize| b.float(positions[sample][axis] as f32 / PIXEL as f32);
            (1..positions.len())
                .fold(offset(0), |chosen, sample| b.select(b.ieq(index, sample as u32), offset(sample), chosen))
        })
    }

    pub fn depth(&self, offset: Offset) -> Value {
        self.plane(0, offset)
    }

    pub fn front_facing(&self) -> Value {
        field!(self.primitive, Primitive, front_facing).word()
    }

    /// The interpolation of "Basic Polygon Rasterization".
    pub fn varying(&self, word: usize, interpolation: Interpolation, offset: Offset) -> Value {
        let b = self.b;
        let weights = match interpolation {
            Interpolation::Flat => {
                return field!(self.primitive, Primitive, provoking).follow().nth::<u32>(word).word();
            }
            Interpolation::Smooth => {
                [2, 3].map(|plane| b.fmul(self.plane(plane, offset), b.fdiv(1.0, self.plane(1, offset))))
            }
            // A weight over w, times the w of its vertex, is that vertex's share on the screen.
            Interpolation::NoPerspective => [0, 1].map(|vertex| {
                let position = field!(self.primitive, Primitive, positions).nth::<usize>(vertex).follow();
                b.fmul(self.plane(2 + vertex, offset), position.nth::<f32>(3).word())
            }),
        };
        let at =
            |vertex| field!(self.primitive, Primitive, varyings).nth::<usize>(vertex).follow().nth::<u32>(word).word();
        // By differences, so that a value that is the same at all three vertices comes out exactly.
        b.fma(weights[1], b.fsub(at(2), at(0)), b.fma(weights[0], b.fsub(at(1), at(0)), at(0)))
    }

    /// The distance from `origin`. It is exact for the offsets of samples, so it does not depend on the block.
    pub fn position(&self, axis: usize, offset: Offset, origin: Value) -> Value {
        let b = self.b;
        b.fadd(b.s_to_f(self.at[axis]), b.fsub(b.fadd(self.lanes[axis], offset[axis]), origin))
    }

    fn plane(&self, index: usize, offset: Offset) -> Value {
        let origin: [Value; 2] = field!(self.primitive, Primitive, planes.origin).words();
        (0..2).fold(field!(self.primitive, Primitive, planes.at_origin).nth::<f32>(index).word(), |value, axis| {
            let slope = field!(self.primitive, Primitive, planes.slopes).nth::<f32>(4 * axis + index).word();
            self.b.fma(self.position(axis, offset, origin[axis]), slope, value)
        })
    }
}

/// One invocation of a fragment shader in each lane.
pub struct FragmentStage<'a> {
    pub pixels: Pixels<'a>,
    pub draw: StructRef<'a>,
    pub varyings: &'a Varyings,
    /// The samples that the invocation stands for, as the rasteriser covers them.
    pub samples: &'a [Sample],
    /// False in helpers.
    pub alive: Var,
}

impl FragmentStage<'_> {
    /// Where the invocation is: at its sample, if it has only one.
    fn own_offset(&self) -> Offset {
        match self.samples {
            [sample] => self.pixels.sample_offset(sample.index),
            _ => self.pixels.center(),
        }
    }

    /// The centre of a pixel that is covered fully or not at all, and otherwise its first covered sample.
    fn centroid(&self, b: &Builder) -> Offset {
        let all = self.samples.iter().fold(b.boolean(true), |all, sample| b.and(all, sample.covered));
        self.samples.iter().rev().fold(self.own_offset(), |chosen, sample| {
            let offset = self.pixels.sample_offset(sample.index);
            [0, 1].map(|axis| b.select(b.and_not(sample.covered, all), offset[axis], chosen[axis]))
        })
    }
}

impl Stage for FragmentStage<'_> {
    fn input(&self, b: &Builder, slot: Slot, interpolation: Interpolation, sampling: Sampling) -> Value {
        let offset = match sampling {
            Sampling::Center | Sampling::Sample => self.own_offset(),
            Sampling::Centroid => self.centroid(b),
            Sampling::AtSample(index) => self.pixels.sample_offset(index),
            Sampling::AtOffset(offset) => offset.map(|offset| b.fadd(offset, 0.5)),
        };
        self.varyings.find(Word::User(slot)).map_or(b.word(0), |word| self.pixels.varying(word, interpolation, offset))
    }

    fn built_in(&self, b: &Builder, built_in: BuiltIn, component: u32) -> Option<Value> {
        let (pixels, offset, component) = (&self.pixels, self.own_offset(), component as usize);
        let distance = |mut words: std::ops::Range<usize>| {
            words.nth(component).map_or(b.word(0), |word| pixels.varying(word, Interpolation::Smooth, offset))
        };
        let flat =
            |word: Option<usize>| word.map_or(b.word(0), |word| pixels.varying(word, Interpolation::Flat, offset));
        Some(match (built_in, component) {
            (BuiltIn::FragCoord, 0 | 1) => pixels.position(component, offset, b.float(0.0)),
            (BuiltIn::FragCoord, _) => pixels.plane(component - 2, offset),
            (BuiltIn::PointCoord, _) => b.fdiv(pixels.plane(2 + component % 2, offset), pixels.plane(1, offset)),
            (BuiltIn::FrontFacing, _) => pixels.front_facing(),
            (BuiltIn::SampleId, _) => self.samples[0].index,
            (BuiltIn::SamplePosition, _) => offset[component % 2],
            (BuiltIn::SampleMask, 0) => self
                .samples
                .iter()
                .fold(b.word(0), |mask, sample| b.or(mask, b.and(sample.covered, b.shl(1, sample.index)))),
            (BuiltIn::ClipDistance, _) => distance(self.varyings.clip_distances.clone()),
            (BuiltIn::CullDistance, _) => distance(self.varyings.cull_distances.clone()),
            (BuiltIn::Layer, _) => self.varyings.layer.map_or(b.word(0), |_| pixels.layer),
            (BuiltIn::ViewIndex, _) => field!(self.draw, DrawInputs, view).word(),
            (BuiltIn::ViewportIndex, _) => flat(self.varyings.viewport),
            (BuiltIn::PrimitiveId, _) => flat(self.varyings.primitive_id),
            (BuiltIn::SampleMask, _) => b.word(0),
            _ => return None,
        })
    }

    fn is_helper(&self, b: &Builder) -> Value {
        b.not(b.get(self.alive))
    }

    fn demote(&self, b: &Builder) {
        b.set(self.alive, b.boolean(false));
    }
}
