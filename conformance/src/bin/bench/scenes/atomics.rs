//! Atomic operations on buffers and in workgroup memory. Sums do not depend on their order, so the pictures repeat.

use vblank_conformance::client::{Binding, Graphics};

use super::{BACKGROUND, Row, Scene, Setup, TargetSpec, Variation};

pub const ROW: Row = Row {
    name: "atomics",
    title: "Histograms of a million values",
    goal: 4.0,
    variations: &[
        Variation::new("workgroup", TargetSpec::COLOR, |setup| histogram(setup, Some(IN_WORKGROUP))),
        Variation::new("buffer", TargetSpec::COLOR, |setup| histogram(setup, Some(IN_BUFFER))),
        Variation::new("fragment", TargetSpec::COLOR, |setup| histogram(setup, None)),
    ],
};

const BINS: &str = "
    layout(binding = 0) buffer Histogram { uint bins[256]; };
    uint binOf(uvec2 place) {
        uint hash = (place.x * 1973u + place.y * 9277u) * 2654435761u;
        hash = (hash ^ hash >> 15) * 2246822519u;
        return ((hash >> 24) + (hash >> 16 & 255u)) / 2u;
    }";

const CLEAR: &str = "
    layout(local_size_x = 16, local_size_y = 16) in;
    void main() { bins[gl_LocalInvocationIndex] = 0; }";

const IN_BUFFER: &str = "
    layout(local_size_x = 16, local_size_y = 16) in;
    void main() { atomicAdd(bins[binOf(gl_GlobalInvocationID.xy)], 1u); }";

const IN_WORKGROUP: &str = "
    layout(local_size_x = 16, local_size_y = 16) in;
    shared uint counts[256];
    void main() {
        counts[gl_LocalInvocationIndex] = 0;
        barrier();
        atomicAdd(counts[binOf(gl_GlobalInvocationID.xy)], 1u);
        barrier();
        if (counts[gl_LocalInvocationIndex] != 0) atomicAdd(bins[gl_LocalInvocationIndex], counts[gl_LocalInvocationIndex]);
    }";

const IN_FRAGMENTS: &str = "
    layout(location = 0) out vec4 color;
    void main() { color = vec4(0); atomicAdd(bins[binOf(uvec2(gl_FragCoord.xy))], 1u); }";

const SHOW: &str = "
    layout(location = 0) out vec4 color;
    void main() {
        uint count = bins[uint(gl_FragCoord.x) / 5u % 256u];
        color = vec4(count / 8000.0, count % 16u / 15.0, 720.0 - gl_FragCoord.y < count / 12.0, 1);
    }";

/// Counts a value for each pixel, in a compute shader or else in a fragment shader.
fn histogram(&Setup { gpu, target, .. }: &Setup, compute: Option<&str>) -> Scene {
    let bindings = gpu.bindings(&[Binding::Storage(gpu.buffer(&[0_u32; 256]))]);
    let full_screen = |fragment: &str| {
        gpu.graphics(target, bindings, Graphics::new(Graphics::FULL_SCREEN, &format!("{BINS}{fragment}")))
    };
    let kernel = |source: &str| gpu.compute(&format!("{BINS}{source}"), bindings);
    let (clear, show, is_compute) = (kernel(CLEAR), full_screen(SHOW), compute.is_some());
    let count = compute.map_or_else(|| full_screen(IN_FRAGMENTS), kernel);
    Box::new(move |frame| {
        let (commands, extent) = (frame.commands, frame.target.color.extent);
        let draw = |pipeline| {
            commands.pass(frame.target, BACKGROUND, || {
                commands.bind(pipeline);
                commands.draw(3, 1);
            });
        };
        commands.bind(&clear);
        commands.dispatch([1; 3]);
        commands.barrier();
        if is_compute {
            commands.bind(&count);
            commands.dispatch([extent.width / 16, extent.height / 16, 1]);
        } else {
            draw(&count);
        }
        commands.barrier();
        if frame.is_checked {
            draw(&show);
        }
    })
}
