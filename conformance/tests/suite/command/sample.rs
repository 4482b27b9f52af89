//! A small application on a headless surface. It is correct unless it is given one of the mistakes that real ones make.

use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use vblank_conformance::client::{Graphics, Surface, Swapchain, TargetSpec};
use vblank_conformance::{Gpu, Program, isolated, parameter};

#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    None,
    /// Tries again and again when the swapchain is out of date.
    NeverRecreates,
    /// Aborts on any result but success.
    AbortsOnSuboptimal,
    /// Keeps room for only as many images as it asked for.
    AssumesImageCount,
    /// Never asks which formats there are.
    AssumesBgra,
    /// Abandons a suboptimal acquire, and uses its signalled semaphore for the next one.
    ReusesSemaphore,
    /// Leaves its loop, as if all were well, when a frame fails.
    QuitsSilently,
}

/// A program that presents `frames` frames.
pub fn sample(flaw: Flaw, frames: u32) -> Program {
    isolated(main).env("SAMPLE_FLAW", (flaw as u8).to_string()).env("SAMPLE_FRAMES", frames.to_string())
}

fn has(flaw: Flaw) -> bool {
    parameter::<u8>("SAMPLE_FLAW") == flaw as u8
}

fn main() {
    let gpu = Gpu::new();
    let surface = gpu.headless_surface();
    let mut frame = 0;
    while frame < parameter("SAMPLE_FRAMES") {
        let drawn = create_swapchain(&surface).and_then(|swapchain| draw_until_stale(&swapchain, &mut frame));
        match drawn {
            Err(_) if has(Flaw::QuitsSilently) => return,
            Ok(()) | Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => {}
            Err(error) => panic!("cannot go on: {error}"),
        }
    }
}

fn create_swapchain<'a>(surface: &'a Surface) -> VkResult<Swapchain<'a>> {
    let gpu = surface.gpu;
    let mut capabilities = surface.capabilities()?;
    while capabilities.max_image_extent.width == 0 {
        std::thread::sleep(Duration::from_millis(5));
        capabilities = surface.capabilities()?;
    }
    let extent = match capabilities.current_extent {
        vk::Extent2D { width: u32::MAX, .. } => vk::Extent2D { width: 64, height: 48 },
        extent => extent,
    };
    // SAFETY: the surface is live.
    let formats = unsafe { gpu.surfaces.get_physical_device_surface_formats(gpu.physical, surface.handle) }?;
    let format = if has(Flaw::AssumesBgra) { vk::Format::B8G8R8A8_UNORM } else { formats[0].format };
    let alpha = 1 << capabilities.supported_composite_alpha.as_raw().trailing_zeros();
    let swapchain = surface.swapchain(extent, |info| {
        info.image_format(format)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(capabilities.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(alpha))
    })?;
    assert!(!has(Flaw::AssumesImageCount) || swapchain.images.len() == capabilities.min_image_count as usize);
    Ok(swapchain)
}

const FRAGMENT: &str = "
    layout(push_constant) uniform Frame { float number; };
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(uv, 0.5 + 0.5 * sin(number + 20.0 * length(uv - 0.4)), 1.0); }";

fn draw_until_stale(swapchain: &Swapchain, frame: &mut u32) -> VkResult<()> {
    let gpu = swapchain.gpu;
    while *frame < parameter("SAMPLE_FRAMES") {
        if has(Flaw::ReusesSemaphore) && *frame == 4 {
            acquire_until_optimal(swapchain)?;
        }
        let drawn = swapchain.frame(|commands, image| {
            let target = gpu.target_on(*image, TargetSpec::COLOR);
            let pipeline = gpu.graphics(&target, gpu.bindings(&[]), Graphics::new(Graphics::FULL_SCREEN, FRAGMENT));
            commands.pass(&target, [0.0; 4], || {
                commands.bind(&pipeline);
                commands.push(&pipeline, &[*frame as f32]);
                commands.draw(3, 1);
            });
        });
        *frame += u32::from(drawn.is_ok());
        match drawn {
            Ok(false) => {}
            Ok(true) if has(Flaw::AbortsOnSuboptimal) => std::process::abort(),
            Err(_) if has(Flaw::NeverRecreates) => std::thread::sleep(Duration::from_millis(20)),
            _ => return drawn.map(drop),
        }
    }
    Ok(())
}

/// Presents one blank frame, acquiring again with the same semaphore if the first image is suboptimal.
fn acquire_until_optimal(swapchain: &Swapchain) -> VkResult<()> {
    let gpu = swapchain.gpu;
    let (acquired, rendered) = (gpu.semaphore(), gpu.semaphore());
    // SAFETY: the handles are live. The second call breaks a rule on purpose, and the driver survives that.
    let acquire =
        || unsafe { gpu.swapchains.acquire_next_image(swapchain.handle, 1 << 30, acquired, vk::Fence::null()) };
    let (index, suboptimal) = acquire()?;
    if suboptimal {
        let _ = acquire();
    }
    gpu.submit(&[swapchain.record(index, |_, _| {})], &[acquired], &[rendered], vk::Fence::null())?;
    swapchain.present(index, &[rendered]).map(drop)
}
