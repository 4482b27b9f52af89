//! The one reader of the text files that users write, however their editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use vblank_guest::Threads;

use crate::Error;

/// Far above any real profile or script, and it ends the reading of a device such as `/dev/zero`.
const MAX_BYTES: u64 = 64 << 20;

/// Reads a file with [`decode`]. Errors name the file.
pub fn read(path: &Path) -> Result<String, Error> {
    let mut bytes = Vec::new();
    let text = match File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 > MAX_BYTES => Err(Error(format!("larger than {} MiB", MAX_BYTES >> 20))),
        Ok(_) => decode(&bytes),
        Err(error) => Err(Error(error.to_string())),
    };
    text.map_err(|error| error.within(path.display()))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, Error> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err(Error("this is UTF-32; save it as UTF-8".into())),
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(bytes, u16::from_be_bytes),
        _ => std::str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            let line = line_of(bytes, error.valid_up_to());
            Error(format!("line {line}: this is neither UTF-8 nor UTF-16; save it as UTF-8"))
        }),
    }?;
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Error> {
    let (pairs, rest) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>();
    text.ok().filter(|_| rest.is_empty()).ok_or_else(|| Error("this is broken UTF-16; save it as UTF-8".into()))
}

/// The line, from 1, that holds the byte at `offset`.
pub fn line_of(text: impl AsRef<[u8]>, offset: usize) -> usize {
    1 + text.as_ref().iter().take(offset).filter(|&&byte| byte == b'\n').count()
}

/// Parses a TOML document whose `version` key, 1 if absent, is at most `newest_version`. `T` must accept that key.
///
/// The version is read first, so that a newer file is refused for being newer and not for a key that it added.
pub fn parse_toml<T: DeserializeOwned + Send>(text: &str, newest_version: u32) -> Result<T, Error> {
    // The parser recurses over nested values, by more than the stack of an application's thread may hold.
    let parse = || parse_versioned(text, newest_version);
    Threads::PLAIN.run("vblank-toml", parse).unwrap_or_else(|_| parse())
}

fn parse_versioned<T: DeserializeOwned>(text: &str, newest_version: u32) -> Result<T, Error> {
    #[derive(Deserialize)]
    struct Header {
        version: Option<u32>,
    }

    if text.trim().is_empty() {
        return Err(Error("the file is empty; it needs at least `version = 1`".into()));
    }
    let explain = |error| explain(text, &error);
    let version = toml::from_str::<Header>(text).map_err(explain)?.version.unwrap_or(1);
    if !(1..=newest_version).contains(&version) {
        return Err(Error(format!("version {version} is unknown; the newest this release reads is {newest_version}")));
    }
    toml::from_str(text).map_err(explain)
}

fn explain(text: &str, error: &toml::de::Error) -> Error {
    let message = error.message().replace("expected u32", "expected a whole number");
    let Some(span) = error.span() else { return Error(message) };
    let line = line_of(text, span.start);
    // Web pages and word processors put these in, and an editor shows them much like the plain ones.
    let is_lookalike = |c: &char| matches!(c, '‘' | '’' | '“' | '”' | '\u{200b}') || c.is_whitespace() && !c.is_ascii();
    let code = text.lines().nth(line - 1).and_then(|line| line.split('#').next()).unwrap_or_default();
    let hint =
        code.chars().find(is_lookalike).map(|c| format!("; U+{:04X} is not a plain space or quote", u32::from(c)));
    Error(format!("line {line}: {message}{}", hint.unwrap_or_default()))
}
