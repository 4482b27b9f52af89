//! What `--poison` does to attachments: it overwrites what "Render Pass Load Operations", "Render Pass Store Operations"
//! and an initial layout of `UNDEFINED` leave undefined.

use ash::vk::{self, ImageAspectFlags as Aspects};

use crate::ffi::{Handle, Result};
use crate::image::view::ImageView;
use crate::queue::Undefined;
use crate::recording::CommandStream;

/// The aspects of one attachment that become undefined.
#[derive(Clone, Copy, Default)]
pub struct Discards {
    /// At the start, in the whole view.
    pub by_layout: Aspects,
    /// At the start and at the end, in the render area.
    pub by_load: Aspects,
    pub by_store: Aspects,
    /// The views that use the attachment, or zero without multiview.
    pub view_mask: u32,
}

impl Discards {
    /// Each pair is for colour or depth, and for stencil.
    pub fn new(
        layouts: [vk::ImageLayout; 2],
        loads: [vk::AttachmentLoadOp; 2],
        stores: [vk::AttachmentStoreOp; 2],
    ) -> Self {
        let aspects = |[first, stencil]: [bool; 2]| {
            let only_if = |is_set, aspects| if is_set { aspects } else { Aspects::empty() };
            only_if(first, Aspects::COLOR | Aspects::DEPTH) | only_if(stencil, Aspects::STENCIL)
        };
        Self {
            by_layout: aspects(layouts.map(|layout| layout == vk::ImageLayout::UNDEFINED)),
            by_load: aspects(loads.map(|load| load == vk::AttachmentLoadOp::DONT_CARE)),
            by_store: aspects(stores.map(|store| store == vk::AttachmentStoreOp::DONT_CARE)),
            view_mask: 0,
        }
    }

    /// Records the poison that comes before a pass, and keeps the rest for [`record_end`].
    pub fn record_begin(
        &self,
        stream: &mut CommandStream,
        view: Handle<ImageView>,
        area: vk::Rect2D,
        layers: u32,
    ) -> Result {
        for aspect in [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL] {
            let Some(plane) = view.plane(aspect) else { continue };
            let rendered = Undefined { plane, area, layers, view_mask: self.view_mask };
            if self.by_layout.contains(aspect) {
                record(stream, Undefined { plane, area: plane.area(), layers: plane.layers, view_mask: 0 })?;
            } else if self.by_load.contains(aspect) {
                record(stream, rendered)?;
            }
            stream.undefined_after_pass.extend(self.by_store.contains(aspect).then_some(rendered));
        }
        Ok(())
    }
}

pub fn record_end(stream: &mut CommandStream) -> Result {
    std::mem::take(&mut stream.undefined_after_pass).into_iter().try_for_each(|undefined| record(stream, undefined))
}

fn record(stream: &mut CommandStream, undefined: Undefined) -> Result {
    stream.push(move |replay| replay.poison(undefined))
}
