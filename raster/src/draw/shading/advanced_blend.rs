//! "Advanced Blend Operations": those that every implementation has, on premultiplied colours with uncorrelated overlap.

use ash::vk::BlendOp;
use vblank_shader::ir::{Builder, Value};

type Rgb = [Value; 3];

pub fn is_advanced(op: BlendOp) -> bool {
    op.as_raw() > BlendOp::MAX.as_raw()
}

pub fn blend(b: &Builder, op: BlendOp, source: [Value; 4], destination: [Value; 4]) -> [Value; 4] {
    let base = |[r, g, blue, alpha]: [Value; 4]| {
        [r, g, blue].map(|c| b.select(b.feq(alpha, 0.0), b.float(0.0), b.fdiv(c, alpha)))
    };
    let (s, d) = (base(source), base(destination));
    let mixed = match op {
        BlendOp::HSL_HUE_EXT => with_luminosity(b, with_saturation(b, s, d), d),
        BlendOp::HSL_SATURATION_EXT => with_luminosity(b, with_saturation(b, d, s), d),
        BlendOp::HSL_COLOR_EXT => with_luminosity(b, s, d),
        BlendOp::HSL_LUMINOSITY_EXT => with_luminosity(b, d, s),
        _ => [0, 1, 2].map(|channel| separable(b, op, s[channel], d[channel])),
    };
    // The shares of the pixel that both cover, only the source, and only the destination.
    let both = b.fmul(source[3], destination[3]);
    let [only_s, only_d] = [source[3], destination[3]].map(|alpha| b.fsub(alpha, both));
    let [r, g, blue] = [0, 1, 2].map(|c| b.fma(mixed[c], both, b.fma(s[c], only_s, b.fmul(d[c], only_d))));
    [r, g, blue, b.fadd(source[3], only_d)]
}

/// The table "f/X/Y/Z Advanced Blend Operations".
fn separable(b: &Builder, op: BlendOp, s: Value, d: Value) -> Value {
    let (zero, one) = (b.float(0.0), b.float(1.0));
    let (rest, twice) = (|c| b.fsub(1.0, c), |c| b.fadd(c, c));
    let product = b.fmul(s, d);
    let light = |chooser| b.select(b.fle(chooser, 0.5), twice(product), rest(twice(b.fmul(rest(s), rest(d)))));
    match op {
        BlendOp::SCREEN_EXT => b.fsub(b.fadd(s, d), product),
        BlendOp::OVERLAY_EXT => light(d),
        BlendOp::HARDLIGHT_EXT => light(s),
        BlendOp::DARKEN_EXT => b.fmin(s, d),
        BlendOp::LIGHTEN_EXT => b.fmax(s, d),
        BlendOp::COLORDODGE_EXT => {
            b.select(b.fle(d, 0.0), zero, b.select(b.flt(s, 1.0), b.fmin(b.fdiv(d, rest(s)), 1.0), one))
        }
        BlendOp::COLORBURN_EXT => {
            b.select(b.fle(1.0, d), one, b.select(b.flt(0.0, s), rest(b.fmin(b.fdiv(rest(d), s), 1.0)), zero))
        }
        BlendOp::SOFTLIGHT_EXT => {
            let cubic = b.fmul(d, b.fma(b.fma(d, 16.0, -12.0), d, 3.0));
            let lighter = b.select(b.fle(d, 0.25), cubic, b.fsub(b.sqrt(d), d));
            b.fma(b.fsub(twice(s), 1.0), b.select(b.fle(s, 0.5), b.fmul(d, rest(d)), lighter), d)
        }
        BlendOp::DIFFERENCE_EXT => b.fabs(b.fsub(d, s)),
        BlendOp::EXCLUSION_EXT => b.fsub(b.fadd(s, d), twice(product)),
        _ => product,
    }
}

// The rest is from "Hue-Saturation-Luminosity Advanced Blend Operations".

fn luminosity(b: &Builder, [r, g, blue]: Rgb) -> Value {
    b.fma(r, 0.30, b.fma(g, 0.59, b.fmul(blue, 0.11)))
}

fn extremes(b: &Builder, [r, g, blue]: Rgb) -> (Value, Value) {
    (b.fmin(b.fmin(r, g), blue), b.fmax(b.fmax(r, g), blue))
}

/// `SetLum` and `ClipColor`.
fn with_luminosity(b: &Builder, color: Rgb, of: Rgb) -> Rgb {
    let shift = b.fsub(luminosity(b, of), luminosity(b, color));
    let color = color.map(|c| b.fadd(c, shift));
    let (grey, (least, most)) = (luminosity(b, color), extremes(b, color));
    let towards_grey =
        |c, when, room, excess| b.select(when, b.fadd(grey, b.fdiv(b.fmul(b.fsub(c, grey), room), excess)), c);
    let color = color.map(|c| towards_grey(c, b.flt(least, 0.0), grey, b.fsub(grey, least)));
    color.map(|c| towards_grey(c, b.flt(1.0, most), b.fsub(1.0, grey), b.fsub(most, grey)))
}

/// The first half of `SetLumSat`.
fn with_saturation(b: &Builder, color: Rgb, of: Rgb) -> Rgb {
    let ((least, most), (low, high)) = (extremes(b, color), extremes(b, of));
    let (own, wanted) = (b.fsub(most, least), b.fsub(high, low));
    color.map(|c| b.select(b.flt(0.0, own), b.fdiv(b.fmul(b.fsub(c, least), wanted), own), b.float(0.0)))
}
