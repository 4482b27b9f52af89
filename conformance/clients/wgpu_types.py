"""Computes with WebGPU's optional types and atomics, and checks the results against NumPy's."""

import numpy as np
import wgpu
from wgpu.backends.wgpu_native.extras import set_instance_extras

FEATURES = [
    "shader-f16",
    "shader-f64",
    "shader-int64",
    "shader-int64-atomic-all-ops",
    "shader-float32-atomic",
]
COUNT = 256

SHADER = """
enable f16;
@group(0) @binding(0) var<storage, read_write> values: array<TYPE>;
@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let i = id.x;
    STATEMENT;
}
"""


def run(device: wgpu.GPUDevice, element: str, statement: str, values: np.ndarray) -> np.ndarray:
    """The values after each of COUNT invocations has run the statement."""
    buffer = device.create_buffer_with_data(data=values, usage=wgpu.BufferUsage.STORAGE | wgpu.BufferUsage.COPY_SRC)
    module = device.create_shader_module(code=SHADER.replace("TYPE", element).replace("STATEMENT", statement))
    pipeline = device.create_compute_pipeline(layout="auto", compute={"module": module})
    entries = [{"binding": 0, "resource": {"buffer": buffer}}]
    encoder = device.create_command_encoder()
    compute = encoder.begin_compute_pass()
    compute.set_pipeline(pipeline)
    compute.set_bind_group(0, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
    compute.dispatch_workgroups(COUNT // 64)
    compute.end()
    device.queue.submit([encoder.finish()])
    return np.frombuffer(device.queue.read_buffer(buffer), values.dtype)


def main() -> None:
    # Without this flag, wgpu hides every driver that Khronos has not certified.
    set_instance_extras(backends=["Vulkan"], flags=["AllowUnderlyingNoncompliantAdapter"])
    device = wgpu.gpu.request_adapter_sync().request_device_sync(required_features=FEATURES)
    check = np.testing.assert_array_equal
    counting: np.ndarray = np.arange(1, COUNT + 1)

    halves: np.ndarray = counting.astype(np.float16)
    check(run(device, "f16", "values[i] = sqrt(values[i]) / 3.0h", halves), np.sqrt(halves) / np.float16(3))
    doubles = counting / 7
    check(run(device, "f64", "values[i] = sqrt(values[i]) / 3.0lf", doubles), np.sqrt(doubles) / 3)
    longs: np.ndarray = counting * 0x12_3456_789A_BCDE
    check(run(device, "i64", "values[i] = (values[i] / 1000003li) << 5u", longs), longs // 1000003 << 5)

    total = run(device, "atomic<u64>", "atomicAdd(&values[0], u64(i) << 30u)", np.zeros(1, np.uint64))
    check(total, [sum(range(COUNT)) << 30])
    sums = run(device, "atomic<f32>", "atomicAdd(&values[i % 2u], 0.5)", np.zeros(2, np.float32))
    check(sums, [COUNT / 4] * 2)


if __name__ == "__main__":
    main()
