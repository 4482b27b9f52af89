//! Sends frames to an X server by the cheapest way that works: it reads the image in place, or a converted copy in
//! shared memory, or the pixels go down the socket.
//!
//! They go straight to the window unless a pixmap is needed between: for the Present extension, or for incremental
//! presents. The server forgets what a covered window showed and tells only the application, so after each the whole
//! window is drawn again, from the pixmap.

use std::sync::Arc;

use ash::vk::{Extent2D, Offset2D, Rect2D};
use vblank_guest::info;

use super::drawable::Drawable;
use super::present::Present;
use super::segment::{Segment, can_share};
use super::server::{Timeout, XError, XResult};
use crate::backend::{Config, Opened, Output};
use crate::pixels::{Appearance, Composer};
use crate::state::{Outcome, Show, Vblanks};
use crate::{Damage, Memory, Nanos, Result};

pub fn open(drawable: Drawable, config: Config) -> Result<Opened> {
    let (appearance, encoding) = (config.appearance, drawable.visual.encoding);
    let present = if config.follows_display { Present::new(&drawable.server, drawable.window)? } else { None };
    let present = present.map(Arc::new);
    let mut output = X11Output {
        appearance,
        composer: Composer::new(appearance, encoding),
        can_share: can_share(&drawable.server)?,
        segments: Vec::new(),
        staging: None,
        last_extent: None,
        unsent: Vec::new(),
        present: present.clone(),
        hidden_period: config.hidden_period,
        drawable,
    };
    if !output.can_share {
        info!("the X server cannot share memory, so frames go through its socket");
    }
    let shared = if appearance.suits(encoding) { output.share_images(config.image_count)? } else { None };
    let images = shared.map_or_else(|| config.private_images(), Ok)?;
    let vblanks = present.as_ref().map(|_| Vblanks::External { takes_targets: false });
    Ok(Opened { images, output: Some(Box::new(output)), events: present.map(|present| present as _), vblanks })
}

/// A window's worth of converted pixels.
struct Staging {
    memory: Memory,
    segment: Segment,
    extent: Extent2D,
}

struct X11Output {
    appearance: Appearance,
    composer: Composer,
    can_share: bool,
    /// One for each image, or none.
    segments: Vec<Segment>,
    staging: Option<Staging>,
    last_extent: Option<Extent2D>,
    /// What the window still lacks of the latest frame.
    unsent: Vec<Rect2D>,
    present: Option<Arc<Present>>,
    hidden_period: Nanos,
    /// Dropped after the segments.
    drawable: Drawable,
}

impl X11Output {
    /// `None` if sharing fails, after which it is not tried again.
    fn share(&mut self, size: usize, timeout: Timeout) -> XResult<Option<(Memory, Segment)>> {
        let shared = if self.can_share { Segment::new(&self.drawable.server, size, timeout)? } else { None };
        self.can_share = shared.is_some();
        Ok(shared)
    }

    fn share_images(&mut self, count: usize) -> XResult<Option<Vec<Memory>>> {
        let shared = (0..count).map(|_| self.share(self.appearance.layout.size, Timeout::Long));
        let Some((images, segments)) = shared.collect::<XResult<Option<_>>>()? else { return Ok(None) };
        self.segments = segments;
        Ok(Some(images))
    }

    /// The parts of the window that `frame` changes, in the order in which they are to be sent.
    fn plan(&mut self, frame: &Show, shown: Extent2D) {
        let is_resized = self.last_extent.replace(shown) != Some(shown);
        self.unsent = match self.unsent.first() {
            _ if is_resized => self.appearance.changed_rects(&Damage::Everything, shown),
            None => self.appearance.changed_rects(&frame.damage, shown),
            Some(_) if frame.image.is_none() => return,
            // On a link that stalls in every frame, the bottom would never be reached from the top.
            Some(stalled) => wrapping_from(stalled.offset.y as u32, shown),
        };
    }

    fn send(&mut self, frame: &Show, pixels: &Memory, shown: Extent2D) -> XResult {
        self.drawable.server.check_responsive()?;
        let is_incremental = frame.damage != Damage::Everything && self.appearance.is_unmoved(shown);
        let needs_pixmap = self.present.is_some() || is_incremental || self.drawable.pixmap().is_some();
        if needs_pixmap && self.drawable.use_pixmap(shown)? {
            self.unsent = vec![shown.into()];
        }
        self.put(frame, pixels, shown)?;
        let (Some(present), Some(serial), Some(pixmap)) = (&self.present, frame.feedback, self.drawable.pixmap())
        else {
            return self.drawable.copy_to_window();
        };
        if present.is_busy() {
            self.drawable.copy_to_window().map(|()| present.report_unknown(serial))
        } else {
            present.show(pixmap, serial, frame.tears)
        }
    }

    /// Sends what is [`Self::unsent`].
    fn put(&mut self, frame: &Show, pixels: &Memory, shown: Extent2D) -> XResult {
        let in_place = frame.image.and_then(|image| self.segments.get(image));
        if let Some(segment) = in_place.filter(|_| self.appearance.is_unmoved(shown)) {
            return self.drawable.put_shared(segment, self.appearance.layout.row_pitch, shown.height, &self.unsent);
        }
        // Four pixels are a whole number of any scanline unit, so the pitch can be given as a width.
        let row_pitch = self.drawable.visual.row_pitch(shown.width.next_multiple_of(4));
        if self.staging.as_ref().is_none_or(|staging| staging.extent != shown) {
            let shared = self.share(row_pitch * shown.height as usize, Timeout::Short)?;
            self.staging = shared.map(|(memory, segment)| Staging { memory, segment, extent: shown });
        }
        let Some(staging) = &self.staging else {
            return self.drawable.put_bands(&self.composer, pixels, shown, &mut self.unsent);
        };
        self.unsent.iter().for_each(|&rect| self.composer.draw_to(pixels, shown, rect, &staging.memory, row_pitch));
        self.drawable.put_shared(&staging.segment, row_pitch, shown.height, &self.unsent)
    }
}

/// The whole window: from `row` down, and then the rows above.
fn wrapping_from(row: u32, Extent2D { width, height }: Extent2D) -> Vec<Rect2D> {
    let rows =
        |top: u32, height| Rect2D { offset: Offset2D { x: 0, y: top as i32 }, extent: Extent2D { width, height } };
    [rows(row, height - row), rows(0, row)].into_iter().filter(|rect| rect.extent.height != 0).collect()
}

impl Output for X11Output {
    fn pace(&mut self) -> Result {
        self.present.iter().for_each(|present| present.pace(self.hidden_period));
        Ok(())
    }

    fn show(&mut self, frame: &Show, pixels: &Memory, shown: Extent2D) -> Result<Outcome> {
        self.plan(frame, shown);
        match self.send(frame, pixels, shown) {
            Err(XError::Unresponsive) => return Ok(Outcome::Deferred),
            answer => answer?,
        }
        self.unsent.clear();
        Ok(Outcome::Copied)
    }
}
