//! Checks the layers of a frame, and places them in the stage.

use std::f32::consts::FRAC_PI_2;
use std::sync::Arc;

use ash::vk;
use openxr_sys::{self as xr, CompositionLayerFlags as Flags};

use super::canvas::{Alpha, Shape};
use crate::error::{Result, fail};
use crate::extension::Extension;
use crate::pose::Pose;
use crate::script::{Device, Moment};
use crate::session::Session;
use crate::space::Space;
use crate::swapchain::{Slot, Swapchain};
use crate::system::MAX_LAYERS;
use crate::vulkan::Region;
use crate::vulkan::format::Encoding;
use crate::{clock, ffi};

/// One image that is shown: a quad, or one view of a projection.
pub struct Layer {
    pub slot: Arc<Slot>,
    pub region: Region,
    pub encoding: Encoding,
    pub alpha: Alpha,
    /// `None` when its space cannot be located.
    pub shape: Option<Shape>,
    /// Whether the left eye and the right see it.
    pub visible_to: [bool; 2],
}

pub struct Scene {
    pub eyes: [Pose; 2],
    /// From back to front.
    pub layers: Vec<Layer>,
}

impl Scene {
    /// # Safety
    /// The pointers in `info`, and in all that it leads to, are null or valid.
    pub unsafe fn read(session: &Session, info: &xr::FrameEndInfo) -> Result<Self> {
        let (moment, script) = (clock::moment(info.display_time)?, &session.instance.script);
        match info.environment_blend_mode {
            xr::EnvironmentBlendMode::OPAQUE => {}
            mode @ (xr::EnvironmentBlendMode::ADDITIVE | xr::EnvironmentBlendMode::ALPHA_BLEND) => {
                fail!(ERROR_ENVIRONMENT_BLEND_MODE_UNSUPPORTED, "the headset is OPAQUE, not {mode:?}")
            }
            mode => fail!(ERROR_VALIDATION_FAILURE, "{mode:?} is not an environment blend mode"),
        }
        if info.layer_count > MAX_LAYERS {
            fail!(ERROR_LAYER_LIMIT_EXCEEDED, "{} layers are more than {MAX_LAYERS}", info.layer_count);
        }
        let mut reader = Reader { session, moment, layers: Vec::new() };
        // SAFETY: `layers` has `layer_count` entries (VUID-XrFrameEndInfo-layers-parameter), each of the type it names.
        unsafe {
            for &layer in ffi::array(info.layers, info.layer_count)? {
                match layer.as_ref().map(|header| header.ty) {
                    Some(xr::CompositionLayerProjection::TYPE) => reader.projection(&*layer.cast())?,
                    Some(xr::CompositionLayerQuad::TYPE) => reader.quad(&*layer.cast())?,
                    Some(other) => fail!(ERROR_LAYER_INVALID, "{other:?} is neither a projection nor a quad layer"),
                    None => fail!(ERROR_LAYER_INVALID, "a layer is null"),
                }
            }
        }
        Ok(Self { eyes: script.headset.eyes(script.place(Device::Head, moment).pose), layers: reader.layers })
    }
}

struct Reader<'a> {
    session: &'a Session,
    moment: Moment,
    layers: Vec<Layer>,
}

