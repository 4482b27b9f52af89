//! What the application's file says about it.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Whether `program` is a 64-bit ELF file with no `PT_INTERP` header, into which nothing can be preloaded.
pub fn is_static(program: &OsStr) -> bool {
    let has_folder = program.as_encoded_bytes().contains(&b'/');
    let folders = std::env::var_os("PATH").filter(|_| !has_folder).unwrap_or_default();
    let path = std::env::split_paths(&folders).map(|folder| folder.join(program)).find(|path| path.is_file());
    path.and_then(|path| lacks_interpreter(&path)).unwrap_or(false)
}

/// The offsets are those of `Elf64_Ehdr` in elf(5).
fn lacks_interpreter(path: &Path) -> Option<bool> {
    let file = File::open(path).ok()?;
    let field = |offset: u64, size: usize| {
        let mut bytes = [0; 8];
        file.read_exact_at(&mut bytes[..size], offset).ok().map(|()| u64::from_le_bytes(bytes))
    };
    field(0, 5).filter(|start| start.to_le_bytes().starts_with(b"\x7fELF\x02"))?;
    let (first, size, count) = (field(32, 8)?, field(54, 2)?, field(56, 2)?);
    Some((0..count).all(|index| field(first.saturating_add(index * size), 4) != Some(libc::PT_INTERP.into())))
}
