//! The constants that shaders look up at the start of the `tables` buffer, such as quadrature weights. They depend only on the basis and precision.

use crate::Precision;
use crate::field::Laplacian;
use crate::grid::{
    Basis, CellMatrix, Diffusion, FaceStencil, Form, Interpolation, Stencils, factorial, signed_binomial,
};
use crate::paper::Modal;
use crate::scheme::{CARRIED, STAGE};

/// Shaders compute ln from a table, which has an entry for each multiple of 1 / `LOG_STEPS` from ½ to 1½.
pub(super) const LOG_STEPS: usize = 128;

pub(super) struct Tables {
    pub values: Vec<f64>,
    /// Each table's name in the shaders, and its place in `values`.
    pub places: Vec<(&'static str, usize)>,
}

impl Tables {
    pub fn new(basis: &Basis, precision: Precision) -> Self {
        let n = basis.n;
        let stencils = Stencils::new(basis);
        let flat = |matrix: &CellMatrix| matrix[..n].iter().flat_map(|row| &row[..n]).copied().collect();
        let diffusion = Diffusion::new(basis);
        let laplacian = Laplacian::new(basis);
        let faces = FaceStencil::new();
        let points = basis.interpolation.unwrap_or(Interpolation { width: 0 });
        // The Lagrange weights' denominators are exact in f32 and their reciprocals are not, so the shaders get a table of each.
        let denominators = (0..points.width)
            .map(|point| factorial(points.width - 1) / signed_binomial(points.width - 1, point));
        // To find ln m, a shader multiplies m by a tabulated factor near 1/m. The factors are rounded to f32, so that it
        // can multiply by them exactly.
        let factors =
            (LOG_STEPS / 2..=3 * LOG_STEPS / 2).map(|step| f64::from(LOG_STEPS as f32 / step as f32));
        let parts: [(&str, Vec<f64>); _] = [
            ("NODES", basis.rule.nodes.clone()),
            ("WEIGHTS", basis.rule.weights.clone()),
            ("MODE_WEIGHTS", Modal.row_weights(basis)),
            ("RIGHT", basis.right.into()),
            ("LIFT", basis.lift.into()),
            ("WEAK", flat(&basis.weak)),
            ("TO_NODES", flat(&basis.to_nodes)),
            ("TO_MODES", flat(&basis.to_modes)),
            ("REMAINDERS", Stencils::remainders(&stencils.midpoint).collect()),
            ("MIDPOINT", stencils.midpoint),
            ("SHIFT", stencils.shift),
            ("INVERSE", stencils.inverse),
            ("RECIPROCALS", (0..=240).map(|integer| 1.0 / f64::from(integer.max(1))).collect()),
            ("LOGARITHMS", factors.flat_map(|factor| [factor, factor.ln()]).collect()),
            ("LN_2", vec![std::f64::consts::LN_2]),
            ("LEAST_SQUARE", vec![precision.least_square()]),
            ("TINY", vec![precision.least_square().sqrt()]),
            ("HALF_TURN", vec![std::f64::consts::PI]),
            ("CARRIED", vec![CARRIED]),
            ("IMPLICIT_SHARE", vec![STAGE]),
            ("UP_TO", flat(&basis.up_to)),
            ("DIFFUSION", flat(&diffusion.inside)),
            ("FROM_BELOW", diffusion.from_below.into()),
            ("LAPLACIAN", flat(&laplacian.inside)),
            ("FROM_RIGHT", laplacian.from_right.into()),
            ("HIGHEST", basis.highest.clone()),
            ("OVER_DENOMINATORS", denominators.clone().map(f64::recip).collect()),
            ("DENOMINATORS", denominators.collect()),
            ("CENTRAL_SLOPE", points.slope()),
            ("CURVATURE", points.curvature()),
            ("FACE_VALUE", faces.value.into()),
            ("FACE_SLOPE", faces.slope.into()),
        ];
        let mut tables = Self { values: Vec::new(), places: Vec::new() };
        for (name, values) in parts {
            tables.places.push((name, tables.values.len()));
            tables.values.extend(values);
        }
        tables
    }
}
