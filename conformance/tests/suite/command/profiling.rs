//! The names of routines, and the tasks in the trace.

use std::fs;

use ash::vk;
use vblank_conformance::client::{Binding, Graphics, TargetSpec};
use vblank_conformance::{Gpu, isolated};

use super::{folder, python};

/// The lines that a dispatch of a new pipeline adds to the map.
fn routines_of(gpu: &Gpu, source: &str, resources: &[Binding]) -> String {
    let (pipeline, path) =
        (gpu.compute(source, gpu.bindings(resources)), format!("/tmp/perf-{}.map", std::process::id()));
    fs::write(&path, "").unwrap();
    gpu.run(|commands| {
        commands.bind(&pipeline);
        commands.dispatch([1; 3]);
    });
    let map = fs::read_to_string(&path).unwrap();
    fs::remove_file(&path).unwrap();
    map
}

#[test]
fn the_perf_map_names_executable_memory() {
    let application = isolated(|| {
        let gpu = Gpu::new();
        let map = routines_of(&gpu, "void main() {}", &[]);
        let [start, _, name] = map.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!("{map}") };
        assert_eq!(name, "vblank compute #1\n");
        let hex = |text| u64::from_str_radix(text, 16).unwrap();
        let mappings = fs::read_to_string("/proc/self/maps").unwrap();
        let executable = mappings.lines().filter_map(|line| line.split_once(" r-xp")?.0.split_once('-'));
        assert!(executable.map(|(from, to)| hex(from)..hex(to)).any(|range| range.contains(&hex(start))));
    });
    application.env("VBLANK_PERF_MAP", "1").succeed();
}

#[test]
fn pipelines_with_the_same_code_and_layout_share_their_routines() {
    let application = isolated(|| {
        let gpu = Gpu::new();
        let buffers = [(); 2].map(|()| gpu.buffer(&[0u32]));
        let add = |amount: u32, resources: &[Binding]| {
            let source = format!("layout(binding = 0) buffer Sum {{ uint sum; }}; void main() {{ sum += {amount}; }}");
            routines_of(&gpu, &source, resources).lines().count()
        };
        let [first, second] = buffers.map(Binding::Storage);
        assert_eq!([add(1, &[first]), add(1, &[second]), add(10, &[first]), add(1, &[second, first])], [1, 0, 1, 1]);
        assert_eq!(buffers.map(|buffer| buffer.read::<u32>()[0]), [11, 2]);
    });
    application.env("VBLANK_PERF_MAP", "1").succeed();
}

#[test]
fn the_trace_has_each_task_once_and_after_what_it_waited_for() {
    let folder = folder();
    let trace = folder.path().join("trace.json");
    let application = isolated(|| {
        let gpu = Gpu::new();
        let target = gpu.target(512, 128, TargetSpec::COLOR);
        let fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }";
        let pipeline = gpu.graphics(&target, gpu.bindings(&[]), Graphics::new(Graphics::FULL_SCREEN, fragment));
        gpu.run(|commands| {
            commands.pass(&target, [0.0; 4], || {
                commands.bind(&pipeline);
                commands.scissor(vk::Extent2D { width: 1, height: 1 }.into());
                commands.draw(3, 40 * 1024);
            });
        });
    });
    application.env("VBLANK_TRACE", &trace).env("VBLANK_TRACE_TASKS", "1").env("VBLANK_THREADS", "3").succeed();
    let code = "
import collections, decimal, json, sys
spans = [event for event in json.load(open(sys.argv[1]), parse_float=decimal.Decimal) if event['ph'] == 'X']
tasks = [span for span in spans if 'group' in span['args']]
needs = {span['args']['adds']: span['args'] for span in spans if 'adds' in span['args']}
for task in tasks:
    own = needs[task['args']['group']]
    for other in tasks:
        group, is_same_index = other['args']['group'], other['args']['index'] == task['args']['index']
        if group < own['all_before'] or group in own.get('after', []) or (group == own.get('follows') and is_same_index):
            assert other['ts'] + other['dur'] <= task['ts'], (other, task)
assert all(span['tdur'] > 0 for span in spans)
print(sorted(collections.Counter(task['name'] for task in tasks).items()), sum('follows' in own for own in needs.values()))";
    assert_eq!(python(code, &trace).trim(), "[('compile', 2), ('geometry', 40), ('sequence', 2), ('tile', 32)] 1");
}
