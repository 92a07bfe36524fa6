//! The numerical method, and which of its options go together.

use super::reader::Entry;
use super::section::{choice, section};
use super::{Choice, Dimensions, Domain};
use crate::Result;

/// The highest polynomial degree for which the kernels are compiled.
pub(crate) const MAX_DEGREE: usize = 5;
pub(super) const USUAL_DEGREE: usize = 3;

/// The widths of Lagrange interpolation stencil, in points, that the kernels are compiled for.
const STENCILS: [usize; 5] = [6, 8, 10, 12, 14];
pub(crate) const USUAL_STENCIL: usize = 12;

choice! {
    /// How f is represented in a cell. Default: dg.
    BasisKind {
        /// Discontinuous Galerkin: a polynomial in each cell, which may jump between cells.
        Dg = "dg",
        /// One value at the centre of each cell, so that `cells` counts equally spaced points.
        Lagrange = "lagrange",
    }
}

choice! {
    /// The time scheme. Default: 4F; 4 with an absorbing wall; SL4 with the lagrange basis. With `positive` the default is SL4, or SL2 with an absorbing wall.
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
        /// Particles that leave the velocity grid are dropped and counted.
        Outflow = "outflow",
        /// No particles leave, so they pile up at the edge of the velocity grid.
        Closed = "closed",
    }
}

section! {
    /// The numerical method.
    #[derive(Copy)]
    Method(key) {
        scheme: Scheme = key.or(Scheme::FourF, Entry::choice)?,
        basis: BasisKind = key.or(BasisKind::Dg, Entry::choice)?,
        /// With the dg basis, the polynomial degree, 1 to 5. Default: 3.
        // With the lagrange basis the degree is 0, so that a cell always has degree + 1 values along an axis.
        #[serde(skip_serializing_if = "is_zero")]
        degree: usize = key.or(USUAL_DEGREE, |e| e.count(MAX_DEGREE))?,
        /// With the lagrange basis, the points of the interpolation: 6, 8, 10, 12 or 14. Default: 12.
        stencil: Option<usize> = Some(key.or(USUAL_STENCIL, stencil)?),
        flux: Flux = key.or(Flux::Upwind, Entry::choice)?,
        solver: Solver = key.or(Solver::Auto, Entry::choice)?,
        /// Relative residual of an iterative solve. Default: 1e-12, or 1e-6 in f32.
        tolerance: Option<f64> = key.optional(Entry::positive)?,
        /// Precondition GMRES with line sweeps. Default: true.
        preconditioner: bool = key.or(true, Entry::flag)?,
        /// Krylov vectors kept before GMRES restarts. Default: 30.
        restart: usize = key.or(30, |e| e.count(500))?,
        /// Krylov iterations allowed in one implicit solve. Default: 10000.
        max_iterations: usize = key.or(10_000, |e| e.count(1 << 30))?,
        velocity_boundary: Boundary = key.or(Boundary::Outflow, Entry::choice)?,
        /// Keep f at or above zero, at some cost in accuracy. The limiter needs SL2 or SL4 with the dg basis. Default: false.
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        positive: bool = key.or(false, Entry::flag)?,
    }
}

fn stencil(entry: &Entry) -> Result<usize> {
    let width = entry.count(usize::MAX).ok().filter(|width| STENCILS.contains(width));
    width.ok_or_else(|| entry.expected("6, 8, 10, 12 or 14"))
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

    /// The order of accuracy in time.
    pub fn order(self) -> i32 {
        if matches!(self, Self::TwoF | Self::ThreeF | Self::FourF | Self::Sl4) { 4 } else { 2 }
    }

    /// The scheme's name in a sentence, such as "Scheme-4F" or "SL4".
    pub fn title(self) -> String {
        let prefix = if self.is_exact_shift() { "" } else { "Scheme-" };
        format!("{prefix}{}", self.name())
    }
}

