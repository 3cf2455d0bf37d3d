//! The one place where input files are read and decoded.

use super::error::SpecError;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// A model with 2000 variables takes a tenth of this.
const MAX_FILE_SIZE: usize = 8 << 20;

pub(super) fn check_size(name: &str, bytes: usize) -> Result<(), SpecError> {
    if bytes > MAX_FILE_SIZE {
        Err(SpecError::plain(format!("{name} is larger than the limit of {} MB", MAX_FILE_SIZE >> 20)))
    } else {
        Ok(())
    }
}

/// The encoding that the bytes mark or betray, and the length of the mark.
fn detect(bytes: &[u8]) -> (&'static Encoding, usize) {
    let zeros = |offset: usize| bytes.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    Encoding::for_bom(bytes).unwrap_or_else(|| match () {
        () if 4 * zeros(1) > bytes.len() => (UTF_16LE, 0),
        () if 4 * zeros(0) > bytes.len() => (UTF_16BE, 0),
        () if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        () => (WINDOWS_1252, 0),
    })
}

pub(crate) struct Decoded {
    pub text: String,
    /// Set if the encoding had to be guessed. Other code pages look like Windows-1252.
    pub doubt: Option<String>,
}

pub(crate) fn read_text(path: &Path) -> Result<Decoded, SpecError> {
    let (name, mut bytes) = (path.display().to_string(), Vec::new());
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| SpecError::plain(format!("cannot read {name}: {error}")))?;
    check_size(&name, bytes.len())?;
    let (encoding, mark) = detect(&bytes);
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .filter(|text| !text.trim_end_matches('\0').contains('\0'));
    let text = text.ok_or_else(|| {
        SpecError::plain(format!("{name} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8"))
    })?;
    let doubt = std::str::from_utf8(&bytes).err().filter(|_| encoding == WINDOWS_1252).map(|error| {
        let line = 1 + bytes[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
        format!("{name}:{line} is not UTF-8, so the file was read as Windows-1252; if that is wrong, save it as UTF-8")
    });
    // Old editors end a file with Ctrl-Z, and lines with a lone carriage return.
    Ok(Decoded { text: text.trim_end_matches(['\0', '\u{1a}']).replace("\r\n", "\n").replace('\r', "\n"), doubt })
}
