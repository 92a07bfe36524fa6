//! Polynomials through equally spaced points: values between them, and central differences.

/// Lagrange interpolation on the `width` nearest points, half of them on each side. Distances are in units of the spacing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Interpolation {
    pub width: usize,
}

pub(crate) const fn factorial(count: usize) -> f64 {
    if count == 0 { 1.0 } else { count as f64 * factorial(count - 1) }
}

/// The coefficient of x^`index` in (1 - x)^`order`.
pub(crate) const fn signed_binomial(order: usize, index: usize) -> f64 {
    let size = factorial(order) / (factorial(index) * factorial(order - index));
    if index.is_multiple_of(2) { size } else { -size }
}

/// The weight of the value at each of some distinct `nodes` in their interpolating polynomial at a `place`.
pub(crate) fn lagrange_weights(
    nodes: impl Iterator<Item = f64> + Clone,
    place: f64,
) -> impl Iterator<Item = f64> {
    nodes.clone().map(move |own| {
        nodes.clone().filter(|&other| other != own).map(|other| (place - other) / (own - other)).product()
    })
}

impl Interpolation {
    /// How many grid points the interpolation takes on each side of the place that it interpolates to.
    pub fn reach(self) -> usize {
        self.width / 2
    }

    /// The offsets and weights of the grid points that interpolate to a `place`, which is between -1 and 1 spacings from the point of offset 0.
    pub fn weights(self, place: f64) -> Vec<(isize, f64)> {
        if place.abs() < 1e-9 {
            return vec![(0, 1.0)];
        }
        let first = isize::from(place > 0.0) - self.reach() as isize;
        let points = first..first + self.width as isize;
        points.clone().zip(lagrange_weights(points.map(|point| point as f64), place)).collect()
    }

    /// The weights w_k of the central difference f' = Σ w_k (f(k) - f(-k)), for k from 1 to the reach.
    pub fn slope(self) -> Vec<f64> {
        let reach = self.reach();
        let middle = signed_binomial(self.width, reach);
        (1..=reach).map(|k| -signed_binomial(self.width, reach + k) / (middle * k as f64)).collect()
    }

    /// The weights w_k of the central difference f'' = Σ w_k (f(k) - 2 f(0) + f(-k)), for k from 1 to the reach.
    pub fn curvature(self) -> Vec<f64> {
        self.slope().into_iter().zip(1..).map(|(weight, k)| 2.0 * weight / f64::from(k)).collect()
    }

    /// The first derivative at each point of a periodic line.
    pub fn slopes(self, line: &[f64]) -> Vec<f64> {
        differences(line, &self.slope(), |[below, _, above]| above - below)
    }

    /// The second derivative at each point of a periodic line.
    pub fn curvatures(self, line: &[f64]) -> Vec<f64> {
        differences(line, &self.curvature(), |[below, own, above]| (above - own) + (below - own))
    }

    /// The weights of a filter that picks out the shortest waves. Its gain at a wavenumber k is sin(kh/2) to the power of the
    /// reach, where h is the spacing. A shift damps a wave in proportion to the square of that gain.
    pub fn high_pass(self) -> Vec<f64> {
        let reach = self.reach();
        (0..=reach).map(|index| signed_binomial(reach, index) / f64::from(1 << reach)).collect()
    }
}

/// At each point i of a periodic line, the sum over k of weight k times the `difference` of the values at i - k, i and i + k.
fn differences(line: &[f64], weights: &[f64], difference: fn([f64; 3]) -> f64) -> Vec<f64> {
    let count = line.len();
    let at_point = |point: usize| {
        let around = |k: usize| [point + count - k % count, point, point + k].map(|at| line[at % count]);
        weights.iter().zip(1..).map(|(weight, k)| weight * difference(around(k))).sum()
    };
    (0..count).map(at_point).collect()
}
