//! Line charts.

use plotters::prelude::*;

use super::axes::{BOTTOM, Scale, TICK_FONT, TOP, draw_axes, font, text_width};
use super::canvas::{Area, Format, Inset, PIXEL, Panel};

/// The colours of curves: Okabe and Ito's palette, which stays distinct under colour blindness, then grey and purple.
const COLOURS: [RGBColor; 9] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(140, 140, 140),
    RGBColor(110, 60, 160),
];
const BAND: RGBColor = RGBColor(245, 200, 160);
/// The layout of a chart, in pixels.
const WIDTH: u32 = 760;
const PLOT_HEIGHT: u32 = 340;
const LEFT: u32 = 96;
const RIGHT: u32 = 28;
const LEGEND_ROW: u32 = 18;

pub(crate) struct Curve {
    pub name: String,
    pub points: Vec<[f64; 2]>,
}

impl Curve {
    pub fn new(name: &str, x: &[f64], y: impl IntoIterator<Item = f64>) -> Self {
        Self { name: name.into(), points: x.iter().zip(y).map(|(&x, y)| [x, y]).collect() }
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.points.iter().map(|point| point[1])
    }
}

pub(crate) struct Chart {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub curves: Vec<Curve>,
    /// A shaded band behind the first curve, as x with the lower and the upper y.
    pub band: Vec<[f64; 3]>,
}

impl Chart {
    /// A chart with linear scales that fit the curves.
    pub fn new(title: &str, [x, y]: [&str; 2], curves: Vec<Curve>) -> Self {
        let [first, last] =
            super::bounds(curves.iter().flat_map(|curve| &curve.points).map(|point| point[0]));
        let y = Scale::around(y, false, curves.iter().flat_map(Curve::values));
        Self { title: title.into(), x: Scale::linear(x, first, last), y, curves, band: Vec::new() }
    }

    pub fn logarithmic(self) -> Self {
        Self { y: Scale::around(&self.y.label, true, self.curves.iter().flat_map(Curve::values)), ..self }
    }

    /// A logarithmic chart of the amplitudes of waves, or with a `power` of 2 of their energies. The scale covers
    /// all of the strongest curve, and the peak of any other curve that is well above rounding.
    pub fn of_waves(title: &str, labels: [&str; 2], power: i32, curves: Vec<Curve>) -> Self {
        let top = |curve: &Curve| curve.values().fold(0.0, f64::max);
        let peak = curves.iter().map(top).fold(0.0, f64::max);
        let strongest = curves.iter().filter(|curve| top(curve) == peak).flat_map(Curve::values);
        let mut y =
            Scale::around(labels[1], true, strongest.filter(|&value| value > peak * 1e-12_f64.powi(power)));
        let others = curves.iter().map(top).filter(|&top| top > peak * 1e-5_f64.powi(power));
        y.low = others.map(|top| (top.log10() - f64::from(power)).floor()).fold(y.low, f64::min);
        Self { y, ..Self::new(title, labels, curves) }
    }

    /// The width in pixels of the legend's widest entry, and the number of the legend's rows.
    fn legend_layout(&self) -> (u32, usize) {
        let width = 50 + self.curves.iter().map(|curve| text_width(&curve.name, TICK_FONT)).fold(0, u32::max);
        (width, self.curves.len().div_ceil(((WIDTH - LEFT) / width).max(1) as usize).max(1))
    }

    /// Draws the legend in columns, in an area of its own so that it hides no data.
    fn draw_legend<B: DrawingBackend>(&self, area: &Area<B>) -> DrawResult<(), B> {
        let (width, rows) = self.legend_layout();
        let entries: Vec<_> = self.curves.iter().zip(COLOURS.into_iter().cycle()).collect();
        for (column, entries) in (0..).zip(entries.chunks(rows)) {
            let mut legend = ChartBuilder::on(area)
                .margin_left((LEFT + column * width) * PIXEL)
                .build_cartesian_2d(0..1, 0..1)?;
            for &(curve, colour) in entries {
                legend.draw_series::<_, Pixel<_>, Pixel<_>, _>([])?.label(&curve.name).legend(
                    move |(x, y)| {
                        PathElement::new([(x, y), (x + 22 * PIXEL as i32, y)], colour.stroke_width(5))
                    },
                );
            }
            legend
                .configure_series_labels()
                .position(SeriesLabelPosition::Coordinate(0, 6 * PIXEL as i32))
                .margin(0)
                .legend_area_size(28 * PIXEL)
                .label_font(font(TICK_FONT))
                .draw()?;
        }
        Ok(())
    }
}

impl Panel for Chart {
    const COLUMNS: usize = 2;

    fn size(&self) -> [u32; 2] {
        let (entry, rows) = self.legend_layout();
        [WIDTH.max(LEFT + entry), TOP + PLOT_HEIGHT + BOTTOM + rows as u32 * LEGEND_ROW + 14]
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>, format: Format) -> DrawResult<Vec<Inset<'_>>, B> {
        let (area, below) = area.split_vertically((TOP + PLOT_HEIGHT + BOTTOM) * PIXEL);
        let left = LEFT.max(self.y.vertical_ticks(PLOT_HEIGHT).width());
        let mut plot = draw_axes(&area, &self.title, [&self.x, &self.y], [left, RIGHT])?;
        let strips = self.band.array_windows().map(|[[from, low, high], [to, next_low, next_high]]| {
            let corners = [(from, low), (to, next_low), (to, next_high), (from, high)];
            Polygon::new(corners.map(|(&x, &y)| (self.x.fraction(x), self.y.fraction(y))), BAND)
        });
        plot.draw_series(strips)?;
        for (curve, colour) in self.curves.iter().zip(COLOURS.iter().cycle()) {
            let mut path: Vec<_> =
                curve.points.iter().map(|&[x, y]| (self.x.fraction(x), self.y.fraction(y))).collect();
            if let [only] = path[..] {
                plot.draw_series([Circle::new(only, 3 * PIXEL, colour.filled())])?;
            }
            path.dedup_by_key(|point| plot.backend_coord(point));
            // A curve has a gap at a NaN, and where it lies below the bottom of a logarithmic axis.
            let is_joined = |a: &(f64, f64), b: &(f64, f64)| {
                !(a.1 + b.1).is_nan() && (a.1 + b.1 > 0.0 || !self.y.logarithmic)
            };
            for line in path.chunk_by(is_joined) {
                // On a bitmap, plotters leaves holes where a thick path overlaps itself, so each segment is drawn alone.
                let pieces = line.windows(if format == Format::Png { 2 } else { line.len().max(2) });
                plot.draw_series(pieces.map(|piece| PathElement::new(piece, colour.stroke_width(3))))?;
            }
        }
        self.draw_legend(&below).map(|()| Vec::new())
    }
}
