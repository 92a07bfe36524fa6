//! Turns the panels of a figure into the bytes of a PNG, an SVG or a GIF.

use std::collections::BTreeMap;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::{Error, Result};

/// Drawing units in one pixel of a figure. plotters takes whole coordinates only, so finer units make smoother lines.
pub(super) const PIXEL: u32 = 2;

pub(super) type Rgb = [u8; 3];
pub(super) type Area<B> = DrawingArea<B, Shift>;

/// The file format of still figures.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Format {
    Png,
    Svg,
}

impl Format {
    /// The format for a file: SVG if its name ends in `.svg`, and otherwise PNG.
    pub fn of(path: &Path) -> Self {
        if path.extension().is_some_and(|extension| extension == "svg") { Self::Svg } else { Self::Png }
    }

    /// The bytes of the PNG or SVG file of a figure, with its `panels` (charts or heat maps) laid out in a grid.
    pub fn render(self, panels: &[impl Panel]) -> Result<Vec<u8>> {
        match self {
            Self::Png => bitmap(panels)?.png(),
            Self::Svg => svg(panels),
        }
    }
}

/// A line chart or a heat map.
pub(crate) trait Panel {
    /// The most charts or heat maps that stand side by side in a figure.
    const COLUMNS: usize;

    /// The width and height in pixels of this chart or heat map.
    fn size(&self) -> [u32; 2];

    /// Draws a panel's lines and text, and returns the bitmaps, such as a heat map's colours, that are to be pasted over them.
    fn draw<B: DrawingBackend>(&self, area: &Area<B>, format: Format) -> DrawResult<Vec<Inset<'_>>, B>;
}

pub(crate) struct Bitmap {
    pub size: [u32; 2],
    /// The bitmap's pixels, row by row from the top.
    pub pixels: Vec<Rgb>,
}

/// A bitmap to paste into a figure, and the place of its upper left corner, in units of 1/`PIXEL` of a pixel.
pub(super) type Inset<'a> = (&'a Bitmap, (i32, i32));

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("cannot draw a figure: {cause}"))
}

/// The numbers of rows and columns in a figure's grid of charts or heat maps, and the figure's width and height in pixels.
fn layout<P: Panel>(panels: &[P]) -> ((usize, usize), [u32; 2]) {
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, P::COLUMNS) };
    let rows = panels.len().div_ceil(columns);
    let largest = |axis: usize| panels.iter().map(|panel| panel.size()[axis]).fold(0, u32::max);
    ((rows, columns), [columns as u32 * largest(0), rows as u32 * largest(1)])
}

fn draw_all(backend: impl DrawingBackend, panels: &[impl Panel], format: Format) -> Result<Vec<Inset<'_>>> {
    let root = backend.into_drawing_area();
    root.fill(&WHITE).map_err(failed)?;
    let mut insets = Vec::new();
    for (panel, area) in panels.iter().zip(root.split_evenly(layout(panels).0)) {
        insets.extend(panel.draw(&area, format).map_err(failed)?);
    }
    root.present().map_err(failed).map(|()| insets)
}

fn svg(panels: &[impl Panel]) -> Result<Vec<u8>> {
    let [width, height] = layout(panels).1;
    let units = (width * PIXEL, height * PIXEL);
    let mut drawing = String::new();
    for (bitmap, (x, y)) in draw_all(SVGBackend::with_string(&mut drawing, units), panels, Format::Svg)? {
        let [width, height] = bitmap.size.map(|length| length * PIXEL);
        drawing += &format!(
            r#"<image x="{x}" y="{y}" width="{width}" height="{height}" xlink:href="data:image/png;base64,{}"/>"#,
            STANDARD.encode(bitmap.png()?)
        );
    }
    // plotters escapes markup, but a species' name may also hold U+FFFE or U+FFFF, which XML forbids.
    let drawing = drawing.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" \
        height=\"{height}\" viewBox=\"0 0 {} {}\" stroke-linejoin=\"round\">\n{drawing}</svg>\n",
        units.0, units.1
    )
    .into_bytes())
}

/// Draws a figure at `PIXEL` times its resolution, and averages it down to its real size, which smooths the lines.
fn bitmap(panels: &[impl Panel]) -> Result<Bitmap> {
    const DOTS: usize = PIXEL as usize;
    let size @ [width, height] = layout(panels).1;
    let row = (width * PIXEL) as usize;
    let mut dots: Vec<Rgb> = vec![[0; 3]; row * (height * PIXEL) as usize];
    let backend = BitMapBackend::with_buffer(dots.as_flattened_mut(), (width * PIXEL, height * PIXEL));
    let insets = draw_all(backend, panels, Format::Png)?;
    let mean = |from_corner: &[Rgb]| {
        [0, 1, 2].map(|channel| {
            let levels = (0..DOTS * DOTS).map(|at| from_corner[at / DOTS * row + at % DOTS][channel]);
            (levels.map(usize::from).sum::<usize>() / (DOTS * DOTS)) as u8
        })
    };
    let mut pixels: Vec<Rgb> =
        dots.chunks(DOTS * row).flat_map(|band| (0..row).step_by(DOTS).map(|x| mean(&band[x..]))).collect();
    for (inset, (x, y)) in insets {
        BitMapBackend::with_buffer(pixels.as_flattened_mut(), size.into())
            .blit_bitmap((x / PIXEL as i32, y / PIXEL as i32), inset.size.into(), inset.pixels.as_flattened())
            .map_err(failed)?;
    }
    Ok(Bitmap { size, pixels })
}

impl Bitmap {
    fn png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0], self.size[1]);
        encoder.set_color(png::ColorType::Rgb);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(self.pixels.as_flattened()))
            .map_err(failed)?;
        Ok(bytes)
    }
}

/// A looping GIF. A pixel that is not among the `colours`, of which there are at most 224, becomes one of 32 greys.
pub(super) fn gif(
    colours: &[Rgb],
    size: [u32; 2],
    frames: impl ExactSizeIterator<Item = Result<impl Panel>>,
) -> Result<Vec<u8>> {
    const GREYS: usize = 32;
    let greys = (0..GREYS).map(|level| [(level * 255 / (GREYS - 1)) as u8; 3]);
    let palette: Vec<Rgb> = greys.chain(colours.iter().copied()).collect();
    let indices: BTreeMap<&Rgb, u8> = palette.iter().zip(0..=u8::MAX).collect();
    let index = |pixel: &Rgb| indices.get(pixel).copied().unwrap_or(pixel[1] / (256 / GREYS) as u8);
    let [width, height] = size.map(|length| length as u16);
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, palette.as_flattened()).map_err(failed)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
    // The delay between frames is in hundredths of a second, and makes a loop of about six seconds.
    let delay = (600 / frames.len().max(1)).clamp(5, 100) as u16;
    for frame in frames {
        let pixels = bitmap(&[frame?])?.pixels;
        let runs = pixels.chunk_by(|a, b| a == b);
        let buffer = runs.flat_map(|run| std::iter::repeat_n(index(&run[0]), run.len())).collect();
        encoder
            .write_frame(&gif::Frame { width, height, delay, buffer, ..Default::default() })
            .map_err(failed)?;
    }
    encoder.into_inner().map_err(failed)
}
