//! Images that the application reads back, which are its frames under `--source readback`.
//!
//! A command buffer counts its readbacks as it is recorded, so that a submission can number them on the application's
//! thread.

use ash::vk;
use vblank_harness::Picture;
use vblank_harness::frames::{self, Frame};
use vblank_raster::image::{Image, Plane};

use crate::recording::Cmd;

/// A box of an image that a command has just copied to where the host can read it.
#[derive(Clone, Copy)]
pub struct Readback(pub Plane);

impl Readback {
    pub fn of(image: Image, copy: &vk::BufferImageCopy) -> Self {
        Self(image.subplane(copy.image_subresource, copy.image_offset, copy.image_extent))
    }

    /// The box between two corners, which a blit may give in either order.
    pub fn between(image: Image, layers: vk::ImageSubresourceLayers, [a, b]: [vk::Offset3D; 2]) -> Self {
        let offset = vk::Offset3D { x: a.x.min(b.x), y: a.y.min(b.y), z: a.z.min(b.z) };
        let extent = vk::Extent3D { width: a.x.abs_diff(b.x), height: a.y.abs_diff(b.y), depth: a.z.abs_diff(b.z) };
        Self(image.subplane(layers, offset, extent))
    }

    /// Makes each of these a frame, if readbacks are frames.
    pub fn record(cmd: Cmd, readbacks: impl IntoIterator<Item = Self>) {
        if !frames::counts_readbacks() {
            return;
        }
        cmd.record(|stream| {
            readbacks.into_iter().try_for_each(|readback| {
                stream.readbacks += 1;
                stream.push(move |replay| {
                    replay.flush()?;
                    // SAFETY: the image outlives the pending command buffer, whose earlier commands have finished.
                    replay
                        .submission
                        .frames
                        .pop_front()
                        .into_iter()
                        .for_each(|frame| unsafe { readback.finish(frame) });
                    Ok(())
                })
            })
        });
    }

    /// # Safety
    /// The image is alive, and nothing is writing to the box.
    pub unsafe fn finish(self, mut frame: Frame) {
        frame.capture(|| {
            let snapshot = self.0.snapshot();
            let [width, height] = snapshot.size();
            let mut picture = Picture::black(width, height)?;
            if snapshot.has_alpha() {
                picture = picture.with_alpha()?;
            }
            // SAFETY: the image is alive, and nothing is writing to the box.
            unsafe { snapshot.write(picture.rgb.as_chunks_mut().0, picture.alpha.as_deref_mut().unwrap_or_default()) };
            Some(picture)
        });
    }
}
