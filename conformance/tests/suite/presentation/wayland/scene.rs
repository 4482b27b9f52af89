//! The state of the test compositor's one surface, and its display.

use std::collections::VecDeque;
use std::fs::File;
use std::mem;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use vblank_conformance::Picture;
use wayland_protocols::wp::presentation_time::server::wp_presentation_feedback::{Kind, WpPresentationFeedback};
use wayland_server::Resource;
use wayland_server::protocol::{wl_buffer, wl_callback, wl_output, wl_shm};

use super::{SECOND, clock_now};

/// The compositor's clock. It is far from `CLOCK_MONOTONIC`, so that a time which is not converted shows.
pub const CLOCK: libc::clockid_t = libc::CLOCK_REALTIME;
pub const REFRESH: u64 = 6_944_444;

/// What one commit carries.
#[derive(Default)]
pub struct Update {
    pub buffer: Option<wl_buffer::WlBuffer>,
    pub damage: Vec<[i32; 4]>,
    pub callbacks: Vec<wl_callback::WlCallback>,
    pub feedback: Vec<WpPresentationFeedback>,
    pub sets_barrier: bool,
    pub waits_for_barrier: bool,
    pub timestamp: u64,
}

/// What the compositor has seen, and how it behaves.
#[derive(Default)]
pub struct Scene {
    /// A hidden surface gets no frame callbacks and no feedback, and its barriers are ignored.
    pub is_hidden: bool,
    /// A hoarding compositor releases no buffer.
    pub is_hoarding: bool,
    /// Whether vblanks come only when the test says, and not after each commit.
    pub is_stepped: bool,
    pub commits: usize,
    pub damage: Vec<[i32; 4]>,
    pub callbacks: Vec<wl_callback::WlCallback>,
    pub transform: Option<wl_output::Transform>,
    pub tears: bool,
    /// The interfaces of the objects that extend the surface.
    pub extensions: Vec<&'static str>,
    pub pending: Update,
    /// Committed, and waiting for a barrier or a time.
    pub queue: VecDeque<Update>,
    has_barrier: bool,
    feedback: Vec<WpPresentationFeedback>,
    /// Kept until it is replaced, as a compositor that reads in place does.
    current: Option<wl_buffer::WlBuffer>,
}

pub struct Pixels {
    pub file: Arc<File>,
    pub size: [u32; 2],
    pub stride: u32,
    pub format: wl_shm::Format,
}

impl Scene {
    pub fn format(&self) -> Option<wl_shm::Format> {
        Some(self.current.as_ref()?.data::<Pixels>()?.format)
    }

    /// What the current buffer holds now.
    pub fn picture(&self) -> Option<Picture> {
        let Pixels { file, size, stride, format } = self.current.as_ref()?.data()?;
        let mut bytes = vec![0; (stride * size[1]) as usize];
        file.read_exact_at(&mut bytes, 0).unwrap();
        Some(Picture::from_fn(size[0], size[1], |x, y| {
            let [first, green, third, alpha] = bytes.as_chunks().0[(y * stride / 4 + x) as usize];
            match format {
                wl_shm::Format::Argb8888 => [third, green, first, alpha],
                wl_shm::Format::Xrgb8888 => [third, green, first, 255],
                _ => [first, green, third, 255],
            }
        }))
    }

    /// A second object of one kind is a protocol error.
    pub fn extend(&mut self, interface: &'static str) {
        assert!(!self.extensions.contains(&interface), "the surface already has a {interface}");
        self.extensions.push(interface);
    }

    pub fn commit(&mut self) {
        self.commits += 1;
        self.queue.push_back(mem::take(&mut self.pending));
        self.apply(clock_now(CLOCK));
        if !self.is_hidden && !self.is_stepped {
            self.vblank(clock_now(CLOCK));
        }
    }

    /// Shows the latest update that is due by `time`.
    pub fn vblank(&mut self, time: u64) {
        self.apply(time);
        let (seconds, nanoseconds) = (time / SECOND, (time % SECOND) as u32);
        for feedback in self.feedback.drain(..) {
            feedback.presented((seconds >> 32) as u32, seconds as u32, nanoseconds, REFRESH as u32, 0, 0, Kind::Vsync);
        }
        self.callbacks.drain(..).for_each(|callback| callback.done(0));
        self.has_barrier = false;
    }

    fn apply(&mut self, time: u64) {
        while let Some(update) = self.queue.pop_front_if(|update| {
            update.timestamp <= time && !(update.waits_for_barrier && self.has_barrier && !self.is_hidden)
        }) {
            self.has_barrier |= update.sets_barrier;
            self.damage = update.damage;
            self.callbacks.extend(update.callbacks);
            mem::replace(&mut self.feedback, update.feedback).iter().for_each(WpPresentationFeedback::discarded);
            let replaced = mem::replace(&mut self.current, update.buffer);
            assert!(replaced != self.current, "a buffer was committed again before its release");
            replaced.filter(|_| !self.is_hoarding).inspect(|buffer| buffer.release());
        }
    }
}
