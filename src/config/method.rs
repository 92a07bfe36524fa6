//! The numerical method, and which of its options go together.

use schemars::JsonSchema;
use serde::Serialize;

use super::Domain;
use super::reader::{Choice, Section, choice};
use super::schema::{Count, Number};
use crate::Result;

/// The kernels are compiled for each degree up to this one.
pub(crate) const MAX_DEGREE: usize = 5;

/// The widths of stencil that the kernels are compiled for.
const STENCILS: [usize; 5] = [6, 8, 10, 12, 14];
pub(crate) const USUAL_STENCIL: usize = 12;

choice! {
    /// What a cell holds. Default: dg.
    BasisKind {
        /// A polynomial of some degree, which may jump between cells.
        Dg = "dg",
        /// The value at its centre, so that cells count equally spaced points.
        Lagrange = "lagrange",
    }
}

choice! {
    /// The time scheme. Default: 4F; 4 with an absorbing wall; SL4 with the lagrange basis. With `positive` it is SL4, or SL2 with an absorbing wall.
    Scheme {
        /// Explicit, second order.
        One = "1",
        /// Implicit midpoint, second order.
        Two = "2",
        /// Scheme-2 composed to fourth order.
        TwoF = "2F",
        /// Implicit in f with a leapfrog field, second order.
        Three = "3",
        /// Scheme-3 composed to fourth order.
        ThreeF = "3F",
        /// Split implicit midpoint, second order.
        Four = "4",
        /// Scheme-4 composed to fourth order.
        FourF = "4F",
        /// Split exact shifts, second order.
        Sl2 = "SL2",
        /// Split exact shifts, fourth order.
        Sl4 = "SL4",
    }
}

choice! {
    /// The numerical flux. Default: upwind.
    Flux {
        Upwind = "upwind",
        Central = "central",
    }
}

choice! {
    /// How implicit equations are solved. Default: auto, the fastest that applies.
    Solver {
        Auto = "auto",
        Direct = "direct",
        Gmres = "gmres",
    }
}

choice! {
    /// What happens at the ends of the velocity grid. Default: outflow.
    Boundary {
        /// What leaves is dropped and counted.
        Outflow = "outflow",
        /// Nothing leaves.
        Closed = "closed",
    }
}

/// The numerical method.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Method {
    #[schemars(with = "Option<Scheme>")]
    pub scheme: Scheme,
    #[schemars(with = "Option<BasisKind>")]
    pub basis: BasisKind,
    /// With the dg basis, the polynomial degree, 1 to 5. Default: 3.
    // It is 0 on points, so that a cell always has degree + 1 values along an axis.
    #[serde(skip_serializing_if = "is_zero")]
    #[schemars(with = "Option<Count>")]
    pub degree: usize,
    /// With the lagrange basis, the points of the interpolation: 6, 8, 10, 12 or 14. Default: 12.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Count>")]
    pub stencil: Option<usize>,
    #[schemars(with = "Option<Flux>")]
    pub flux: Flux,
    #[schemars(with = "Option<Solver>")]
    pub solver: Solver,
    /// Relative residual of an iterative solve. Default: 1e-12, or 1e-6 in f32.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub tolerance: Option<f64>,
    /// Precondition GMRES with line sweeps. Default: true.
    #[schemars(with = "Option<bool>")]
    pub preconditioner: bool,
    /// Krylov vectors kept before GMRES restarts. Default: 30.
    #[schemars(with = "Option<Count>")]
    pub restart: usize,
    /// Krylov iterations allowed in one implicit solve. Default: 10000.
    #[schemars(with = "Option<Count>")]
    pub max_iterations: usize,
    #[schemars(with = "Option<Boundary>")]
    pub velocity_boundary: Boundary,
    /// Keep f at or above zero, at some cost in accuracy. It needs SL2 or SL4 with the dg basis. Default: false.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schemars(with = "Option<bool>")]
    pub positive: bool,
}

fn is_zero(degree: &usize) -> bool {
    *degree == 0
}

impl Scheme {
    /// Whether the scheme moves f along x and along v in turn.
    pub fn is_split(self) -> bool {
        matches!(self, Self::Four | Self::FourF) || self.is_exact_shift()
    }

    pub fn is_exact_shift(self) -> bool {
        matches!(self, Self::Sl2 | Self::Sl4)
    }

