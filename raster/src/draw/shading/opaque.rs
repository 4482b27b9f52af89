//! Draws whose fragments hide the earlier ones. Their tests and their shader are routines of their own, so that a tile
//! can settle what is visible before it shades.

use std::sync::OnceLock;

use vblank_shader::{Backend, Routine};

use super::{FragmentKey, Interface, Varyings, fragment};
use crate::Counting;
use crate::utility::UtilityRoutines;

#[derive(Clone)]
pub struct Opaque {
    /// A bit for each colour attachment that the draw writes.
    pub attachments: u32,
    /// The key of the depth and stencil tests, if there are any.
    tests: Option<FragmentKey>,
    routine: OnceLock<&'static Routine>,
}

impl Opaque {
    /// If a draw is opaque, takes the tests out of its `key`.
    pub fn split_off(key: &mut FragmentKey, Interface { input, fragment, .. }: &Interface) -> Option<Self> {
        let is_written = |location: &usize| fragment.opaque_outputs >> location & 1 != 0;
        let written = || (0..key.colors.len()).filter(is_written).filter_map(|at| Some((at, key.colors[at]?)));
        let attachments = written().fold(0, |attachments, (location, _)| attachments | 1 << location);
        let drops_samples = key.multisample.alpha_to_coverage
            || key.multisample.sample_mask.count_ones() != key.multisample.samples as u32
            || key.lines.needs_strokes()
            || !input.clip_distances.is_empty();
        let is_opaque = attachments != 0
            && written().all(|(_, color)| color.replaces_pixel())
            && !drops_samples
            && (input.layer, input.viewport) == (None, None)
            && key.counting == Counting::default();
        is_opaque.then(|| {
            let (depth, stencil) = (key.depth.take(), key.stencil.take());
            let tests = FragmentKey {
                multisample: key.multisample,
                depth,
                stencil,
                reports_passes: true,
                ..Default::default()
            };
            Self {
                attachments,
                tests: (depth.is_some() || stencil.is_some()).then_some(tests),
                routine: OnceLock::new(),
            }
        })
    }

    /// The routine of the tests, which takes a [`FragmentCall`](super::FragmentCall) and fills its `passed`.
    #[inline]
    pub fn tests(&self, backend: Backend) -> Option<&'static Routine> {
        static ROUTINES: UtilityRoutines<FragmentKey> = UtilityRoutines::new("depth and stencil");
        let key = self.tests.as_ref()?;
        Some(self.routine.get_or_init(|| {
            ROUTINES.get(*key, backend, |b| {
                fragment::emit(b, key, None, &Varyings::default()).expect("only a shader can be invalid");
            })
        }))
    }
}
