//! Finds the shared libraries, and gives the loaders manifests for them.

use std::borrow::Cow;
use std::ffi::OsString;
use std::fs::{self, DirBuilder};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use vblank_harness::{Error, Time, write_atomically};

use crate::{Context, Result, prepare_folder};

/// Where libraries are installed, below the prefix.
pub const LIBRARY_FOLDER: &str = "lib/vblank";

/// One of the shared libraries.
pub struct Library {
    pub file: &'static str,
    /// The library itself, in a command that `cargo install` built.
    embedded: Option<&'static [u8]>,
}

/// A library that a Khronos loader finds through a manifest.
pub struct Loadable {
    pub library: Library,
    /// Where its manifest is installed: three folders below the prefix.
    pub manifest_path: &'static str,
    /// The checkout's manifest.
    manifest: &'static str,
}

macro_rules! library {
    ($file:literal) => {
        Library {
            file: $file,
            #[cfg(embedded)]
            embedded: Some(include_bytes!(concat!(env!("LIBRARIES"), "/", $file))),
            #[cfg(not(embedded))]
            embedded: None,
        }
    };
    ($file:literal, $manifest_folder:literal, $manifest:literal) => {
        Loadable {
            library: library!($file),
            manifest_path: concat!($manifest_folder, "/", $manifest),
            manifest: include_str!(concat!("../../json/", $manifest)),
        }
    };
}

pub static DRIVER: Loadable = library!("libvulkan_vblank.so", "share/vulkan/icd.d", "vblank_icd.json");
pub static XR_RUNTIME: Loadable = library!("libopenxr_vblank.so", "share/openxr/1", "vblank_openxr.json");
pub static TIME: Library = library!("libvblank_time.so");

impl Library {
    /// The library's file near the command: in an installation, or in Cargo's target folder.
    fn nearby(&self) -> Result<PathBuf> {
        let command = std::env::current_exe().context("cannot find the command's own file")?;
        let folder = command.parent().unwrap_or(&command);
        // `cargo run` refreshes only the copy in deps.
        let folders = [folder.join("deps"), folder.to_owned(), folder.with_file_name(LIBRARY_FOLDER)];
        let found = folders.iter().map(|folder| folder.join(self.file)).find(|path| match self.embedded {
            Some(bytes) => holds(path, bytes),
            None => path.is_file(),
        });
        found.ok_or_else(|| {
            Error(format!(
                "{} is neither in {} nor in {}. In a checkout, run `cargo build --release`; \
                 to install from one, run `VBLANK_EMBED=1 cargo install --path tools`",
                self.file,
                folders[1].display(),
                folders[2].display()
            ))
        })
    }

    /// The library's file, unpacked into the cache if the command carries it.
    pub fn path(&self) -> Result<PathBuf> {
        match (self.nearby(), self.embedded) {
            (Err(_), Some(bytes)) => cache(self.file, bytes),
            (found, _) => found,
        }
    }

    pub fn bytes(&self) -> Result<Cow<'static, [u8]>> {
        if let Some(bytes) = self.embedded {
            return Ok(bytes.into());
        }
        let path = self.nearby()?;
        fs::read(&path).map(Cow::from).context(path.display())
    }
}

impl Loadable {
    /// The text of a manifest for the library in `folder`.
    fn manifest_for(&self, folder: &str) -> String {
        let folder = folder.replace('\\', r"\\").replace('"', "\\\"");
        self.manifest.replace("../target/release", &folder)
    }

    /// The text for [`Self::manifest_path`]. Its path is relative, so an installation can be moved.
    pub fn installed_manifest(&self) -> String {
        self.manifest_for(&format!("../../../{LIBRARY_FOLDER}"))
    }

    /// A manifest that outlives this process: the installed one, or else one in the cache.
    pub fn manifest(&self) -> Result<PathBuf> {
        let library = self.library.path()?;
        let folder = library.parent().unwrap_or(&library);
        let prefix = folder.ancestors().nth(2).filter(|_| folder.ends_with(LIBRARY_FOLDER));
        let installed = prefix.map(|prefix| prefix.join(self.manifest_path));
        if let Some(path) = installed.filter(|path| path.is_file() && is_listable(path)) {
            return Ok(path);
        }
        let folder = folder.to_str().ok_or_else(|| Error(format!("a manifest cannot name {folder:?}: not UTF-8")))?;
        cache(self.manifest_path.rsplit('/').next().unwrap_or_default(), self.manifest_for(folder).as_bytes())
    }
}

