"""A wgpu window that draws a triangle whose colour follows the frame number, until it is closed."""

import wgpu
from rendercanvas.glfw import RenderCanvas, loop
from wgpu.backends.wgpu_native.extras import set_instance_extras

SHADER = """
struct Corner { @builtin(position) position: vec4f, @location(0) colour: vec3f }

@vertex fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) frame: u32) -> Corner {
    var corners = array(vec2f(-0.8, -0.8), vec2f(0.8, -0.8), vec2f(0.0, 0.8));
    return Corner(vec4f(corners[index], 0.0, 1.0), vec3f(1.0, f32(frame % 8u) / 8.0, 0.0));
}

@fragment fn fragment(corner: Corner) -> @location(0) vec4f {
    return vec4f(corner.colour, 1.0);
}
"""


def main() -> None:
    # wgpu hides drivers that Khronos has not certified.
    set_instance_extras(backends=["Vulkan"], flags=["AllowUnderlyingNoncompliantAdapter"])
    canvas = RenderCanvas(size=(160, 120), update_mode="fastest", present_method="screen")
    adapter = wgpu.gpu.request_adapter_sync()
    device = adapter.request_device_sync()
    context = canvas.get_wgpu_context()
    target = context.get_preferred_format(adapter)
    context.configure(device=device, format=target)
    module = device.create_shader_module(code=SHADER)
    pipeline = device.create_render_pipeline(
        layout="auto", vertex={"module": module}, fragment={"module": module, "targets": [{"format": target}]}
    )
    frame = 0

    def draw() -> None:
        nonlocal frame
        view = context.get_current_texture().create_view()
        encoder = device.create_command_encoder()
        attachment = {"view": view, "clear_value": (0, 0, 1, 1), "load_op": "clear", "store_op": "store"}
        render_pass = encoder.begin_render_pass(color_attachments=[attachment])
        render_pass.set_pipeline(pipeline)
        render_pass.draw(3, 1, 0, frame)
        render_pass.end()
        device.queue.submit([encoder.finish()])
        frame += 1

    canvas.request_draw(draw)
    loop.run()


main()
