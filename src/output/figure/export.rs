//! SVG, PNG and PDF, all set in the one font that is built into the program.

use super::font::{FONT, font_style};
use super::scene::Figure;
use resvg::{tiny_skia, usvg};
use std::io;

/// Pixels of a PNG for each pixel of the SVG: 300 dots per inch.
const PNG_SCALE: f32 = 300.0 / 96.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Svg,
    Png,
    Pdf,
}

impl Format {
    pub const ALL: [Self; 3] = [Self::Svg, Self::Png, Self::Pdf];

    pub fn extension(self) -> &'static str {
        match self {
            Self::Svg => "svg",
            Self::Png => "png",
            Self::Pdf => "pdf",
        }
    }
}

impl Figure {
    fn tree(&self) -> io::Result<usvg::Tree> {
        let mut options = usvg::Options { font_family: FONT.to_owned(), ..usvg::Options::default() };
        options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
        usvg::Tree::from_str(&self.svg(|_| String::new()), &options).map_err(io::Error::other)
    }

    /// With the glyphs that it uses.
    pub fn standalone_svg(&self) -> String {
        self.svg(font_style)
    }

    pub fn export(&self, format: Format) -> io::Result<Vec<u8>> {
        match format {
            Format::Svg => Ok(self.standalone_svg().into_bytes()),
            Format::Png => {
                let tree = self.tree()?;
                let size = tree.size().to_int_size().scale_by(PNG_SCALE);
                let mut pixels = size
                    .and_then(|size| tiny_skia::Pixmap::new(size.width(), size.height()))
                    .ok_or_else(|| io::Error::other("the picture is too large"))?;
                resvg::render(&tree, tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE), &mut pixels.as_mut());
                pixels.encode_png().map_err(io::Error::other)
            }
            Format::Pdf => svg2pdf::to_pdf(
                &self.tree()?,
                svg2pdf::ConversionOptions::default(),
                svg2pdf::PageOptions { dpi: 96.0 },
            )
            .map_err(|error| io::Error::other(error.to_string())),
        }
    }
}
