//! Bytes to text, the same way for every file that we read.

use super::{Place, Problem};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::Path;

/// A file's bytes, or why they cannot be had.
pub(crate) fn bytes(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes));
    match read {
        Ok(len) if len as u64 > limit => Err(too_large(limit)),
        Ok(_) => Ok(bytes),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
            let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
            let mut names =
                std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
            let like = names.find(|name| path.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name)));
            let hint = like.map(|name| format!("; did you mean `{}`?", name.display()));
            Err(format!("there is no such file{}", hint.unwrap_or_default()))
        }
        Err(error) => Err(error.to_string()),
    }
}

/// Decodes by the byte-order mark if there is one; else as UTF-16 if every other byte is zero, as
/// UTF-8 if it is valid, and as Windows-1252 otherwise. Lines then end in a line feed alone.
pub(crate) fn decode(bytes: &[u8], place: &Place) -> Result<String, Problem> {
    let sample = &bytes[..bytes.len().min(400)];
    let mostly_zero = |offset: usize| {
        sample.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() * 3 > sample.len()
    };
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match () {
        () if mostly_zero(1) => (UTF_16LE, 0),
        () if mostly_zero(0) => (UTF_16BE, 0),
        () if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        () => (WINDOWS_1252, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // Old Windows programs end a file with Ctrl-Z.
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    match text.find(|c| c == '\0' || (malformed && c == char::REPLACEMENT_CHARACTER)) {
        Some(at) => {
            let place = place.line(text[..at].matches('\n').count() + 1);
            Err(place.problem(format!("this is not {} text; save the file as UTF-8", encoding.name())))
        }
        None => Ok(text),
    }
}

pub(crate) fn too_large(limit: u64) -> String {
    format!("it is larger than the limit of {} MB", limit >> 20)
}
