//! Compares one frame with its golden image.

use std::path::Path;

use vblank_harness::Picture;

use crate::Result;
use crate::report::{Case, Figure, Grade};

const HIGHLIGHT: [u8; 3] = [255, 0, 160];

pub struct Comparison {
    expected: Option<Picture>,
    actual: Option<Picture>,
}

pub fn missing(name: &str) -> Case {
    Case::new(name, Grade::Failed, "missing", "the application did not make this frame")
}

impl Comparison {
    /// Either file may be absent.
    pub fn load(expected: &Path, actual: &Path) -> Result<Self> {
        let load = |path: &Path| path.symlink_metadata().is_ok().then(|| Picture::load(path)).transpose();
        Ok(Self { expected: load(expected)?, actual: load(actual)? })
    }

    pub fn judge(&self, name: &str, tolerance: u8) -> Case {
        let Some(actual) = &self.actual else { return missing(name) };
        let Some(expected) = &self.expected else {
            return Case::new(name, Grade::Failed, "no golden image", "record it with --update");
        };
        let size = |picture: &Picture| format!("{}x{}", picture.width, picture.height);
        if size(expected) != size(actual) {
            return Case::new(name, Grade::Failed, "differs", format!("is {}, not {}", size(actual), size(expected)));
        }
        let largest = distances(expected, actual).max().unwrap_or(0);
        let mut beyond = distances(expected, actual).enumerate().filter(|&(_, distance)| distance > tolerance);
        match beyond.next() {
            None if largest == 0 => Case::new(name, Grade::Passed, "matches", "exactly"),
            None => Case::new(name, Grade::Passed, "matches", format!("within {largest} of 255")),
            Some((first, _)) => {
                let (count, total, width) = (1 + beyond.count(), actual.pixels().len(), actual.width as usize);
                let (x, y) = (first % width, first / width);
                let detail = format!("{count} of {total} pixels, by up to {largest} of 255, first at x {x}, y {y}");
                Case::new(name, Grade::Failed, "differs", detail)
            }
        }
    }

    /// The pictures for the report. Of equal ones, one is enough.
    pub fn figures(&self, tolerance: u8) -> Vec<Figure> {
        let figure = |caption, picture: &Option<Picture>| Figure {
            caption,
            png: picture.as_ref().and_then(|picture| picture.encode().ok()),
        };
        if self.expected == self.actual {
            return vec![figure("Expected and actual", &self.actual)];
        }
        let difference = self.difference(tolerance);
        vec![figure("Expected", &self.expected), figure("Actual", &self.actual), figure("Difference", &difference)]
    }

    /// The golden image in dim grey, with the pixels that differ highlighted.
    fn difference(&self, tolerance: u8) -> Option<Picture> {
        let (expected, actual) = (self.expected.as_ref()?, self.actual.as_ref()?);
        let (width, height) = (expected.width, expected.height);
        let pixels = expected.pixels().iter().zip(distances(expected, actual)).flat_map(|(pixel, distance)| {
            if distance > tolerance { HIGHLIGHT } else { [pixel.iter().map(|channel| channel / 9).sum(); 3] }
        });
        ((width, height) == (actual.width, actual.height)).then(|| Picture {
            width,
            height,
            rgb: pixels.collect(),
            alpha: None,
        })
    }
}

/// For each pixel, the largest difference of a channel. Alpha counts if the frame has it.
fn distances(expected: &Picture, actual: &Picture) -> impl Iterator<Item = u8> {
    expected.pixels().iter().zip(actual.pixels()).enumerate().map(|(index, (a, b))| {
        let expected_alpha = expected.alpha.as_ref().map_or(u8::MAX, |alpha| alpha[index]);
        let alpha = actual.alpha.as_ref().map_or(0, |alpha| alpha[index].abs_diff(expected_alpha));
        a[0].abs_diff(b[0]).max(a[1].abs_diff(b[1])).max(a[2].abs_diff(b[2])).max(alpha)
    })
}
