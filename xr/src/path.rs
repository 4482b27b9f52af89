//! Semantic paths and their numbers.

use std::collections::HashMap;
use std::ffi::c_char;
use std::sync::{Arc, Mutex};

use openxr_sys as xr;
use vblank_guest::{heap, lock};

use crate::error::{Result, fail};
use crate::ffi::{Out, OutArray, Text};
use crate::instance::with_instance;

#[derive(Default)]
pub struct Paths(Mutex<Table>);

#[derive(Default)]
struct Table {
    /// Path N is entry N - 1, since 0 is `XR_NULL_PATH`.
    texts: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, xr::Path>,
}

impl Paths {
    pub fn intern(&self, text: &str) -> xr::Path {
        let mut table = lock(&self.0);
        if let Some(&path) = table.numbers.get(text) {
            return path;
        }
        let text = Arc::<str>::from(text);
        table.texts.push(text.clone());
        let path = xr::Path::from_raw(table.texts.len() as u64);
        table.numbers.insert(text, path);
        path
    }

    pub fn text(&self, path: xr::Path) -> Result<Arc<str>> {
        match lock(&self.0).texts.get(path.into_raw().wrapping_sub(1) as usize) {
            Some(text) => Ok(text.clone()),
            None => fail!(ERROR_PATH_INVALID, "{} is not a path of this instance", path.into_raw()),
        }
    }
}

/// Whether `name` may stand between two slashes of a path.
pub fn is_well_formed_level(name: &str) -> bool {
    name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' | b'.'))
        && name.bytes().any(|byte| byte != b'.')
}

fn is_well_formed(path: &str) -> bool {
    let has_good_levels = path.strip_prefix('/').is_some_and(|levels| levels.split('/').all(is_well_formed_level));
    has_good_levels && path.len() < xr::MAX_PATH_LENGTH
}

pub extern "system" fn from_string(instance: xr::Instance, text: Text, path: Out<xr::Path>) -> xr::Result {
    with_instance("xrStringToPath", instance, |instance| {
        let text = text.get()?;
        if !is_well_formed(&text) {
            fail!(ERROR_PATH_FORMAT_INVALID, "{text:?} is not a well-formed path");
        }
        // The specification gives this command no XR_ERROR_OUT_OF_MEMORY.
        if heap::has_run_out() {
            fail!(ERROR_PATH_COUNT_EXCEEDED, "the process has no memory left");
        }
        path.set(instance.paths.intern(&text))
    })
}

pub extern "system" fn to_string(
    instance: xr::Instance,
    path: xr::Path,
    capacity: u32,
    count: Out<u32>,
    buffer: OutArray<c_char>,
) -> xr::Result {
    with_instance("xrPathToString", instance, |instance| {
        buffer.fill_text(capacity, &count, &instance.paths.text(path)?)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_well_formed_path_keeps_its_number_and_any_flaw_spoils_it(
            path in "(/[a-z0-9_.-]{0,9}[a-z0-9_-][.]?){1,9}",
            flaw in "//|/[.]{1,3}/|[^a-z0-9_./-]|a{255}",
            place in any::<prop::sample::Index>(),
        ) {
            prop_assert!(is_well_formed(&path) && !is_well_formed(&path[1..]) && !is_well_formed(&(path.clone() + "/")));
            let (before, after) = path.split_at(place.index(path.len() + 1));
            prop_assert!(!is_well_formed(&[before, &flaw, after].concat()));

            let paths = Paths::default();
            let numbers = [&path[..], "/other.", &path].map(|text| paths.intern(text));
            prop_assert!(numbers[0] == numbers[2] && *paths.text(numbers[0]).unwrap() == path);
        }
    }
}
