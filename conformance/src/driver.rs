//! The drivers that a program can be run on.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::product;

/// A current Vulkan loader, from Debian's `chromium-common`.
pub const NEWER_LOADER: &str = "/usr/lib/chromium/libvulkan.so.1";

const SWIFTSHADER_MANIFEST: &str = "/usr/lib/chromium/vk_swiftshader_icd.json";

/// A Vulkan driver, as the loader finds it.
#[derive(Clone, Debug)]
pub struct Driver {
    manifest: PathBuf,
}

impl Driver {
    /// The built vblank, unless `CONFORMANCE_DRIVER` names another driver to try the tests themselves on.
    pub fn under_test() -> Self {
        let name = env::var("CONFORMANCE_DRIVER").unwrap_or_else(|_| "vblank".into());
        Self::named(&name).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Mesa's software driver, the reference for pictures and speed.
    pub fn lavapipe() -> Self {
        Self::named("lavapipe").unwrap_or_else(|error| panic!("{error}"))
    }

    /// Takes `vblank`, `lavapipe`, `swiftshader`, or the path of a manifest or of a driver library.
    pub fn named(name: &str) -> Result<Self, String> {
        let (path, remedy) = match name {
            "vblank" => (product::build_folder().join("libvulkan_vblank.so"), "run `cargo build` first"),
            "lavapipe" => (lavapipe_manifest(), "install mesa-vulkan-drivers"),
            "swiftshader" => (SWIFTSHADER_MANIFEST.into(), "install chromium-common"),
            path => (path.into(), "give vblank, lavapipe, swiftshader, a manifest or a library"),
        };
        let path = fs::canonicalize(&path).map_err(|error| format!("{}: {error}; {remedy}", path.display()))?;
        let is_manifest = path.extension().is_some_and(|extension| extension == "json");
        Ok(Self { manifest: if is_manifest { path } else { write_manifest(&path) } })
    }

    /// The value for `VK_ICD_FILENAMES`.
    pub fn manifest(&self) -> &Path {
        &self.manifest
    }
}

/// Debian has shipped the manifest both with and without the architecture in its name.
fn lavapipe_manifest() -> PathBuf {
    let plain = PathBuf::from("/usr/share/vulkan/icd.d/lvp_icd.json");
    if plain.exists() { plain } else { plain.with_extension(format!("{}.json", env::consts::ARCH)) }
}

fn write_manifest(library: &Path) -> PathBuf {
    let library = library.to_string_lossy().replace('\\', "\\\\").replace('"', "\\\"");
    let text = format!(
        r#"{{"file_format_version": "1.0.0", "ICD": {{"library_path": "{library}", "api_version": "1.4.0"}}}}"#
    );
    product::cached(&text, "json", |path| fs::write(path, &text).expect("a writable manifest"))
}