impl Reader<'_> {
    /// # Safety
    /// As for [`Scene::read`].
    unsafe fn projection(&mut self, layer: &xr::CompositionLayerProjection) -> Result<()> {
        if layer.view_count != 2 {
            fail!(ERROR_VALIDATION_FAILURE, "a projection layer needs 2 views, not {}", layer.view_count);
        }
        // SAFETY: `views` has `view_count` entries (VUID-XrCompositionLayerProjection-views-parameter), which is 2.
        for (side, view) in unsafe { ffi::array(layer.views, 2) }?.iter().enumerate() {
            // SAFETY: `view` is a whole structure, and its chain is valid (VUID-XrCompositionLayerProjectionView-next-next).
            let depth = unsafe {
                ffi::check_type(view)?;
                ffi::find::<xr::CompositionLayerDepthInfoKHR>(view.next).map(|depth| &*depth)
            };
            if let Some(depth) = depth.filter(|_| self.session.instance.has(Extension::CompositionLayerDepth)) {
                self.check_depth(depth)?;
            }
            let xr::Fovf { angle_left, angle_right, angle_up, angle_down } = view.fov;
            if ![angle_left, angle_right, angle_up, angle_down].iter().all(|angle| angle.abs() < FRAC_PI_2) {
                fail!(ERROR_VALIDATION_FAILURE, "the angles of {:?} must be under a quarter turn", view.fov);
            }
            let shape = self.place(layer.space, view.pose)?.map(|pose| Shape::Projection(pose.rotation, view.fov));
            self.add(&view.sub_image, layer.layer_flags, shape, [side == 0, side == 1])?;
        }
        Ok(())
    }

    fn quad(&mut self, layer: &xr::CompositionLayerQuad) -> Result<()> {
        let visible_to = match layer.eye_visibility {
            xr::EyeVisibility::BOTH => [true, true],
            xr::EyeVisibility::LEFT => [true, false],
            xr::EyeVisibility::RIGHT => [false, true],
            other => fail!(ERROR_VALIDATION_FAILURE, "{other:?} is not an eye visibility"),
        };
        let shape = self.place(layer.space, layer.pose)?.map(|pose| Shape::Quad(pose, layer.size));
        self.add(&layer.sub_image, layer.layer_flags, shape, visible_to)
    }

    /// Depth would serve to reproject a late frame, and no frame here is late, so it is only checked.
    fn check_depth(&self, depth: &xr::CompositionLayerDepthInfoKHR) -> Result<()> {
        let swapchain = Swapchain::of(self.session, depth.sub_image.swapchain)?;
        swapchain.last_released()?;
        region(&swapchain, &depth.sub_image)?;
        let in_order = 0.0 <= depth.min_depth && depth.min_depth < depth.max_depth && depth.max_depth <= 1.0;
        if !in_order || depth.near_z == depth.far_z {
            fail!(ERROR_VALIDATION_FAILURE, "depth needs 0 <= minDepth < maxDepth <= 1, and nearZ different from farZ");
        }
        Ok(())
    }

    fn place(&self, space: xr::Space, pose: xr::Posef) -> Result<Option<Pose>> {
        let (space, pose) = (Space::of(self.session, space)?, Pose::checked(pose)?);
        Ok(space.place(self.moment).map(|space| space.pose * pose))
    }

    fn add(
        &mut self,
        image: &xr::SwapchainSubImage,
        flags: Flags,
        shape: Option<Shape>,
        visible_to: [bool; 2],
    ) -> Result<()> {
        let swapchain = Swapchain::of(self.session, image.swapchain)?;
        let (slot, region) = (swapchain.last_released()?, region(&swapchain, image)?);
        let is_cube = swapchain.info.flags.contains(vk::ImageCreateFlags::CUBE_COMPATIBLE);
        let Some(encoding) = swapchain.info.format.encoding.filter(|_| !is_cube) else {
            fail!(ERROR_LAYER_INVALID, "a layer needs a colour swapchain with one face");
        };
        let alpha =
            match (flags.contains(Flags::BLEND_TEXTURE_SOURCE_ALPHA), flags.contains(Flags::UNPREMULTIPLIED_ALPHA)) {
                (false, _) => Alpha::Ignored,
                (true, false) => Alpha::Premultiplied,
                (true, true) => Alpha::Straight,
            };
        let shape = shape.filter(|_| region.width > 0 && region.height > 0);
        self.layers.push(Layer { slot, region, encoding, alpha, shape, visible_to });
        Ok(())
    }
}

fn region(swapchain: &Swapchain, image: &xr::SwapchainSubImage) -> Result<Region> {
    let (xr::Rect2Di { offset, extent }, info, layer) = (image.image_rect, swapchain.info, image.image_array_index);
    let fits = |start: i32, length: i32, size: u32| start >= 0 && length >= 0 && start as u32 + length as u32 <= size;
    if !fits(offset.x, extent.width, info.width) || !fits(offset.y, extent.height, info.height) {
        fail!(
            ERROR_SWAPCHAIN_RECT_INVALID,
            "{:?} is not inside the {}x{} image",
            image.image_rect,
            info.width,
            info.height
        );
    }
    if layer >= info.layers {
        fail!(ERROR_VALIDATION_FAILURE, "imageArrayIndex is {layer} in a swapchain of {} layers", info.layers);
    }
    Ok(Region {
        x: offset.x as u32,
        y: offset.y as u32,
        width: extent.width as u32,
        height: extent.height as u32,
        layer,
    })
}
