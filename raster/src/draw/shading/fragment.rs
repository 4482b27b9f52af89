//! The fragment routine: for each block, the tests, the shader and the writes, in the order of
//! "Fragment Operations".

use ash::vk;
use smallvec::SmallVec;
use vblank_shader::LANES;
use vblank_shader::ir::{Builder, Label, Value, Var};
use vblank_shader::spirv::{BuiltIn, Error, Interpolation, Outputs, Reflection, Slot};

use super::blend::{ColorKey, Sources};
use super::depth_stencil::{DepthKey, Exports, StencilKey, Tests};
use super::interpolate::{FragmentStage, Pixels, Sample};
use super::lines::{Line, LineKey};
use super::surface::block;
use super::{Constants, DrawInputs, FragmentCall, FragmentCounts, Primitive, Surface, Surfaces, Varyings};
use crate::draw::coverage::{Block, LANE_X, LANE_Y};
use crate::draw::state::{DrawState, MAX_COLOR_ATTACHMENTS, Multisample, Targets};
use crate::draw::stroke::Stroke;
use crate::draw::viewport::Viewport;
use crate::stage::BoundShader;
use crate::struct_ref::{StructRef, field};
use crate::{Counting, Samples};

/// The state that a fragment routine is specialised on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FragmentKey {
    pub multisample: Multisample,
    pub depth: Option<DepthKey>,
    /// For front and back faces.
    pub stencil: Option<[StencilKey; 2]>,
    pub colors: [Option<ColorKey>; MAX_COLOR_ATTACHMENTS],
    pub ordered_attachment_access: bool,
    pub lines: LineKey,
    pub counting: Counting,
    /// Whether it fills [`FragmentCall::passed`]. Only a routine without a shader does.
    pub reports_passes: bool,
}

impl FragmentKey {
    /// State that makes no difference is left out, so that it makes no new routine.
    pub fn new(state: &DrawState, targets: &Targets, lines: LineKey, counting: Counting) -> Self {
        let (depth, multisample) = (&state.depth, state.multisample);
        let depth = targets.depth.filter(|_| depth.test || depth.bounds_test).map(|plane| DepthKey {
            format: plane.format,
            compare: if depth.test { depth.compare } else { vk::CompareOp::ALWAYS },
            write: depth.test && depth.write,
            bounds_test: depth.bounds_test,
        });
        let color = |index: usize| ColorKey::new(targets.colors[index]?.format, state.blend[index], state.logic_op);
        Self {
            multisample: Multisample {
                sample_mask: multisample.sample_mask & !(u32::MAX << multisample.samples as u32),
                ..multisample
            },
            depth,
            stencil: targets
                .stencil
                .filter(|_| state.stencil_test)
                .map(|_| state.stencil.each_ref().map(StencilKey::new)),
            colors: std::array::from_fn(color),
            ordered_attachment_access: state.ordered_attachment_access,
            lines,
            counting,
            reports_passes: false,
        }
    }
}

// The offset of a mask that has passed is half that of its block.
const _: () = assert!(size_of::<Block>() == 2 * size_of::<u64>());

type SampleList = SmallVec<[Sample; 4]>;

pub fn emit<'b>(
    b: &'b Builder,
    key: &FragmentKey,
    shader: Option<BoundShader>,
    varyings: &Varyings,
) -> Result<(), Error> {
    let call = StructRef::new(b, b.argument());
    let (passed, invoked) = (b.var(0), b.var(0));
    let mut result = Ok(());
    // Interleaved subgroups may shade the same pixels, and both would read them before either writes.
    let (subgroup, subgroups) = if key.ordered_attachment_access { (b.word(0), b.word(1)) } else { b.interleave() };
    let blocks = |count| b.imul(count, size_of::<Block>() as u32);
    b.count_to(field!(call, FragmentCall, block_bytes).word(), blocks(subgroups), |first| {
        let block = field!(call, FragmentCall, blocks).follow().advanced(blocks(subgroup)).advanced(first);
        let primitive =
            field!(call, FragmentCall, primitives).follow().advanced(field!(block, Block, primitive).word());
        let lanes = [LANE_X, LANE_Y].map(|lanes| b.lanes(lanes.map(|distance| (distance as f32).to_bits())));
        let at = field!(block, Block, at).word();
        let at = [b.and(at, 0xffff), b.ushr(at, 16)];
        let nth = |array: StructRef<'b>, index, size: usize| array.follow().advanced(b.imul(index, size as u32));
        let viewport = varyings.viewport.map_or(b.word(0), |_| field!(primitive, Primitive, viewport).word());
        let draw = field!(call, FragmentCall, draw).follow();
        let layer =
            varyings.layer.map_or(field!(draw, DrawInputs, view), |_| field!(primitive, Primitive, layer)).word();
        let tests = Tests {
            viewport: nth(field!(call, FragmentCall, viewports), viewport, size_of::<Viewport>()),
            depth: key.depth,
            stencil: key.stencil,
            pixels: Pixels { b, primitive, at, layer, lanes, samples: key.multisample.samples },
            constants: field!(call, FragmentCall, constants).follow(),
            surfaces: field!(call, FragmentCall, surfaces).follow(),
        };
        let line = Line {
            key: key.lines,
            pixels: tests.pixels,
            stroke: nth(
                field!(call, FragmentCall, strokes),
                field!(primitive, Primitive, stroke).word(),
                size_of::<Stroke>(),
            ),
            values: field!(tests.constants, Constants, line),
        };
        let (shading, mask) =
            (Shading { b, key, varyings, tests, line, draw, passed, invoked }, field!(block, Block, mask).words());
        match shader {
            Some(shader) => result = shading.block(shader, mask),
            None => {
                let passes = shading.test_block(mask);
                if key.reports_passes {
                    // A whole vector is the fastest store. Those of the next blocks overwrite the rest of it.
                    let at = b.iadd(b.ushr(b.iadd(first, blocks(subgroup)), 1), b.shl(b.lane_index(), 2));
                    let words = b.select(b.lanes([0, !0, 0, 0, 0, 0, 0, 0]), passes[1], passes[0]);
                    b.store_words(field!(call, FragmentCall, passed).follow().address(), at, &[words], b.boolean(true));
                }
            }
        }
    });
    let (counts, lane) =
        (field!(call, FragmentCall, counts).follow(), b.iadd(b.imul(subgroup, LANES as u32), b.lane_index()));
    let report = |to: StructRef, total| b.store_words(to.address(), b.shl(lane, 2), &[b.get(total)], b.boolean(true));
    if key.counting.samples_passed {
        report(field!(counts, FragmentCounts, samples_passed), passed);
    }
    if key.counting.fragment_invocations {
        report(field!(counts, FragmentCounts, invocations), invoked);
    }
    result
}

