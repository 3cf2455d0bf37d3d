//! The font of the pictures, as a subset that an SVG carries inside it.

use super::text::has_glyph;
use base64::Engine;
use std::collections::BTreeSet;
use std::sync::LazyLock;

pub const FONT: &str = "DejaVu Sans";
/// The report writes new tick labels when it zooms.
const ALWAYS_EMBEDDED: &str = "0123456789.e−";

/// Appends an edited copy of one table to an OpenType font, and points the font's directory at it.
fn edit_table(font: &mut Vec<u8>, tag: &[u8; 4], edit: impl FnOnce(&mut Vec<u8>)) -> Option<()> {
    let word = |bytes: &[u8]| bytes.iter().zip([24, 16, 8, 0]).map(|(&byte, shift)| u32::from(byte) << shift).sum();
    // A directory record is a tag, a checksum, an offset and a length.
    let record = 12 + 16 * font[12..].chunks(16).position(|record| record.starts_with(tag))?;
    let [offset, length]: [u32; 2] = [8, 12].map(|field| word(&font[record + field..]));
    let mut table = font.get(offset as usize..(offset + length) as usize)?.to_vec();
    edit(&mut table);
    font.resize(font.len().next_multiple_of(4), 0);
    let fields = [table.chunks(4).map(word).fold(0, u32::wrapping_add), font.len() as u32, table.len() as u32];
    font.splice(record + 4..record + 16, fields.into_iter().flat_map(u32::to_be_bytes));
    font.extend(table);
    Some(())
}

/// DejaVu Sans with two old-fashioned headers brought up to what `font_subset` reads.
static FONT_DATA: LazyLock<Option<Vec<u8>>> = LazyLock::new(|| {
    let mut font = dejavu::sans::regular().to_vec();
    // Version 2 adds five fields of two bytes, which may all be zero.
    edit_table(&mut font, b"OS/2", |table| {
        table[1] = 2;
        table.extend([0; 10]);
    })?;
    // The whole file's checksum is cleared, and the deprecated direction hint must be 2.
    edit_table(&mut font, b"head", |table| {
        table[8..12].fill(0);
        table[49] = 2;
    })?;
    Some(font)
});

/// A style element that carries the glyphs of `characters`.
pub fn font_style(characters: &BTreeSet<char>) -> String {
    let wanted = characters.iter().copied().chain(ALWAYS_EMBEDDED.chars()).filter(|&c| has_glyph(c)).collect();
    let subset = || Some(font_subset::Font::opentype(FONT_DATA.as_ref()?).ok()?.subset(&wanted).ok()?.to_opentype());
    subset().map_or_else(String::new, |bytes| {
        format!(
            "<style>@font-face{{font-family:\"{FONT}\";src:url(data:font/ttf;base64,{})}}</style>\n",
            base64::engine::general_purpose::STANDARD.encode(bytes)
        )
    })
}
