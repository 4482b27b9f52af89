//! A subpass or an instance of dynamic rendering, worked out while it is recorded.

use ash::vk;
use smallvec::SmallVec;
use vblank_raster::Targets;
use vblank_raster::image::Plane;

pub struct Rendering {
    pub targets: Targets,
    pub order: PassOrder,
    pub clears: SmallVec<[Clear; 3]>,
    pub resolves: SmallVec<[Resolve; 1]>,
    pub implicit_multisampling: Option<ImplicitMultisampling>,
}

/// What orders a pass beyond what the renderer finds from its attachments and shaders.
#[derive(Clone, Copy, Default)]
pub struct PassOrder {
    /// Its render pass has subpass dependencies. They count as barriers before and after each subpass.
    pub has_dependencies: bool,
    /// An attachment is linear, so a buffer may share its bytes ("Memory Aliasing").
    pub may_write_buffers: bool,
}

/// Multisampled rendering to single-sampled attachments.
#[derive(Clone, Copy)]
pub struct ImplicitMultisampling {
    pub samples: u32,
    /// For depth and for stencil.
    pub resolve_modes: [vk::ResolveModeFlags; 2],
}

impl ImplicitMultisampling {
    /// `None` unless the structure is there and enables it.
    pub fn new(
        info: Option<&vk::MultisampledRenderToSingleSampledInfoEXT>,
        resolve_modes: [vk::ResolveModeFlags; 2],
    ) -> Option<Self> {
        let info = info.filter(|info| info.multisampled_render_to_single_sampled_enable != vk::FALSE)?;
        Some(Self { samples: info.rasterization_samples.as_raw(), resolve_modes })
    }
}

/// How a colour attachment of a render pass is resolved ("Multisample Resolve Operations").
pub fn color_resolve_mode(plane: &Plane) -> vk::ResolveModeFlags {
    if plane.format.is_integer() { vk::ResolveModeFlags::SAMPLE_ZERO } else { vk::ResolveModeFlags::AVERAGE }
}

/// A load operation that clears.
#[derive(Clone, Copy)]
pub struct Clear {
    pub plane: Plane,
    /// The views that are cleared, or zero for all layers without multiview.
    pub view_mask: u32,
    pub value: vk::ClearValue,
}

/// A multisample resolve operation.
#[derive(Clone, Copy)]
pub struct Resolve {
    pub from: Plane,
    pub to: Plane,
    pub mode: vk::ResolveModeFlags,
}

/// Part of an attachment whose contents have become undefined.
#[derive(Clone, Copy)]
pub struct Undefined {
    pub plane: Plane,
    pub area: vk::Rect2D,
    pub layers: u32,
    /// The views in place of those layers, or zero without multiview.
    pub view_mask: u32,
}

impl Rendering {
    pub fn new(targets: Targets, order: PassOrder) -> Self {
        Self { targets, order, clears: SmallVec::new(), resolves: SmallVec::new(), implicit_multisampling: None }
    }

    /// Clears an attachment at the start, if there is one.
    pub fn clear(&mut self, plane: Option<Plane>, view_mask: u32, value: vk::ClearValue) {
        self.clears.extend(plane.map(|plane| Clear { plane, view_mask, value }));
    }

    /// Resolves an attachment at the end, if there are both planes and a mode.
    pub fn resolve(&mut self, from: Option<Plane>, to: Option<Plane>, mode: vk::ResolveModeFlags) {
        self.resolves.extend(from.zip(to).filter(|_| !mode.is_empty()).map(|(from, to)| Resolve { from, to, mode }));
    }
}
