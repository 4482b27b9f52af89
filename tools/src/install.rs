//! `vblank install`, which also lays out the tarball and the Debian package.

use std::borrow::Cow;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use clap::ValueHint;
use clap_complete::Shell;
use vblank_harness::{Error, write_atomically};

use crate::libraries::{self, DRIVER, LIBRARY_FOLDER, TIME, XR_RUNTIME};
use crate::{Context, Result, manual, prepare_folder, print, status};

const COMMAND: &str = "bin/vblank";
const COMPLETIONS: [(Shell, &str); 3] = [
    (Shell::Bash, "share/bash-completion/completions/vblank"),
    (Shell::Zsh, "share/zsh/site-functions/_vblank"),
    (Shell::Fish, "share/fish/vendor_completions.d/vblank.fish"),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// Where to install (default: ~/.local, or /usr/local for root)
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    prefix: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<u8> {
    let prefix = arguments.prefix.clone().map_or_else(default_prefix, Ok)?;
    let files = files()?;
    prepare_folder(&prefix)?;
    for (name, bytes) in files {
        let path = prefix.join(&name);
        // A rename leaves running applications the old library; writing in place would crash them.
        write_atomically(&path, &bytes)?;
        let mode = if name == COMMAND { 0o755 } else { 0o644 };
        fs::set_permissions(&path, Permissions::from_mode(mode)).context(path.display())?;
        print(format!("{}\n", path.display()))?;
    }
    Ok(status::SUCCESS)
}

fn default_prefix() -> Result<PathBuf> {
    if libraries::user_id() == 0 {
        return Ok("/usr/local".into());
    }
    std::env::home_dir().map(|home| home.join(".local")).ok_or_else(|| Error("HOME is not set; pass --prefix".into()))
}

/// Every file, with its path below the prefix. A manifest comes after its library, so it never names a missing one.
fn files() -> Result<Vec<(String, Cow<'static, [u8]>)>> {
    let command = std::env::current_exe().and_then(fs::read).context("cannot read the command's own file")?;
    let mut files = vec![(COMMAND.to_owned(), command.into())];
    for library in [&DRIVER.library, &XR_RUNTIME.library, &TIME] {
        files.push((format!("{LIBRARY_FOLDER}/{}", library.file), library.bytes()?));
    }
    for loadable in [&DRIVER, &XR_RUNTIME] {
        files.push((loadable.manifest_path.into(), loadable.installed_manifest().into_bytes().into()));
    }
    files.extend(COMPLETIONS.map(|(shell, path)| (path.into(), manual::completions(shell).into())));
    files.extend(manual::pages()?.into_iter().map(|(name, text)| (format!("share/man/man1/{name}.1"), text.into())));
    files.push(("share/doc/vblank/copyright".into(), include_bytes!("../../LICENSE").into()));
    Ok(files)
}