    /// The order in time.
    pub fn order(self) -> i32 {
        if matches!(self, Self::TwoF | Self::ThreeF | Self::FourF | Self::Sl4) { 4 } else { 2 }
    }

    /// The name in prose.
    pub fn title(self) -> String {
        let prefix = if self.is_exact_shift() { "" } else { "Scheme-" };
        format!("{prefix}{}", self.name())
    }
}

/// The degree and the stencil. Only one applies to a basis. The other is allowed, so that a scan can go over both bases.
fn read_order(section: &Section, basis: BasisKind) -> Result<(usize, Option<usize>)> {
    let degree = section.get("degree").optional(|e| e.count(MAX_DEGREE))?;
    let stencil = section.get("stencil").optional(|e| {
        e.count(usize::MAX >> 16)
            .ok()
            .filter(|width| STENCILS.contains(width))
            .ok_or_else(|| e.expected("6, 8, 10, 12 or 14"))
    })?;
    match basis {
        BasisKind::Dg if stencil.is_some() => section.get("stencil").doubt("it is not used, since method.basis is dg; remove it, or set method.basis to lagrange"),
        BasisKind::Lagrange if degree.is_some() => section.get("degree").doubt("it is not used, since with method.basis lagrange each cell is one point; remove it, and check that there are enough cells"),
        _ => {}
    }
    Ok(match basis {
        BasisKind::Dg => (degree.unwrap_or(3), None),
        BasisKind::Lagrange => (0, Some(stencil.unwrap_or(USUAL_STENCIL))),
    })
}

impl Method {
    pub(super) fn read(section: &Section, x: &Domain) -> Result<Self> {
        let basis = section.get("basis").or(BasisKind::Dg, |e| e.choice())?;
        let is_points = basis == BasisKind::Lagrange;
        if is_points && x.has_walls() {
            return Err(section.get("basis").error(
                "f jumps at a wall, and an interpolation through equally spaced points would ring there; use \"dg\"",
            ));
        }
        let (degree, stencil) = read_order(section, basis)?;
        let positive = section.get("positive").or(false, |e| e.flag())?;
        let usual = match basis {
            BasisKind::Lagrange => Scheme::Sl4,
            BasisKind::Dg if positive && x.absorbs() => Scheme::Sl2,
            BasisKind::Dg if positive => Scheme::Sl4,
            BasisKind::Dg if x.absorbs() => Scheme::Four,
            BasisKind::Dg => Scheme::FourF,
        };
        let method = Self {
            scheme: section.get("scheme").or(usual, |e| e.choice())?,
            basis,
            degree,
            stencil,
            flux: section.get("flux").or(Flux::Upwind, |e| e.choice())?,
            solver: section.get("solver").or(Solver::Auto, |e| e.choice())?,
            tolerance: section.get("tolerance").optional(|e| e.positive())?,
            preconditioner: section.get("preconditioner").or(true, |e| e.flag())?,
            restart: section.get("restart").or(30, |e| e.count(500))?,
            max_iterations: section.get("max_iterations").or(10_000, |e| e.count(1 << 30))?,
            velocity_boundary: section.get("velocity_boundary").or(Boundary::Outflow, |e| e.choice())?,
            positive,
        };
        if method.tolerance.is_some_and(|tolerance| tolerance >= 1.0) {
            return Err(section.get("tolerance").error("must be below 1, such as 1e-12"));
        }
        if let Some((key, reason)) = method.contradiction() {
            return Err(section.get(key).error(reason));
        }
        if let Some(reason) = method.obstacle_to_positivity(x).filter(|_| positive) {
            return Err(section.get("positive").error(reason));
        }
        Ok(method)
    }