struct Shading<'a> {
    b: &'a Builder,
    key: &'a FragmentKey,
    varyings: &'a Varyings,
    tests: Tests<'a>,
    line: Line<'a>,
    draw: StructRef<'a>,
    /// How many samples have passed in each lane, and how often the shader has run there.
    passed: Var,
    invoked: Var,
}

/// When the depth and stencil tests happen.
#[derive(Clone, Copy, PartialEq)]
enum TestOrder {
    /// Before the shader, because it asks for that or the order makes no difference to it.
    Early,
    /// After the shader, but fragments that are sure to fail are not shaded.
    EarlyReject,
    Late,
}

impl Shading<'_> {
    /// Without a shader. Gives the words of the mask of what has passed, which repeats if there are few samples.
    fn test_block(&self, mask: [Value; 2]) -> [Value; 2] {
        let (b, count, mut words) = (self.b, self.key.multisample.samples as u32, [self.b.word(0); 2]);
        for index in 0..count {
            let passes = b.ballot(self.test(self.sample(mask, b.word(index)), Exports::default()).covered);
            let word = &mut words[index as usize / 4];
            *word = b.or(*word, b.imul(passes, if count == 1 { 0x0101_0101 } else { 1 << (index % 4 * 8) }));
        }
        if count == 8 { words } else { [words[0]; 2] }
    }

    fn block(&self, shader: BoundShader, mask: [Value; 2]) -> Result<(), Error> {
        let (b, count) = (self.b, self.key.multisample.samples as u32);
        if count > 1 && (self.key.multisample.sample_shading || shader.shader.reflection().per_sample) {
            let mut result = Ok(());
            b.count_to(count, 1, |index| {
                result = b.block(|done| self.invoke(shader, &[self.sample(mask, index)], done))
            });
            return result;
        }
        let samples: SampleList = (0..count).map(|index| self.sample(mask, b.word(index))).collect();
        b.block(|done| self.invoke(shader, &samples, done))
    }

    /// The coverage of one sample after the sample mask, the stipple and the clip distances.
    fn sample(&self, [lower, upper]: [Value; 2], index: Value) -> Sample {
        let (b, pixels) = (self.b, &self.tests.pixels);
        let lane_to_sign = b.lanes(std::array::from_fn(|lane| 31 - lane as u32));
        let mask = if pixels.samples == Samples::Eight { b.select(b.ult(index, 4), lower, upper) } else { lower };
        let covered = b.sshr(b.shl(b.ushr(mask, b.shl(b.and(index, 3), 3)), lane_to_sign), 31);
        let covered = b.and(covered, has_bit(b, b.word(self.key.multisample.sample_mask), index));
        let covered = b.and(covered, self.line.passes_stipple(index));
        let inside = |word| b.fle(0.0, pixels.varying(word, Interpolation::Smooth, pixels.sample_offset(index)));
        Sample { index, covered: self.varyings.clip_distances.clone().map(inside).fold(covered, |a, c| b.and(a, c)) }
    }

    fn test(&self, sample: Sample, replaced: Exports) -> Sample {
        let covered = self.tests.run(sample, replaced, true);
        self.b.set(self.passed, self.b.isub(self.b.get(self.passed), covered));
        Sample { covered, ..sample }
    }

    fn order(&self, shader: &Reflection) -> TestOrder {
        let writes = |output| shader.built_in_outputs.contains(&output);
        let drops_samples = shader.discards || writes(BuiltIn::SampleMask) || self.key.multisample.alpha_to_coverage;
        // An input attachment may be the one that the tests write, and the shader must find it as it was.
        let could_see_tests = shader.reads_attachments && self.tests.writes();
        if shader.early_fragment_tests {
            TestOrder::Early
        } else if shader.writes_memory || shader.depth_replacing || writes(BuiltIn::FragStencilRefEXT) {
            TestOrder::Late
        } else if !drops_samples && !could_see_tests {
            TestOrder::Early
        } else if self.tests.failure_is_final() {
            TestOrder::EarlyReject
        } else {
            TestOrder::Late
        }
    }

    /// Runs the shader once for `rasterised`, and leaves by `done` in the lanes that have nothing to do.
    fn invoke(&self, shader: BoundShader, rasterised: &[Sample], done: Label) -> Result<(), Error> {
        let (b, pixels, reflection) = (self.b, self.tests.pixels, shader.shader.reflection());
        let order = self.order(reflection);
        let before = |&sample: &Sample| match order {
            TestOrder::Early => self.test(sample, Exports::default()),
            TestOrder::EarlyReject => Sample { covered: self.tests.run(sample, Exports::default(), false), ..sample },
            TestOrder::Late => sample,
        };
        let samples: SampleList = rasterised.iter().map(before).collect();
        let any = |samples: &[Sample]| samples.iter().fold(b.boolean(false), |any, sample| b.or(any, sample.covered));
        let in_quad = |lanes: Value, from| b.or(lanes, b.quad_swizzle(lanes, from));
        let wanted = any(&samples);
        b.skip_if(
            b.not(if reflection.needs_helpers { in_quad(in_quad(wanted, [1, 0, 3, 2]), [2, 3, 0, 1]) } else { wanted }),
            done,
        );

        // Tests that the shader did not ask to have early must not show in `HelperInvocation`, but nothing that such a
        // shader does in a lane that failed them can be seen.
        let alive = b.var(wanted);
        b.set(self.invoked, b.isub(b.get(self.invoked), wanted));
        let stage = FragmentStage { pixels, draw: self.draw, varyings: self.varyings, samples: rasterised, alive };
        let [x, y] = [0, 1].map(|axis| b.iadd(pixels.at[axis], b.f_to_s(pixels.lanes[axis])));
        let outputs =
            shader.emit(b, &stage, field!(self.draw, DrawInputs, bindings).address(), Some([x, y, pixels.layer]))?;

        let replaced = Exports {
            depth: outputs.built_in(BuiltIn::FragDepth, 0),
            stencil_reference: outputs.built_in(BuiltIn::FragStencilRefEXT, 0),
        };
        let after = |sample: &Sample| {
            let kept = Sample {
                covered: b.and(b.and(sample.covered, b.get(alive)), self.keeps(&outputs, sample.index)),
                ..*sample
            };
            if order == TestOrder::Early { kept } else { self.test(kept, replaced) }
        };
        self.write_colors(&outputs, &samples.iter().map(after).collect::<SampleList>());
        Ok(())
    }

    /// "Multisample Coverage": whether the shader's sample mask and alpha let a sample through.
    fn keeps(&self, outputs: &Outputs, index: Value) -> Value {
        let b = self.b;
        let by_mask = outputs.built_in(BuiltIn::SampleMask, 0).map_or(b.boolean(true), |mask| has_bit(b, mask, index));
        let alpha =
            outputs.get(Slot { location: 0, component: 3 }, 0).filter(|_| self.key.multisample.alpha_to_coverage);
        let samples = self.key.multisample.samples as u32 as f32;
        alpha.map_or(by_mask, |alpha| b.and(by_mask, b.fle(b.fdiv(b.fadd(b.s_to_f(index), 0.5), samples), alpha)))
    }

    fn write_colors(&self, outputs: &Outputs, samples: &[Sample]) {
        for (location, key) in self.key.colors.iter().enumerate() {
            let color =
                |index| [0, 1, 2, 3].map(|component| outputs.get(Slot { location: location as u32, component }, index));
            let Some(key) = key.filter(|_| color(0) != [None; 4]) else { continue };
            let constant = field!(self.tests.constants, Constants, blend).words();
            let mut outputs = [color(0), color(1)];
            if let Some(coverage) = self.line.coverage().filter(|_| location == 0 && !key.format.is_integer()) {
                outputs[0][3] = Some(outputs[0][3].map_or(coverage, |alpha| self.b.fmul(alpha, coverage)));
            }
            let sources = Sources { outputs, constant, alpha_to_one: self.key.multisample.alpha_to_one };
            let surface = field!(self.tests.surfaces, Surfaces, colors).nth::<Surface>(location);
            for sample in samples {
                key.write(
                    self.b,
                    &sources,
                    block(&self.tests.pixels, surface, key.format.bytes(), sample.index),
                    sample.covered,
                );
            }
        }
    }
}

fn has_bit(b: &Builder, mask: Value, index: Value) -> Value {
    b.sshr(b.shl(mask, b.isub(31, index)), 31)
}
