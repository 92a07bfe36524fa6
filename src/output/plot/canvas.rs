//! Pixels: text and strokes on a canvas, and the picture that it becomes.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::{Error, Result};

/// Strokes are drawn this many times too large and then averaged down, which smooths them.
const OVERSAMPLE: usize = 2;
const FONT: &str = "vlamp";

pub(super) type Rgb = [u8; 3];
pub(super) type Point = [f64; 2];

pub(super) const INK: Rgb = [40, 40, 40];

/// Which end of a text lies at its position. It is always centred the other way.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and turned to read upward.
    Upright,
}

#[derive(Clone)]
pub(super) struct Picture {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Rgb>,
}

pub(super) struct Canvas(Picture);

fn style(size: f64) -> TextStyle<'static> {
    static REGISTERED: std::sync::Once = std::sync::Once::new();
    // If the embedded font were unreadable, drawing the first text would say so.
    REGISTERED
        .call_once(|| drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())));
    (FONT, size * OVERSAMPLE as f64).into_font().color(&RGBColor(INK[0], INK[1], INK[2]))
}

fn scaled(point: Point) -> (i32, i32) {
    point.map(|value| (value.clamp(-1e4, 1e4) * OVERSAMPLE as f64).round() as i32).into()
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("cannot draw a figure: {cause}"))
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        let width = width * OVERSAMPLE;
        let height = height * OVERSAMPLE;
        Self(Picture { width, height, pixels: vec![[255; 3]; width * height] })
    }

    fn backend(&mut self) -> BitMapBackend<'_> {
        BitMapBackend::with_buffer(
            self.0.pixels.as_flattened_mut(),
            (self.0.width as u32, self.0.height as u32),
        )
    }

    pub fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor) -> Result<()> {
        let (along, turn) = match anchor {
            Anchor::Start => (HPos::Left, FontTransform::None),
            Anchor::Middle => (HPos::Center, FontTransform::None),
            Anchor::End => (HPos::Right, FontTransform::None),
            Anchor::Upright => (HPos::Center, FontTransform::Rotate270),
        };
        self.backend()
            .draw_text(text, &style(size).transform(turn).pos(Pos::new(along, VPos::Center)), scaled(at))
            .map_err(failed)
    }

    pub fn text_width(text: &str, size: f64) -> f64 {
        style(size).font.box_size(text).map_or(0.0, |(width, _)| f64::from(width)) / OVERSAMPLE as f64
    }

    /// Stamps a square pen along the path, which unlike a mitred outline has no spikes at cusps.
    pub fn stroke(&mut self, points: &[Point], colour: Rgb, width: f64) {
        let pen = (width * OVERSAMPLE as f64).round() as i32;
        let picture = &mut self.0;
        for [from, to] in points.array_windows().map(|pair| pair.map(scaled)) {
            let steps = (to.0 - from.0).abs().max((to.1 - from.1).abs()).max(1);
            for step in 0..=steps {
                let x = from.0 + (to.0 - from.0) * step / steps - pen / 2;
                let y = from.1 + (to.1 - from.1) * step / steps - pen / 2;
                let columns = x.clamp(0, picture.width as i32) as usize
                    ..(x + pen).clamp(0, picture.width as i32) as usize;
                for row in y.max(0)..(y + pen).min(picture.height as i32) {
                    picture.pixels[row as usize * picture.width..][columns.clone()].fill(colour);
                }
            }
        }
    }

    pub fn finish(self) -> Picture {
        let large = &self.0;
        let width = self.0.width / OVERSAMPLE;
        let height = self.0.height / OVERSAMPLE;
        let mut pixels = Vec::with_capacity(width * height);
        for band in large.pixels.chunks(OVERSAMPLE * large.width) {
            pixels.extend((0..width).map(|x| {
                let block = (0..OVERSAMPLE * OVERSAMPLE)
                    .map(|at| band[at / OVERSAMPLE * large.width + x * OVERSAMPLE + at % OVERSAMPLE]);
                let sums = block.fold([0; 3], |sums, pixel| {
                    [0, 1, 2].map(|channel| sums[channel] + usize::from(pixel[channel]))
                });
                sums.map(|sum| (sum / (OVERSAMPLE * OVERSAMPLE)) as u8)
            }));
        }
        Picture { width, height, pixels }
    }
}

impl Picture {
    /// Equal pictures side by side, in rows of `columns`.
    pub fn tiled(parts: &[Self], columns: usize) -> Self {
        let each = &parts[0];
        let columns = columns.min(parts.len());
        let width = each.width * columns;
        let height = each.height * parts.len().div_ceil(columns);
        let mut whole = Self { width, height, pixels: vec![[255; 3]; width * height] };
        for (index, part) in parts.iter().enumerate() {
            for (y, row) in part.pixels.chunks(part.width).enumerate() {
                whole.pixels[(index / columns * each.height + y) * width + index % columns * each.width..]
                    [..row.len()]
                    .copy_from_slice(row);
            }
        }
        whole
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(self.pixels.as_flattened()))
            .map_err(failed)?;
        Ok(bytes)
    }
}

/// A looping GIF of pictures whose pixels are greys or among `colours`, of which there are at most 224.
pub(super) fn gif(
    colours: &[Rgb],
    size: [usize; 2],
    frames: impl Iterator<Item = Result<Picture>>,
) -> Result<Vec<u8>> {
    const GREYS: usize = 32;
    let greys = (0..GREYS).map(|level| [(level * 255 / (GREYS - 1)) as u8; 3]);
    let palette: Vec<Rgb> = greys.chain(colours.iter().copied()).collect();
    let mut sorted: Vec<(Rgb, u8)> = palette.iter().copied().zip(0..=u8::MAX).collect();
    sorted.sort();
    let [width, height] = size.map(|length| length as u16);
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, palette.as_flattened()).map_err(failed)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
    let frames: Vec<Vec<u8>> = frames
        .map(|picture| {
            let index = |pixel: &Rgb| {
                sorted
                    .binary_search_by_key(pixel, |entry| entry.0)
                    .map_or((usize::from(pixel[1]) * GREYS / 256) as u8, |at| sorted[at].1)
            };
            Ok(picture?
                .pixels
                .chunk_by(|a, b| a == b)
                .flat_map(|run| std::iter::repeat_n(index(&run[0]), run.len()))
                .collect())
        })
        .collect::<Result<_>>()?;
    // Hundredths of a second, for a loop of about six seconds.
    let delay = (600 / frames.len().max(1)).clamp(5, 100) as u16;
    for indices in frames {
        encoder
            .write_frame(&gif::Frame {
                width,
                height,
                delay,
                buffer: indices.into(),
                ..gif::Frame::default()
            })
            .map_err(failed)?;
    }
    encoder.into_inner().map_err(failed)
}
