//! Heat maps: a function of two variables as colours, beside a colour bar.

use plotters::prelude::*;

use super::axes::{BOTTOM, INK, LABEL_FONT, Scale, TOP, Ticks, draw_axes, draw_mesh, font};
use super::canvas::{Area, Bitmap, Format, Inset, PIXEL, Panel, Rgb};

/// The size in pixels of a heat map on its own, and of one among several.
pub(super) const LARGE: [u32; 2] = [760, 464];
pub(super) const SMALL: [u32; 2] = [520, 340];
const BAR_WIDTH: u32 = 16;
/// The number of colours in a heat map. They are few enough to share a GIF's palette with the greys of the text.
const SHADES: usize = 224;

/// The data of a heat map: values at the centres of a uniform grid, with a row for each place along the horizontal axis x.
pub(super) struct Samples {
    pub values: Vec<f64>,
    pub columns: usize,
}

impl Samples {
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// A colour scale that has zero in its middle, and covers all the samples.
    pub fn about_zero(&self, label: &str) -> Scale {
        let size = self.values.iter().fold(0.0, |size, value| value.abs().max(size));
        Scale::linear(label, -size, size)
    }

    /// The average of a heat map's data over its horizontal axis x, at each place along its vertical axis.
    pub fn mean(&self) -> Vec<f64> {
        (0..self.columns)
            .map(|column| {
                self.values[column..].iter().step_by(self.columns).sum::<f64>() / self.rows() as f64
            })
            .collect()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Palette {
    /// A colour map from black to yellow, for a quantity that rises from zero.
    Rising,
    /// A colour map from blue through white to red, for a quantity of either sign, such as a wave's field.
    Diverging,
}

impl Palette {
    pub fn shades(self) -> Vec<Rgb> {
        let colour = |shade| match self {
            Self::Rising => colorous::INFERNO.eval_rational(shade, SHADES),
            Self::Diverging => colorous::RED_BLUE.eval_rational(SHADES - 1 - shade, SHADES),
        };
        (0..SHADES).map(|shade| colour(shade).into_array()).collect()
    }
}

/// The axes and the colours of a heat map, which the frames of a film share.
#[derive(Clone)]
pub(super) struct MapScales {
    pub x: Scale,
    pub y: Scale,
    /// The part of the data's vertical range that the heat map shows, as two fractions of that range.
    pub y_part: [f64; 2],
    pub colour: Scale,
    pub palette: Palette,
}

impl MapScales {
    pub fn new([x, y]: [Scale; 2], colour: Scale, palette: Palette) -> Self {
        Self { x, y, y_part: [0.0, 1.0], colour, palette }
    }

    /// Crops a heat map's vertical axis to the part between two fractions of its length.
    pub fn cropped(self, y_part: [f64; 2]) -> Self {
        let [low, high] = y_part.map(|fraction| self.y.low + fraction * (self.y.high - self.y.low));
        Self { y: Scale::linear(&self.y.label, low, high), y_part, ..self }
    }

    /// Logarithmic colours over the six decades below the peak, which is enough to show a faint beam.
    pub fn logarithmic(self) -> Self {
        let high = self.colour.high.max(f64::MIN_POSITIVE).log10();
        Self { colour: Scale { low: high - 6.0, high, logarithmic: true, ..self.colour }, ..self }
    }

    /// Resamples a heat map's data to an image of `size` pixels, row by row from the top.
    fn at_pixels(&self, samples: &Samples, size: [u32; 2]) -> Vec<f64> {
        let [width, height] = size.map(|length| length as usize);
        let along_y = tent_filters(samples.columns, self.y_part, height);
        let mut pixels = vec![0.0; width * height];
        for (x, (first, weights)) in tent_filters(samples.rows(), [0.0, 1.0], width).into_iter().enumerate() {
            let mut line = vec![0.0; samples.columns];
            for (row, weight) in samples.values.chunks(samples.columns).skip(first).zip(weights) {
                line.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
            }
            for (y, (first, weights)) in along_y.iter().rev().enumerate() {
                pixels[y * width + x] =
                    line[*first..].iter().zip(weights).map(|(value, weight)| value * weight).sum();
            }
        }
        pixels
    }

    /// Paints gridded data as a heat map, whose `size` in pixels includes its axes and its colour bar.
    pub fn paint(&self, title: &str, samples: &Samples, size: [u32; 2]) -> HeatMap {
        let height = size[1] - TOP - BOTTOM;
        let left = self.y.vertical_ticks(height).width().max(70);
        let right = (self.colour.vertical_ticks(height).width() + 6).max(100);
        let inner = [size[0] - left - right, height];
        let shades = self.palette.shades();
        let shade = |fraction: f64| shades[((fraction * SHADES as f64) as usize).min(SHADES - 1)];
        let map = self.at_pixels(samples, inner).into_iter().map(|value| shade(self.colour.fraction(value)));
        let bar = (0..height).map(|y| shade(1.0 - (f64::from(y) + 0.5) / f64::from(height)));
        HeatMap {
            title: title.into(),
            scales: self.clone(),
            size,
            left,
            map: Bitmap { size: inner, pixels: map.collect() },
            bar: Bitmap {
                size: [BAR_WIDTH, height],
                pixels: bar.flat_map(|rgb| [rgb; BAR_WIDTH as usize]).collect(),
            },
        }
    }
}

pub(super) struct HeatMap {
    title: String,
    scales: MapScales,
    size: [u32; 2],
    /// The width in pixels of the margin to the left of the heat map.
    left: u32,
    map: Bitmap,
    bar: Bitmap,
}

impl HeatMap {
    /// Draws contour lines over the heat map, where the function sampled in `levels` is a whole number.
    pub fn add_contours(&mut self, levels: &Samples) {
        let width = self.map.size[0] as usize;
        let levels = self.scales.at_pixels(levels, self.map.size);
        for at in (width..levels.len()).filter(|at| (at + 1) % width != 0) {
            if [at - width, at + 1].iter().any(|&beside| levels[beside].floor() != levels[at].floor()) {
                self.map.pixels[at] = INK.rgb().into();
            }
        }
    }
}

impl Panel for HeatMap {
    const COLUMNS: usize = 3;

    fn size(&self) -> [u32; 2] {
        self.size
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>, _: Format) -> DrawResult<Vec<Inset<'_>>, B> {
        let MapScales { x, y, colour, .. } = &self.scales;
        let [width, height] = self.map.size;
        let map = draw_axes(area, &self.title, [x, y], [self.left, self.size[0] - self.left - width])?;
        let bar_left = self.left + width + 14;
        let mut bar = ChartBuilder::on(area)
            .margin_top(TOP * PIXEL)
            .margin_bottom(BOTTOM * PIXEL)
            .margin_left(bar_left * PIXEL)
            .right_y_label_area_size((self.size[0] - bar_left - BAR_WIDTH) * PIXEL)
            .build_cartesian_2d(Ticks::default(), colour.vertical_ticks(height))?;
        draw_mesh(area, &mut bar, ["", ""])?;
        let corner = [bar_left + 4, 16].map(|pixels| (pixels * PIXEL) as i32);
        area.draw_text(&colour.label, &font(LABEL_FONT), corner.into())?;
        Ok(vec![
            (&self.map, map.plotting_area().get_base_pixel()),
            (&self.bar, bar.plotting_area().get_base_pixel()),
        ])
    }
}

/// For each pixel along an axis of a heat map, the first data sample that it uses and the weights of a tent filter. The filter interpolates a coarse
/// grid, and averages a fine grid so that filaments do not alias. The pixels span the fractions `from` to `to` of the samples.
fn tent_filters(samples: usize, [from, to]: [f64; 2], pixels: usize) -> Vec<(usize, Vec<f64>)> {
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
