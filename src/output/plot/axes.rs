//! The scales of a plot, and its labelled axes.
//!
//! plotters draws each plot on the unit square, and a [`Scale`] maps values onto that square. plotters' own
//! axes of floats cannot divide a range below 2e-16, which is the size of a rounding error.

use std::ops::Range;

use plotters::coord::ranged1d::{BoldPoints, KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::{RangedCoordf64, RangedCoordi64};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Area, PIXEL};

pub(super) const INK: RGBColor = RGBColor(40, 40, 40);
/// Font sizes in pixels.
pub(super) const TICK_FONT: f64 = 14.0;
pub(super) const LABEL_FONT: f64 = 16.0;
const TITLE_FONT: f64 = 18.0;
/// The margins in pixels above a plot (`TOP`), for its title, and below it (`BOTTOM`), for the labels of its x axis.
pub(super) const TOP: u32 = 40;
pub(super) const BOTTOM: u32 = 56;

/// The range of an axis or a colour bar. On a logarithmic scale, `low` and `high` are exponents of ten.
#[derive(Debug, Clone)]
pub(crate) struct Scale {
    pub label: String,
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
}

impl Scale {
    /// A linear scale, widened if its range is empty or too narrow for its ticks to differ.
    pub fn linear(label: &str, low: f64, high: f64) -> Self {
        let (low, high) = if low <= high && (high - low).is_finite() { (low, high) } else { (0.0, 1.0) };
        let size = low.abs().max(high.abs());
        let pad = if size < 1e-290 {
            1.0
        } else if high - low < 1e-7 * size {
            1e-7 * size
        } else {
            0.0
        };
        Self { label: label.into(), low: low - pad, high: high + pad, logarithmic: false }
    }

    /// A scale that covers the finite `values` with a margin. A logarithmic scale covers at most 18 decades, and
    /// leaves out the lowest hundredth of the values, which are zero crossings.
    pub fn around(label: &str, logarithmic: bool, values: impl Iterator<Item = f64>) -> Self {
        let mut shown: Vec<f64> =
            values.map(|value| if logarithmic { value.log10() } else { value }).collect();
        shown.retain(|value| value.is_finite());
        shown.sort_by(f64::total_cmp);
        let lowest = if logarithmic { shown.len() / 100 } else { 0 };
        let low = *shown.get(lowest).unwrap_or(&f64::INFINITY);
        let high = *shown.last().unwrap_or(&f64::NEG_INFINITY);
        let (low, high) = match logarithmic {
            // A logarithmic axis with no positive value to show spans 1e-17 to 1e-15, around the rounding error of f64.
            true if shown.is_empty() => (-17.0, -15.0),
            true => (low.max(high - 18.0).floor(), high.floor() + 1.0),
            false => (low - 0.04 * (high - low), high + 0.04 * (high - low)),
        };
        Self { logarithmic, ..Self::linear(label, low, high) }
    }

    /// The place of a value along the scale, from 0 at the low end to 1 at the high end.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.max(f64::MIN_POSITIVE).log10() } else { value };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// Ticks at round values, roughly `spacing` pixels apart on an axis of `length` pixels.
    fn ticks(&self, length: u32, spacing: u32) -> Ticks {
        // The plotters library picks round tick values among the whole multiples of `unit`, which is a power of ten.
        let exponent = if self.logarithmic { 0 } else { (self.high - self.low).log10().floor() as i32 - 2 };
        let unit = 10_f64.powi(exponent);
        let [first, last] =
            [(self.low / unit - 1e-6).ceil() as i64, (self.high / unit + 1e-6).floor() as i64];
        // With a limit of seven ticks or more, the plotters library gives an axis at least two, whatever the axis's range.
        let most = (2 + length / spacing).max(7) as usize;
        let mut counts = RangedCoordi64::from(first..last).key_points(BoldPoints(most));
        counts.retain(|count| (first..=last).contains(count));
        // Every tick label gets enough digits to tell one tick from the next.
        let zeros = if let [a, b, ..] = counts[..] { (b - a).ilog10() } else { 0 };
        let is_plain = (1e-2..1e5).contains(&self.low.abs().max(self.high.abs()));
        let tick = |count: i64| {
            let value = count as f64 * unit;
            let label = match count {
                _ if self.logarithmic => format!("10{}", superscript(count)),
                0 => "0".into(),
                _ if is_plain => format!("{value:.*}", (-exponent - zeros as i32).max(0) as usize),
                _ => format!("{value:.*e}", count.abs().ilog10().saturating_sub(zeros) as usize),
            };
            ((value - self.low) / (self.high - self.low), label.replace('-', "−"))
        };
        Ticks(counts.into_iter().map(tick).collect())
    }

