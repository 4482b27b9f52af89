"""Draws pygfx scenes off screen, and appends their RGBA bytes to the file that CONFORMANCE_REPLY names."""

import argparse
import os
import time
from collections.abc import Callable

import numpy as np
import pygfx as gfx
from rendercanvas.offscreen import RenderCanvas
from wgpu.backends.wgpu_native.extras import set_instance_extras
from wgpu.utils.compute import compute_with_buffers


def meshes() -> list[gfx.WorldObject]:
    """Phong and physically based materials, one of them textured, under three kinds of light."""
    y, x = np.mgrid[:64, :64]
    checks = np.stack([x * 4, y * 4, ((x // 8 + y // 8) % 2) * 255, x * 0 + 255], axis=-1).astype(np.uint8)
    texture = gfx.Texture(checks, dim=2, generate_mipmaps=True)
    knot = gfx.Mesh(gfx.torus_knot_geometry(0.9, 0.25, 192, 24), gfx.MeshPhongMaterial(color="#e08030"))
    box = gfx.Mesh(gfx.box_geometry(1.2, 1.2, 1.2), gfx.MeshPhongMaterial(map=texture))
    box.local.position, box.local.euler = (-2.3, 0, 0), (0.5, 0.6, 0)
    metal = gfx.MeshStandardMaterial(color="#60a0ff", roughness=0.4, metalness=0.3)
    ball = gfx.Mesh(gfx.sphere_geometry(0.8, 48, 32), metal)
    ball.local.position = (2.3, 0, 0)
    sun, lamp = gfx.DirectionalLight(intensity=2), gfx.PointLight("#ffe0c0", 2)
    sun.local.position, lamp.local.position = (-2, 3, 4), (3, -2, 3)
    return [knot, box, ball, sun, lamp, gfx.AmbientLight(intensity=0.3)]


def spiral(count: int) -> gfx.Geometry:
    along = np.linspace(0, 1, count, dtype=np.float32)
    positions = np.stack([np.cos(along * 20) * along * 2, np.sin(along * 20) * along * 2, along], axis=-1)
    return gfx.Geometry(positions=positions, colors=np.stack([along, 1 - along, along * 0 + 0.8], axis=-1))


def lines() -> list[gfx.WorldObject]:
    return [gfx.Line(spiral(200), gfx.LineMaterial(thickness=5, color_mode="vertex", aa=True))]


def points() -> list[gfx.WorldObject]:
    return [gfx.Points(spiral(120), gfx.PointsMaterial(size=9, color_mode="vertex", aa=True))]


def text() -> list[gfx.WorldObject]:
    return [gfx.Text(text="vblank", font_size=1.6, material=gfx.TextMaterial(color="#ffe080", aa=True))]


def volume() -> list[gfx.WorldObject]:
    z, y, x = np.mgrid[-1:1:24j, -1:1:24j, -1:1:24j]
    density = np.exp(-8 * ((np.hypot(x, y) - 0.6) ** 2 + z**2)).astype(np.float32)
    material = gfx.VolumeMipMaterial(clim=(0, 1), map=gfx.cm.plasma)
    ring = gfx.Volume(gfx.Geometry(grid=gfx.Texture(density, dim=3)), material)
    ring.local.scale, ring.local.position = (0.12, 0.12, 0.12), (-1.4, -1.4, -1.4)
    return [ring]


SCENES: dict[str, Callable[[], list[gfx.WorldObject]]] = {
    scene.__name__: scene for scene in (meshes, lines, points, text, volume)
}

RUNNING_SUMS = """
@group(0) @binding(0) var<storage, read> numbers: array<i32>;
@group(0) @binding(1) var<storage, read_write> sums: array<i32>;
var<workgroup> partial: array<i32, 64>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) place: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    partial[lane] = numbers[place.x];
    for (var reach = 1u; reach < 64u; reach *= 2u) {
        workgroupBarrier();
        var earlier = 0;
        if lane >= reach { earlier = partial[lane - reach]; }
        workgroupBarrier();
        partial[lane] += earlier;
    }
    sums[place.x] = partial[lane];
}
"""


def check_compute() -> None:
    numbers: np.ndarray = np.arange(256, dtype=np.int32) * 7 % 31
    sums = compute_with_buffers({0: numbers}, {1: (256, "i")}, RUNNING_SUMS, n=4)[1]
    np.testing.assert_array_equal(np.asarray(sums), numbers.reshape(4, 64).cumsum(axis=1).ravel())


def print_times(draw: Callable[[], object], frames: int) -> None:
    """Prints the milliseconds of each frame, then the mean CPU time of a frame."""
    cpu_start = time.process_time()
    for _ in range(frames):
        start = time.perf_counter()
        draw()
        print((time.perf_counter() - start) * 1000)
    print((time.process_time() - cpu_start) * 1000 / frames)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="+", choices=list(SCENES))
    parser.add_argument("--size", nargs=2, type=int, required=True)
    parser.add_argument("--time", type=int, metavar="FRAMES", help="time this many more frames of each scene")
    parser.add_argument("--compute", action="store_true", help="also check a compute shader's results")
    arguments = parser.parse_args()

    # Without this flag, wgpu hides every driver that Khronos has not certified.
    set_instance_extras(backends=["Vulkan"], flags=["AllowUnderlyingNoncompliantAdapter"])
    canvas = RenderCanvas(size=tuple(arguments.size), pixel_ratio=1)
    renderer = gfx.WgpuRenderer(canvas, pixel_ratio=1)
    print("adapter:", renderer.device.adapter.info["device"])
    camera = gfx.PerspectiveCamera(50, arguments.size[0] / arguments.size[1], depth_range=(1, 20))
    camera.local.position = (0, 0, 5)
    scene = gfx.Scene()
    canvas.request_draw(lambda: renderer.render(scene, camera))
    with open(os.environ["CONFORMANCE_REPLY"], "ab") as reply:
        for name in arguments.scenes:
            scene.clear()
            scene.add(gfx.Background.from_color("#101828"), *SCENES[name]())
            reply.write(np.asarray(canvas.draw()).tobytes())
            if arguments.time:
                print_times(canvas.draw, arguments.time)
    if arguments.compute:
        check_compute()


if __name__ == "__main__":
    main()
