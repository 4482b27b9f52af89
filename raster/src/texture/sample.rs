//! Operations with a sampler.

use ash::vk;
use vblank_shader::ir::{Value, Var};
use vblank_shader::spirv::Lod;

use super::filter::{Color, TexelFilter};
use super::footprint::Footprint;
use super::lod::Anisotropy;
use super::point::SamplePoint;
use super::wrap::Filter;
use super::{Access, FILTER_PRECISION_BITS, FIXED_ONE, Texture};

impl Texture<'_> {
    pub(super) fn sample(&self, access: &Access, lod: Lod, min_lod: Option<Value>, dref: Option<Value>) -> [Value; 4] {
        let b = self.b;
        let point = self.point(access);
        let detail = self.level_of_detail(&point, access.coordinates, lod);
        let filter = match (self.sampler.magnifies_linearly(), self.sampler.minifies_linearly()) {
            _ if self.stored.is_integer() => Filter::Nearest,
            (false, false) => Filter::Nearest,
            (true, true) => Filter::Linear,
            (true, false) => Filter::Mixed(self.is_magnified(detail.lod, min_lod)),
            (false, true) => Filter::Mixed(b.not(self.is_magnified(detail.lod, min_lod))),
        };
        let level = b.f_to_s_round(b.fmul(self.clamped_level(detail.lod, min_lod), FIXED_ONE));
        let texel_filter = TexelFilter::new(self, dref, filter != Filter::Nearest || self.blends_levels());
        let at = |point: &SamplePoint| texel_filter.finish(&self.filter_levels(&texel_filter, point, level, filter));
        let is_averaged = self.sampler.reduction() == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
        self.swizzle(match detail.anisotropy.filter(|_| is_averaged) {
            Some(anisotropy) => self.average(&point, &anisotropy, at),
            None => at(&point),
        })
    }

    /// "Texel Gathering".
    pub(super) fn gather(&self, access: &Access, component: u32, dref: Option<Value>) -> [Value; 4] {
        let point = self.point(access);
        let rows = Footprint::new(self, &point, self.b.word(0), Filter::Linear).rows(0);
        let texel_filter = TexelFilter::new(self, dref, false);
        [(0, 1), (1, 1), (1, 0), (0, 0)].map(|(column, row)| {
            self.swizzle(texel_filter.finish(&texel_filter.single(&rows[row % rows.len()][column])))
                [component as usize % 4]
        })
    }

    /// "LOD Query".
    pub(super) fn query_lod(&self, access: &Access) -> [Value; 4] {
        let b = self.b;
        let lod = self.level_of_detail(&self.point(access), access.coordinates, Lod::Implicit { bias: None }).lod;
        let level = self.clamped_level(lod, None);
        let nearest = b.fsub(b.ceil(b.fadd(level, 0.5)), 1.0);
        [if self.sampler.blends_levels() { level } else { nearest }, lod, b.word(0), b.word(0)]
    }

    fn blends_levels(&self) -> bool {
        self.sampler.blends_levels() && self.image.is_mipmapped() && !self.stored.is_integer()
    }

    /// "Texel Mipmap Filtering". `level` is in fixed point.
    fn filter_levels(&self, texel_filter: &TexelFilter, point: &SamplePoint, level: Value, filter: Filter) -> Color {
        let b = self.b;
        let fraction = (1 << FILTER_PRECISION_BITS) - 1;
        let in_level = |rounding: u32| {
            self.filter_level(texel_filter, point, b.ushr(b.iadd(level, rounding), FILTER_PRECISION_BITS), filter)
        };
        if !self.blends_levels() {
            return in_level(fraction / 2);
        }
        let finer = in_level(0);
        let result: Vec<Var> = finer.iter().map(|&value| b.var(value)).collect();
        b.block(|done| {
            b.skip_if_none(b.slt(0, b.and(level, fraction)), done);
            let mixed = texel_filter.mix(&finer, &in_level(fraction), level);
            result.iter().zip(mixed).for_each(|(&var, value)| b.set(var, value));
        });
        result.into_iter().map(|var| b.get(var)).collect()
    }

    fn filter_level(&self, texel_filter: &TexelFilter, point: &SamplePoint, level: Value, filter: Filter) -> Color {
        let footprint = Footprint::new(self, point, level, filter);
        if filter == Filter::Nearest {
            return texel_filter.single(&footprint.with_prefetch(|| footprint.nearest()));
        }
        let weight = |axis: usize| footprint.axes[axis].weight;
        let in_slice = |slice| {
            let rows = if slice == 0 { footprint.with_prefetch(|| footprint.rows(0)) } else { footprint.rows(slice) };
            let colors = rows.iter().map(|row| texel_filter.between(row, weight(0)));
            colors.reduce(|upper, lower| texel_filter.mix(&upper, &lower, weight(1))).expect("there is a row")
        };
        if self.axes() == 3 { texel_filter.mix(&in_slice(0), &in_slice(1), weight(2)) } else { in_slice(0) }
    }

    /// "Texel Anisotropic Filtering": the mean of taps along a line. All lanes stay in the loop until the last is done,
    /// so that it needs no masks.
    fn average(
        &self,
        point: &SamplePoint,
        anisotropy: &Anisotropy,
        at: impl Fn(&SamplePoint) -> [Value; 4],
    ) -> [Value; 4] {
        let b = self.b;
        let spacing = b.fdiv(1.0, b.fadd(anisotropy.count, 1.0));
        let (taken, sums) = (b.var(0), [(); 4].map(|()| b.var(0)));
        b.repeat(|done| {
            let tap = b.fadd(b.get(taken), 1.0);
            b.set(taken, tap);
            let mut point = *point;
            for (coordinate, line) in point.coordinates.iter_mut().zip(anisotropy.line) {
                *coordinate = b.fma(b.fma(tap, spacing, -0.5), line, *coordinate);
            }
            for (sum, value) in sums.into_iter().zip(at(&point)) {
                b.set(sum, b.fadd(b.get(sum), b.and(value, b.fle(tap, anisotropy.count))));
            }
            b.skip_if_none(b.flt(tap, anisotropy.count), done);
        });
        sums.map(|sum| b.fdiv(b.get(sum), anisotropy.count))
    }
}
