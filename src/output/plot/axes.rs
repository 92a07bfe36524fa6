//! Scales with round ticks, and the labelled frame around a plot.

use super::canvas::{Anchor, Canvas, INK, Point};
use crate::Result;

pub(super) const TICK_SIZE: f64 = 14.0;
pub(super) const LABEL_SIZE: f64 = 16.0;

/// A range of values. On a logarithmic scale its ends are the exponents of ten.
#[derive(Debug, Clone)]
pub(crate) struct Scale {
    pub label: String,
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
}

impl Scale {
    /// An empty or vanishing range is widened, so that there is always something to divide by.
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

    /// Covers some values with a margin. A logarithmic scale covers at most 18 decades, and
    /// leaves out the lowest hundredth of the values, which are zero crossings.
    pub fn around(label: &str, logarithmic: bool, values: impl Iterator<Item = f64>) -> Self {
        let shown = values
            .map(|value| if logarithmic { value.log10() } else { value })
            .filter(|value| value.is_finite());
        let mut shown: Vec<f64> = shown.collect();
        shown.sort_by(f64::total_cmp);
        let lowest = if logarithmic { shown.len() / 100 } else { 0 };
        let low = *shown.get(lowest).unwrap_or(&f64::INFINITY);
        let high = *shown.last().unwrap_or(&f64::NEG_INFINITY);
        match logarithmic {
            true if low > high => Self { logarithmic, ..Self::linear(label, -17.0, -15.0) },
            true => {
                Self { logarithmic, ..Self::linear(label, low.max(high - 18.0).floor(), high.floor() + 1.0) }
            }
            false => Self::linear(label, low - 0.04 * (high - low), high + 0.04 * (high - low)),
        }
    }

    /// A logarithmic scale for the colours of a distribution, down to where a faint beam still shows.
    pub fn below(label: &str, peak: f64) -> Self {
        const DECADES: f64 = 6.0;
        let high = peak.max(f64::MIN_POSITIVE).log10();
        Self { logarithmic: true, ..Self::linear(label, high - DECADES, high) }
    }

    /// Whether a value lies below a logarithmic scale.
    pub(super) fn is_below(&self, value: f64) -> bool {
        self.logarithmic && value < 10_f64.powf(self.low)
    }

    /// From 0 at the low end to 1 at the high end.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.max(f64::MIN_POSITIVE).log10() } else { value };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// The fraction and the text of about `wanted` ticks.
    pub(super) fn ticks(&self, wanted: f64) -> Vec<(f64, String)> {
        let rough = ((self.high - self.low) / wanted).max(f64::from(self.logarithmic));
        let decade = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|factor| factor * decade)
            .into_iter()
            .find(|&step| step >= 0.75 * rough)
            .unwrap_or(rough);
        let size = self.low.abs().max(self.high.abs());
        let exponent = (step * 1.01).log10().floor();
        let text = |value: f64| match value {
            _ if self.logarithmic => format!("10{}", superscript(value.round() as i32)),
            0.0 => "0".into(),
            _ if (1e-2..1e5).contains(&size) => format!("{value:.*}", -exponent.min(0.0) as usize),
            _ => format!("{value:.*e}", ((value.abs() * 1.01).log10().floor() - exponent).max(0.0) as usize),
        };
        let values = ((self.low / step - 1e-9).ceil() as i64..=(self.high / step + 1e-9).floor() as i64)
            .map(|count| count as f64 * step);
        values
            .map(|value| ((value - self.low) / (self.high - self.low), text(value).replace('-', "−")))
            .collect()
    }
}

fn superscript(number: i32) -> String {
    let raised =
        |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    number.to_string().chars().map(raised).collect()
}

/// A rectangle of pixels.
#[derive(Debug, Clone, Copy)]
pub(super) struct Area {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
}

impl Area {
    /// The pixel at fractions of the width and, upward, of the height.
    pub fn at(&self, x: f64, y: f64) -> Point {
        [self.left as f64 + x * self.width as f64, self.top as f64 + (1.0 - y) * self.height as f64]
    }

    pub fn outline(&self, canvas: &mut Canvas) {
        let [left, bottom] = self.at(0.0, 0.0);
        let [right, top] = self.at(1.0, 1.0);
        let [left, top, right, bottom] = [left - 0.5, top - 0.5, right + 0.5, bottom + 0.5];
        canvas.stroke(&[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]], INK, 1.0);
    }

    /// Draws the title, the grid, the ticks and the labels.
    pub fn frame(&self, canvas: &mut Canvas, title: &str, x: &Scale, y: &Scale) -> Result<()> {
        const GRID: [u8; 3] = [228; 3];
        for (fraction, text) in x.ticks(self.width as f64 / 90.0) {
            let [across, down] = self.at(fraction, 0.0);
            canvas.stroke(&[[across, down], self.at(fraction, 1.0)], GRID, 1.0);
            canvas.stroke(&[[across, down], [across, down + 5.0]], INK, 1.0);
            canvas.text(&text, [across, down + 16.0], TICK_SIZE, Anchor::Middle)?;
        }
        let mut widest = 0.0_f64;
        for (fraction, text) in y.ticks(self.height as f64 / 55.0) {
            let [across, down] = self.at(0.0, fraction);
            canvas.stroke(&[[across, down], self.at(1.0, fraction)], GRID, 1.0);
            canvas.stroke(&[[across - 5.0, down], [across, down]], INK, 1.0);
            canvas.text(&text, [across - 9.0, down], TICK_SIZE, Anchor::End)?;
            widest = widest.max(Canvas::text_width(&text, TICK_SIZE));
        }
        self.outline(canvas);
        let [centre, bottom] = self.at(0.5, 0.0);
        let [left, middle] = self.at(0.0, 0.5);
        canvas.text(&x.label, [centre, bottom + 38.0], LABEL_SIZE, Anchor::Middle)?;
        canvas.text(&y.label, [(left - widest - 25.0).max(10.0), middle], LABEL_SIZE, Anchor::Upright)?;
        canvas.text(title, [centre, self.top as f64 - 18.0], 18.0, Anchor::Middle)
    }
}