/// The variables that make the loaders choose the driver, and with `xr` the runtime, and that `time` needs.
pub fn selection(xr: bool, time: Time) -> Result<Vec<(String, OsString)>> {
    let driver = DRIVER.manifest()?.into_os_string();
    // Newer loaders prefer the first name; older ones know only the second.
    let mut variables = vec![("VK_DRIVER_FILES".into(), driver.clone()), ("VK_ICD_FILENAMES".into(), driver)];
    // wgpu hides drivers that Khronos has not certified, unless the application lets this variable say otherwise.
    variables.push(("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER".into(), "1".into()));
    if xr {
        variables.push(("XR_RUNTIME_JSON".into(), XR_RUNTIME.manifest()?.into()));
    }
    if time == Time::Frames {
        variables.push(("LD_PRELOAD".into(), preload_list()?));
        // Qt seeds its hash tables from the processor, which cannot be replaced, and lays out glyph atlases in their order.
        variables.push(("QT_HASH_SEED".into(), "0".into()));
    }
    Ok(variables)
}

/// `LD_PRELOAD` with the time library last, since a sanitizer's runtime must stay first.
fn preload_list() -> Result<OsString> {
    // The dynamic linker splits the list at spaces too, and has no way to quote them.
    let is_separator = |byte: &u8| b": ".contains(byte);
    let is_plain = |path: &Path| !path.as_os_str().as_bytes().iter().any(is_separator);
    let mut path = TIME.path()?;
    if !is_plain(&path) {
        let folder = cache_folder().ok().filter(|folder| is_plain(folder)).map_or_else(private_temporary_folder, Ok)?;
        path = cache_in(&folder, TIME.file, &TIME.bytes()?)?;
    }
    if !is_plain(&path) {
        return Err(Error(format!(
            "LD_PRELOAD cannot name {path:?}; set XDG_CACHE_HOME to a folder without spaces or colons"
        )));
    }
    let inherited = std::env::var_os("LD_PRELOAD").unwrap_or_default();
    let others = inherited
        .as_bytes()
        .split(is_separator)
        .filter(|entry| !entry.is_empty() && !entry.ends_with(TIME.file.as_bytes()));
    Ok(OsString::from_vec(others.chain([path.as_os_str().as_bytes()]).collect::<Vec<_>>().join(&b':')))
}

/// The Vulkan loader splits its variables at colons.
fn is_listable(path: &Path) -> bool {
    !path.as_os_str().as_encoded_bytes().contains(&b':')
}

fn holds(path: &Path, bytes: &[u8]) -> bool {
    fs::read(path).is_ok_and(|found| found == bytes)
}

fn cache(name: &str, bytes: &[u8]) -> Result<PathBuf> {
    cache_in(&cache_folder()?, name, bytes)
}

/// Keeps `bytes` in a folder named after them, so that releases never overwrite each other's files.
fn cache_in(folder: &Path, name: &str, bytes: &[u8]) -> Result<PathBuf> {
    let mut hasher = DefaultHasher::new();
    bytes.hash(&mut hasher);
    let path = folder.join(format!("{:016x}", hasher.finish())).join(name);
    if !holds(&path, bytes) {
        write_atomically(&path, bytes)?;
    }
    Ok(path)
}

fn cache_folder() -> Result<PathBuf> {
    let absolute = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let home = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
    let folder = home.map(|home| home.join("vblank"));
    folder
        .filter(|folder| is_listable(folder) && prepare_folder(folder).is_ok())
        .map_or_else(private_temporary_folder, Ok)
}

/// Containers often have no writable home. Code is loaded from here, so no other user may be able to write to it.
fn private_temporary_folder() -> Result<PathBuf> {
    let user = user_id();
    let folder = std::env::temp_dir().join(format!("vblank-{user}"));
    let _ = DirBuilder::new().mode(0o700).create(&folder);
    let found = fs::symlink_metadata(&folder).context(format_args!("cannot create {}", folder.display()))?;
    if found.is_dir() && found.uid() == user && found.mode() & 0o022 == 0 {
        Ok(folder)
    } else {
        Err(Error(format!("{} is not private to this user; set XDG_CACHE_HOME to a writable folder", folder.display())))
    }
}

pub fn user_id() -> u32 {
    // SAFETY: `geteuid` has no preconditions.
    unsafe { libc::geteuid() }
}
