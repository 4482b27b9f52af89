//! A rendered frame reaches a real window.

use ash::vk;
use vblank_conformance::client::{Binding, Graphics, TargetSpec};
use vblank_conformance::{Gpu, Picture, X11Window, Xvfb, eventually, isolated};

#[test]
fn a_textured_frame_shows_in_an_x11_window() {
    let server = Xvfb::start();
    isolated(|| {
        let (gpu, window, picture) = (Gpu::new(), X11Window::open(64, 48), Picture::pattern(64, 48));
        let surface = gpu.xcb_surface(&window);
        let swapchain = surface.swapchain(window.extent(), |info| info).unwrap();
        let texture = gpu.texture(vk::Format::R8G8B8A8_UNORM, std::slice::from_ref(&picture));
        let bindings = gpu.bindings(&[Binding::Texture(texture, gpu.sampler(vk::Filter::NEAREST))]);
        let fragment = "
            layout(binding = 0) uniform sampler2D picture;
            layout(location = 0) in vec2 uv;
            layout(location = 0) out vec4 color;
            void main() { color = texture(picture, uv); }";
        let frame = swapchain.frame(|commands, image| {
            let target = gpu.target_on(*image, TargetSpec::COLOR);
            let pipeline = gpu.graphics(&target, bindings, Graphics::new(Graphics::FULL_SCREEN, fragment));
            commands.pass(&target, [0.0; 4], || {
                commands.bind(&pipeline);
                commands.draw(3, 1);
            });
        });
        assert_eq!(frame, Ok(false));
        eventually("the frame shows", || window.screenshot() == picture);
    })
    .on(&server)
    .succeed();
}