    /// Why this method cannot keep f positive, if it cannot.
    fn obstacle_to_positivity(&self, x: &Domain) -> Option<&'static str> {
        match self.scheme {
            _ if self.is_on_points() => Some(
                "the limiter moves particles within a cell, and a point is a cell with one value; use method.basis dg",
            ),
            Scheme::Sl4 if x.absorbs() => Some(
                "SL4 also streams backward, and what that takes in at an absorbing wall may be negative; use method.scheme SL2, whose order there is the same",
            ),
            Scheme::Sl2 | Scheme::Sl4 => None,
            _ => Some(
                "only an exact shift takes no more from a cell than it holds; use method.scheme SL2 or SL4",
            ),
        }
    }

    pub(super) fn check_for_poisson(&self, section: &Section) -> Result<()> {
        let (key, cure) = match self {
            _ if self.is_direct_split() => return Ok(()),
            _ if !self.scheme.is_split() => ("scheme", "4, 4F, SL2 or SL4"),
            Self { flux: Flux::Central, .. } => ("flux", "\"upwind\""),
            _ => ("solver", "\"auto\""),
        };
        Err(section.get(key).error(format!(
            "Poisson's equation, which walls, sources, gravity and Boltzmann electrons call for, is solved between direct moves along x and along v; use {cure}"
        )))
    }

    /// Why this method needs iteration, if it does.
    fn direct_obstacle(&self) -> Option<&'static str> {
        match self.scheme {
            Scheme::One => None,
            scheme if !scheme.is_split() => Some("this scheme couples x and v"),
            _ if self.flux == Flux::Central => Some("the central flux couples cells both ways"),
            _ => None,
        }
    }

    /// The key that does not go with the scheme, and why.
    fn contradiction(&self) -> Option<(&'static str, String)> {
        let title = self.scheme.title();
        let exact = self.scheme.is_exact_shift();
        if self.is_on_points() && !exact {
            return Some((
                "scheme",
                format!(
                    "{title} needs the fluxes between DG cells, which equally spaced points lack; use SL2 or SL4, or method.basis dg"
                ),
            ));
        }
        let sweeps =
            if self.is_on_points() { "method.basis dg with Scheme-4 or 4F" } else { "Scheme-4 or 4F" };
        if exact && self.flux == Flux::Central {
            return Some((
                "flux",
                format!(
                    "{title} shifts f exactly and has no numerical flux; remove the key, or use {sweeps}"
                ),
            ));
        }
        if exact && self.velocity_boundary == Boundary::Closed {
            return Some((
                "velocity_boundary",
                format!("{title} shifts f exactly, so no wall can hold it; use \"outflow\", or {sweeps}"),
            ));
        }
        match (self.solver, self.direct_obstacle()) {
            (Solver::Gmres, _) if exact || self.scheme == Scheme::One => {
                Some(("solver", format!("{title} is explicit, so GMRES has nothing to solve; use \"auto\"")))
            }
            (Solver::Direct, Some(obstacle)) => Some((
                "solver",
                format!("there is no direct solve, because {obstacle}; use \"auto\" or \"gmres\""),
            )),
            _ => None,
        }
    }

    pub fn is_on_points(&self) -> bool {
        self.basis == BasisKind::Lagrange
    }

    /// Whether each stage is one sweep or shift of all lines.
    pub fn is_direct_split(&self) -> bool {
        self.scheme.is_split() && !self.is_iterative()
    }

    /// Whether it needs GMRES.
    pub fn is_iterative(&self) -> bool {
        self.solver == Solver::Gmres || self.direct_obstacle().is_some()
    }

    /// Whether its energy balance holds to rounding, whatever the steps.
    pub fn conserves_energy(&self) -> bool {
        self.degree != 1 && !matches!(self.scheme, Scheme::Three | Scheme::ThreeF)
    }

    /// The largest eigenvalue of the one-dimensional DG operator, in units of speed over cell
    /// width, rounded up.
    pub fn spectral_radius(&self) -> f64 {
        match self.flux {
            Flux::Upwind => [6.0, 11.9, 19.2, 27.9, 37.9][self.degree - 1],
            Flux::Central => [4.0, 8.1, 13.3, 19.7, 27.4][self.degree - 1],
        }
    }

    /// The cfl of the default step, unless the physics needs a shorter one.
    pub fn default_cfl(&self) -> f64 {
        match (self.scheme, self.flux) {
            (Scheme::One, Flux::Upwind) => [0.3, 0.13, 0.08, 0.055, 0.04][self.degree - 1],
            // Undamped modes grow by (radius × cfl)⁴ / 8 a step: about 1e-5 with these.
            (Scheme::One, Flux::Central) => [0.024, 0.012, 0.007, 0.005, 0.0035][self.degree - 1],
            // Three points hold about as much as a cell of degree 3.
            _ if self.is_on_points() => 15.0,
            _ => 5.0,
        }
    }
}