impl Method {
    /// Reads the section `method`. In a config with no `cells` at all, vlamp chooses what the section leaves out of the basis and the scheme.
    pub(super) fn read(section: &Entry, x: &Domain, dimensions: Dimensions, has_cells: bool) -> Result<Self> {
        let mut method = Self::from_keys(section)?;
        let [chooses_scheme, chooses_basis, chooses_degree, chooses_stencil] =
            ["scheme", "basis", "degree", "stencil"]
                .map(|key| !has_cells && section.get(key).is_left_to_vlamp());
        let shifts =
            if chooses_scheme { method.allows_exact_shifts() } else { method.scheme.is_exact_shift() };
        if chooses_basis && chooses_degree && shifts && !x.has_walls() && !method.positive {
            method.basis = BasisKind::Lagrange;
        }
        if chooses_stencil {
            method.stencil = STENCILS.last().copied();
        }
        // `degree` with the lagrange basis, or `stencil` with dg, only draws a warning, so that one parameter scan can go over both bases.
        if method.is_on_points() {
            section.get("degree").doubt("it is not used, since with method.basis lagrange each cell is one point; remove it, and check that there are enough cells");
            method.degree = 0;
        } else {
            section.get("stencil").doubt(
                "it is not used, since method.basis is dg; remove it, or set method.basis to lagrange",
            );
            method.stencil = None;
        }
        if !section.get("scheme").is_given() {
            method.scheme = match (method.is_on_points() || method.positive || shifts, x.absorbs()) {
                (true, false) => Scheme::Sl4,
                (true, true) => Scheme::Sl2,
                (false, false) => Scheme::FourF,
                (false, true) => Scheme::Four,
            };
        }
        method.check(section, x)?;
        method.check_for_dimensions(section, dimensions).map(|()| method)
    }

    /// Whether the options other than the scheme leave SL2 and SL4 possible.
    fn allows_exact_shifts(&self) -> bool {
        (self.flux, self.velocity_boundary) == (Flux::Upwind, Boundary::Outflow)
            && self.solver != Solver::Gmres
    }

    /// Refuses a key of the section `method` that does not go with the scheme, the basis or the walls.
    fn check(&self, section: &Entry, x: &Domain) -> Result<()> {
        let title = self.scheme.title();
        let is_exact = self.scheme.is_exact_shift();
        let sweeps =
            if self.is_on_points() { "method.basis dg with Scheme-4 or 4F" } else { "Scheme-4 or 4F" };
        section.get("basis").refuse_if(
            self.is_on_points() && x.has_walls(),
            "f jumps at a wall, and an interpolation through equally spaced points would ring there; use \"dg\"",
        )?;
        section.get("tolerance").refuse_if(self.tolerance >= Some(1.0), "must be below 1, such as 1e-12")?;
        section.get("scheme").refuse_if(
            self.is_on_points() && !is_exact,
            format!("{title} needs the fluxes between DG cells, which equally spaced points lack; use SL2 or SL4, or method.basis dg"),
        )?;
        section.get("flux").refuse_if(
            is_exact && self.flux == Flux::Central,
            format!("{title} shifts f exactly and has no numerical flux; remove the key, or use {sweeps}"),
        )?;
        section.get("velocity_boundary").refuse_if(
            is_exact && self.velocity_boundary == Boundary::Closed,
            format!("{title} shifts f exactly, so no wall can hold it; use \"outflow\", or {sweeps}"),
        )?;
        section.get("solver").refuse_if(
            self.solver == Solver::Gmres && (is_exact || self.scheme == Scheme::One),
            format!("{title} is explicit, so GMRES has nothing to solve; use \"auto\""),
        )?;
        if let (Solver::Direct, Some(obstacle)) = (self.solver, self.obstacle_to_direct_solve()) {
            let problem = format!("there is no direct solve, because {obstacle}; use \"auto\" or \"gmres\"");
            return Err(section.get("solver").error(problem));
        }
        section.get("positive").refuse_if(
            self.positive && self.is_on_points(),
            "the limiter moves particles within a cell, and a point is a cell with one value; use method.basis dg",
        )?;
        section.get("positive").refuse_if(
            self.positive && self.scheme == Scheme::Sl4 && x.absorbs(),
            "SL4 also streams backward, and what that takes in at an absorbing wall may be negative; use method.scheme SL2, whose order there is the same",
        )?;
        section.get("positive").refuse_if(
            self.positive && !is_exact,
            "only an exact shift takes no more from a cell than it holds; use method.scheme SL2 or SL4",
        )
    }

