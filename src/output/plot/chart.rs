//! Line charts.

use super::axes::{Area, Scale, TICK_SIZE};
use super::canvas::{Anchor, Canvas, Picture, Point, Rgb};
use crate::Result;

/// Okabe and Ito's colours, which stay distinct under colour blindness, then two more.
const COLOURS: [Rgb; 9] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
    [140, 140, 140],
    [110, 60, 160],
];
const WIDTH: usize = 760;
const LEGEND_ROW: usize = 22;

pub(crate) struct Curve {
    pub name: String,
    pub points: Vec<Point>,
}

impl Curve {
    pub fn new(name: &str, x: &[f64], y: impl IntoIterator<Item = f64>) -> Self {
        Self { name: name.into(), points: x.iter().zip(y).map(|(&x, y)| [x, y]).collect() }
    }
}

pub(crate) struct Chart {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub curves: Vec<Curve>,
}

impl Chart {
    /// With scales that fit the curves.
    pub fn new(title: &str, [x, y]: [&str; 2], logarithmic: bool, curves: Vec<Curve>) -> Self {
        let values = |axis: usize| {
            curves.iter().flat_map(move |curve| curve.points.iter().map(move |point| point[axis]))
        };
        let x = Scale::linear(
            x,
            values(0).fold(f64::INFINITY, f64::min),
            values(0).fold(f64::NEG_INFINITY, f64::max),
        );
        Self { title: title.into(), x, y: Scale::around(y, logarithmic, values(1)), curves }
    }

    /// For the amplitudes of waves, or with a `power` of 2 their energies. The scale is logarithmic, and reaches as far down
    /// as the strongest curve does, and to the top of any other that is well above rounding.
    pub fn of_waves(title: &str, labels: [&str; 2], power: i32, curves: Vec<Curve>) -> Self {
        let top = |curve: &Curve| curve.points.iter().map(|point| point[1]).fold(0.0, f64::max);
        let peak = curves.iter().map(top).fold(0.0, f64::max);
        let strongest = curves.iter().filter(|curve| top(curve) == peak).flat_map(|curve| &curve.points);
        let own = strongest.map(|point| point[1]).filter(|&value| value > peak * 1e-12_f64.powi(power));
        let mut y = Scale::around(labels[1], true, own);
        let others = curves.iter().map(top).filter(|&top| top > peak * 1e-5_f64.powi(power));
        y.low = others.map(|top| (top.log10() - f64::from(power)).floor()).fold(y.low, f64::min);
        Self { y, ..Self::new(title, labels, true, curves) }
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        self.draw()?.png()
    }

    /// Charts with the same legend, two to a row, as one PNG.
    pub fn sheet(charts: &[Self]) -> Result<Vec<u8>> {
        Picture::tiled(&charts.iter().map(Self::draw).collect::<Result<Vec<_>>>()?, 2).png()
    }

    /// The legend goes below the plot, where it can hide nothing.
    fn draw(&self) -> Result<Picture> {
        let area = Area { left: 96, top: 40, width: WIDTH - 96 - 28, height: 340 };
        let mut across = area.left as f64;
        let mut row = 0;
        let mut legend = Vec::new();
        for curve in &self.curves {
            let width = Canvas::text_width(&curve.name, TICK_SIZE) + 46.0;
            if across + width > WIDTH as f64 && across > area.left as f64 {
                (across, row) = (area.left as f64, row + 1);
            }
            legend.push([across, (area.top + area.height + 66 + row * LEGEND_ROW) as f64]);
            across += width;
        }
        let mut canvas = Canvas::new(WIDTH, area.top + area.height + 84 + row * LEGEND_ROW);
        area.frame(&mut canvas, &self.title, &self.x, &self.y)?;
        for ((curve, &colour), [across, down]) in self.curves.iter().zip(COLOURS.iter().cycle()).zip(legend) {
            let path: Vec<Point> =
                curve.points.iter().map(|[x, y]| area.at(self.x.fraction(*x), self.y.fraction(*y))).collect();
            // What lies below the scale is left out, and not drawn along its edge.
            for (ends, line) in curve.points.array_windows::<2>().zip(path.windows(2)) {
                if !ends.iter().all(|point| self.y.is_below(point[1])) {
                    canvas.stroke(line, colour, 1.5);
                }
            }
            if let [only] = path[..] {
                canvas.stroke(&[only, only], colour, 5.0);
            }
            canvas.stroke(&[[across, down], [across + 22.0, down]], colour, 3.0);
            canvas.text(&curve.name, [across + 28.0, down], TICK_SIZE, Anchor::Start)?;
        }
        Ok(canvas.finish())
    }
}
