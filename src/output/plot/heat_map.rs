//! Pictures of a function of two axes, which are called x and v here, with a colour bar.

use super::axes::{Area, LABEL_SIZE, Scale, TICK_SIZE};
use super::canvas::{Anchor, Canvas, INK, Picture, Rgb};
use crate::Result;

/// Few enough to share a GIF's palette with the greys of the text.
const SHADES: usize = 224;

/// Values at the centres of equal cells, a row for each x.
pub(super) struct Samples {
    pub values: Vec<f64>,
    pub columns: usize,
}

impl Samples {
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// The mean over x at each v.
    pub fn mean(&self) -> Vec<f64> {
        (0..self.columns)
            .map(|column| {
                self.values[column..].iter().step_by(self.columns).sum::<f64>() / self.rows() as f64
            })
            .collect()
    }
}

pub(super) struct HeatMap {
    pub x: Scale,
    pub v: Scale,
    /// The part of the velocity grid that `v` shows, as fractions of the grid.
    pub shown: [f64; 2],
    pub colour: Scale,
    pub shades: Vec<Rgb>,
}

pub(super) fn shades(gradient: colorous::Gradient, reversed: bool) -> Vec<Rgb> {
    (0..SHADES)
        .map(|shade| {
            gradient.eval_rational(if reversed { SHADES - 1 - shade } else { shade }, SHADES).into_array()
        })
        .collect()
}

impl HeatMap {
    fn area([width, height]: [usize; 2]) -> Area {
        Area { left: 70, top: 40, width: width - 70 - 100, height: height - 40 - 56 }
    }

    /// The value at each pixel of an area: for each column of pixels, from the bottom up.
    fn at_pixels(&self, samples: &Samples, area: &Area) -> Vec<Vec<f64>> {
        let in_v = filters(samples.columns, self.shown, area.height);
        let column = |(first, weights): (usize, Vec<f64>)| {
            let mut line = vec![0.0; samples.columns];
            for (row, weight) in
                samples.values[first * samples.columns..].chunks(samples.columns).zip(weights)
            {
                line.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
            }
            let pixel = |(first, weights): &(usize, Vec<f64>)| {
                line[*first..].iter().zip(weights).map(|(value, weight)| value * weight).sum()
            };
            in_v.iter().map(pixel).collect()
        };
        filters(samples.rows(), [0.0, 1.0], area.width).into_iter().map(column).collect()
    }

    /// Adds to a picture of this map the lines along which some other samples are whole numbers.
    pub fn add_contours(&self, picture: &mut Picture, levels: &Samples) {
        let area = Self::area([picture.width, picture.height]);
        for (x, [column, next]) in self.at_pixels(levels, &area).array_windows().enumerate() {
            for (y, [own, above]) in column.array_windows().enumerate() {
                if own.floor() != above.floor() || own.floor() != next[y].floor() {
                    picture.pixels[(area.top + area.height - 1 - y) * picture.width + area.left + x] = INK;
                }
            }
        }
    }

    pub fn draw(&self, title: &str, samples: &Samples, [width, height]: [usize; 2]) -> Result<Picture> {
        let area = Self::area([width, height]);
        let bar = Area { left: area.left + area.width + 14, width: 16, ..area };
        let mut canvas = Canvas::new(width, height);
        area.frame(&mut canvas, title, &self.x, &self.v)?;
        bar.outline(&mut canvas);
        for (fraction, text) in self.colour.ticks(bar.height as f64 / 55.0) {
            let [across, down] = bar.at(1.0, fraction);
            canvas.stroke(&[[across, down], [across + 4.0, down]], INK, 1.0);
            canvas.text(&text, [across + 7.0, down], TICK_SIZE, Anchor::Start)?;
        }
        canvas.text(
            &self.colour.label,
            [bar.left as f64 + 4.0, bar.top as f64 - 18.0],
            LABEL_SIZE,
            Anchor::Start,
        )?;
        let mut picture = canvas.finish();
        let shade = |fraction: f64| self.shades[((fraction * SHADES as f64) as usize).min(SHADES - 1)];
        for (x, column) in self.at_pixels(samples, &area).into_iter().enumerate() {
            for (y, value) in column.into_iter().enumerate() {
                picture.pixels[(area.top + area.height - 1 - y) * width + area.left + x] =
                    shade(self.colour.fraction(value));
            }
        }
        for y in 0..bar.height {
            picture.pixels[(bar.top + y) * width + bar.left..][..bar.width]
                .fill(shade(1.0 - (y as f64 + 0.5) / bar.height as f64));
        }
        Ok(picture)
    }
}

/// For each pixel, its first sample and the weights of a tent filter. That interpolates a coarse
/// grid, and averages a fine one so that filaments do not alias.
fn filters(samples: usize, [from, to]: [f64; 2], pixels: usize) -> Vec<(usize, Vec<f64>)> {
    let pitch = (to - from) * samples as f64 / pixels as f64;
    let filter = |pixel: usize| {
        let centre =
            (from * samples as f64 + (pixel as f64 + 0.5) * pitch - 0.5).clamp(0.0, (samples - 1) as f64);
        let radius = pitch.max(1.0);
        let range =
            (centre - radius).ceil().max(0.0) as usize..=((centre + radius) as usize).min(samples - 1);
        let weights: Vec<f64> =
            range.clone().map(|sample| 1.0 - (sample as f64 - centre).abs() / radius).collect();
        let total: f64 = weights.iter().sum();
        (*range.start(), weights.into_iter().map(|weight| weight / total).collect())
    };
    (0..pixels).map(filter).collect()
}