    /// Refuses the options that work only in 1D1V, if the run has more axes.
    fn check_for_dimensions(&self, section: &Entry, dimensions: Dimensions) -> Result<()> {
        let (key, reason) = match self {
            _ if dimensions.is_1d1v() => return Ok(()),
            _ if !self.scheme.is_split() => {
                ("scheme", "the unsplit schemes couple x and v in 1D1V alone; use 4, 4F, SL2 or SL4")
            }
            Self { flux: Flux::Central, .. } => {
                ("flux", "the central flux needs GMRES, which solves only in 1D1V; use \"upwind\"")
            }
            _ if self.is_iterative() => {
                ("solver", "GMRES solves only in 1D1V, and each line here has a direct solve; use \"auto\"")
            }
            Self { velocity_boundary: Boundary::Closed, .. } => (
                "velocity_boundary",
                "a closed edge would stop particles in the middle of a gyration, and take their energy; use \"outflow\"",
            ),
            _ => return Ok(()),
        };
        Err(section.get(key).error(format!("this run is {dimensions}: {reason}")))
    }

    /// Refuses a method that cannot be used with Poisson's equation.
    pub(super) fn check_for_poisson(&self, section: &Entry) -> Result<()> {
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

    /// Refuses a `term` of the equation, such as collisions or a source, unless the scheme uses operator splitting.
    pub(super) fn check_allows_term(&self, term: &Entry) -> Result<()> {
        let title = self.scheme.title();
        term.only_if(
            self.scheme.is_split(),
            format!("{title} is not split, and this term is a part of a split step; use method.scheme 4, 4F, SL2 or SL4"),
        )
    }

    /// Why the method's implicit equations need GMRES, if they do.
    fn obstacle_to_direct_solve(&self) -> Option<&'static str> {
        match self.scheme {
            Scheme::One => None,
            scheme if !scheme.is_split() => Some("this scheme couples x and v"),
            _ if self.flux == Flux::Central => Some("the central flux couples cells both ways"),
            _ => None,
        }
    }

    pub fn is_on_points(&self) -> bool {
        self.basis == BasisKind::Lagrange
    }

    /// Whether each stage of a step moves f along one axis by a direct sweep or an exact shift, without GMRES.
    pub fn is_direct_split(&self) -> bool {
        self.scheme.is_split() && !self.is_iterative()
    }

    /// Whether the method solves its implicit equations with GMRES: because the config asks for that, or because no direct solve applies.
    pub fn is_iterative(&self) -> bool {
        self.solver == Solver::Gmres || self.obstacle_to_direct_solve().is_some()
    }

    /// Whether the method conserves energy to rounding, whatever the time step.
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

    /// The CFL number of the default time step, unless the physics needs a shorter step.
    pub fn default_cfl(&self) -> f64 {
        match (self.scheme, self.flux) {
            (Scheme::One, Flux::Upwind) => [0.3, 0.13, 0.08, 0.055, 0.04][self.degree - 1],
            // The central flux damps no mode, and Scheme-1 amplifies one by (spectral radius × cfl)⁴ / 8 a step: here about 1e-5.
            (Scheme::One, Flux::Central) => [0.024, 0.012, 0.007, 0.005, 0.0035][self.degree - 1],
            // Three equally spaced points resolve about as much as one DG cell of degree 3, so the lagrange basis takes three times DG's CFL number.
            _ if self.is_on_points() => 15.0,
            _ => 5.0,
        }
    }
}