    pub(super) fn vertical_ticks(&self, height: u32) -> Ticks {
        self.ticks(height, 45)
    }
}

fn superscript(number: i64) -> String {
    let raised =
        |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    number.to_string().chars().map(raised).collect()
}

/// An axis from 0 to 1 for plotters, with the place and the label of each tick.
#[derive(Default)]
pub(super) struct Ticks(Vec<(f64, String)>);

impl Ticks {
    /// The pixels that a vertical axis needs for its tick labels and its name.
    pub fn width(&self) -> u32 {
        38 + self.0.iter().map(|(_, label)| text_width(label, TICK_FONT)).fold(0, u32::max)
    }
}

impl Ranged for Ticks {
    type ValueType = f64;
    type FormatOption = NoDefaultFormatting;

    fn map(&self, fraction: &f64, ends: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(fraction, ends)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let is_minor_grid = hint.weight().allow_light_points();
        self.0.iter().filter(|_| !is_minor_grid).map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        0.0..1.0
    }
}

impl ValueFormatter<f64> for Ticks {
    fn format_ext(&self, fraction: &f64) -> String {
        self.0.iter().filter(|tick| tick.0 == *fraction).map(|tick| tick.1.as_str()).collect()
    }
}

/// The text style of figures: the font that is compiled into vlamp, at a size in pixels.
pub(super) fn font(size: f64) -> TextStyle<'static> {
    // An SVG's viewer takes the first of the font families that is installed.
    const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
    static REGISTERED: std::sync::Once = std::sync::Once::new();
    // An error in registering the built-in font with the plotters library is ignored here, since drawing the first text would report it.
    REGISTERED.call_once(|| {
        drop(plotters::style::register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular()))
    });
    (FAMILY, size * f64::from(PIXEL)).into_font().color(&INK)
}

/// The width of a text in pixels.
pub(super) fn text_width(text: &str, size: f64) -> u32 {
    font(size).font.box_size(text).map_or(0, |(width, _)| width / PIXEL)
}

pub(super) type Plot<'a, B> = ChartContext<'a, B, Cartesian2d<Ticks, Ticks>>;

/// Draws a plot's grid, its ticks, the names of its axes and a box around it.
pub(super) fn draw_mesh<B: DrawingBackend>(
    area: &Area<B>,
    plot: &mut Plot<B>,
    [x, y]: [&str; 2],
) -> DrawResult<(), B> {
    plot.configure_mesh()
        .bold_line_style(RGBColor(205, 205, 205))
        .axis_style(BLACK)
        .set_all_tick_mark_size(5 * PIXEL)
        .label_style(font(TICK_FONT))
        .axis_desc_style(font(LABEL_FONT))
        .x_desc(x)
        .y_desc(y)
        .draw()?;
    let (across, down) = plot.plotting_area().get_pixel_range();
    let (left, top) = area.get_base_pixel();
    (1..=PIXEL as i32).try_for_each(|gap| {
        let corners = [(across.start - gap, down.start - gap), (across.end - 1 + gap, down.end - 1 + gap)];
        area.draw(&Rectangle::new(corners.map(|(x, y)| (x - left, y - top)), INK))
    })
}

/// Draws a title and the axes of a plot, with margins of `left` and `right` pixels.
pub(super) fn draw_axes<'a, B: DrawingBackend>(
    area: &Area<B>,
    title: &str,
    [x, y]: [&Scale; 2],
    [left, right]: [u32; 2],
) -> DrawResult<Plot<'a, B>, B> {
    let (width, height) = area.dim_in_pixel();
    let [width, height] = [width / PIXEL - left - right, height / PIXEL - TOP - BOTTOM];
    // A long title's font shrinks until the title fits the width of the plot.
    let size = TITLE_FONT * (f64::from(width) / f64::from(text_width(title, TITLE_FONT))).min(1.0);
    let middle = [left + width / 2, TOP / 2 + 2].map(|pixels| (pixels * PIXEL) as i32);
    area.draw_text(title, &font(size).pos(Pos::new(HPos::Center, VPos::Center)), middle.into())?;
    let y_ticks = y.vertical_ticks(height);
    let y_labels = left.min(y_ticks.width()) - 4;
    let mut plot = ChartBuilder::on(area)
        .margin_top(TOP * PIXEL)
        .margin_right(right * PIXEL)
        .margin_bottom(10 * PIXEL)
        .x_label_area_size((BOTTOM - 10) * PIXEL)
        .margin_left((left - y_labels) * PIXEL)
        .y_label_area_size(y_labels * PIXEL)
        .build_cartesian_2d(x.ticks(width, 90), y_ticks)?;
    draw_mesh(area, &mut plot, [&x.label, &y.label]).map(|()| plot)
}
