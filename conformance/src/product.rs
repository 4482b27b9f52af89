//! Where the things under test are: the files that `cargo build` left for the profile of the running program.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::{Driver, Program};

/// The root of the checkout.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate is inside the workspace")
}

/// `target/debug` or `target/release`, whichever holds the running program.
pub fn build_folder() -> PathBuf {
    let mut folder = env::current_exe().expect("the path of this program");
    folder.pop();
    if folder.ends_with("deps") {
        folder.pop();
    }
    folder
}

/// A file that `cargo build` makes, such as `libopenxr_vblank.so`. `cargo test` alone does not refresh it.
pub fn built(name: &str) -> PathBuf {
    let path = build_folder().join(name);
    assert!(path.exists(), "{} is missing: run `cargo build` with the same profile first", path.display());
    path
}

/// The driver library.
pub fn library() -> PathBuf {
    built("libvulkan_vblank.so")
}

/// The `vblank` command, with no driver selected in its environment, since selecting one is its job.
pub fn vblank() -> Program {
    Program::without_driver(built("vblank"))
}

/// Something that `conformance/run` installs into `target`, or `conformance/aarch64` into `CONFORMANCE_TOOLS`.
pub fn tool(name: &str) -> PathBuf {
    let path = env::var_os("CONFORMANCE_TOOLS").map_or_else(|| repository().join("target"), PathBuf::from).join(name);
    assert!(path.exists(), "{} is missing: run `conformance/run --prepare`", path.display());
    path
}

/// The interpreter that has the packages of `conformance/requirements.txt`.
pub fn python_path() -> PathBuf {
    tool("python/bin/python")
}

/// A Python script, named relative to `conformance/`, on the driver under test.
pub fn python(script: &str) -> Program {
    python_without_driver(script).driver(&Driver::under_test())
}

pub fn python_without_driver(script: &str) -> Program {
    Program::without_driver(python_path())
        .arg(repository().join("conformance").join(script))
        .env("PYTHONDONTWRITEBYTECODE", "1")
        .env("WGPU_BACKEND_TYPE", "Vulkan")
}

/// A path under the build folder for what outlives a test: manifests, compiled shaders, pictures of failures.
pub fn artifact(name: &str) -> PathBuf {
    let path = build_folder().join("conformance").join(name);
    fs::create_dir_all(path.parent().expect("a joined path")).expect("a writable build folder");
    path
}

/// The artifact that `key` stands for. Unless an earlier run left it, `make` writes it to the path that it is given.
pub fn cached(key: &str, extension: &str, make: impl FnOnce(&Path)) -> PathBuf {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(key);
    let path = artifact(&format!("cache/{hash:016x}.{extension}"));
    if !path.exists() {
        // Renamed into place, because other tests may be making or reading the same file.
        let partial = tempfile::NamedTempFile::new_in(artifact("cache")).expect("a temporary file");
        make(partial.path());
        partial.persist(&path).expect("a writable build folder");
    }
    path
}
