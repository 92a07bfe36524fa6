//! Checks a GPU against closed-form solutions and the error tables of Cheng, Christlieb and Zhong. Unlike the CPU, these share no code with the GPU.

use std::f64::consts::{PI, SQRT_2, TAU};

use pollster::FutureExt;

use super::{Doctor, Found};
use crate::config::{Choice, Scheme};
use crate::study::verify::{conservation, paper_rows, reversal};
use crate::{Config, Hardware, Precision, Result, Simulation};

/// A problem, and the value that a column of its diagnostics must have at its end.
struct Solution {
    name: &'static str,
    config: &'static str,
    settings: &'static [&'static str],
    column: &'static str,
    value: fn() -> f64,
    /// The largest relative error from the closed-form value with which the check passes. It allows for the error of the coarse grid.
    tolerance: f64,
}

/// A Maxwellian of unit density and temperature, in a box of 4π.
const LINE: &str = r#"{
    "x": {"length": "4*pi", "cells": 8},
    "species": [{"v": {"max": 8, "cells": 32}, "initial": "maxwellian(v, 0, 1)"}],
    "method": {"scheme": "SL2", "degree": 3}, "time": {"end": 1, "dt": 0.02}
}"#;

/// Particles of unit thermal speed in a square of 2π. They are too heavy to feel the field.
const PLANE: &str = r#"{
    "x": {"length": "2*pi", "cells": 6}, "y": {"length": "2*pi", "cells": 6},
    "species": [{
        "mass": 1e8, "vx": {"max": 6, "cells": 8}, "vy": {"max": 6, "cells": 8},
        "initial": "maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1)"
    }],
    "method": {"scheme": "SL2", "degree": 3}, "time": {"end": 0.5, "dt": 0.25}
}"#;

/// Electrons that drift along x, in a unit square with an oblique B of unit strength.
const GYRATION: &str = r#"{
    "x": {"length": 1, "cells": 1}, "y": {"length": 1, "cells": 1},
    "species": [{
        "vx": {"max": 7, "cells": 8}, "vy": {"max": 7, "cells": 8}, "vz": {"max": 7, "cells": 8},
        "initial": "maxwellian(vx, 0.5, 1) * maxwellian(vy, 0, 1) * maxwellian(vz, 0, 1)"
    }],
    "field": {"model": "poisson", "initial": {"Bx": 0.6, "Bz": 0.8}},
    "method": {"scheme": "SL2", "degree": 2}, "time": {"end": 1, "dt": 0.5}
}"#;

const SOLUTIONS: &[Solution] = &[
    // Linear Landau damping at k = 1/2 has the least damped root ω = 1.415662 - 0.153359 i. For a density of 1 + a cos kx, that wave's E has the
    // amplitude 4 × 0.3677 a at t = 0, and a phase of 0.536245. The run ends at the fourth crest of |E|.
    Solution {
        name: "Landau damping",
        config: LINE,
        settings: &["species.0.initial=(1 + 0.002*cos(x/2)) * maxwellian(v, 0, 1)", "time.end=9.25547"],
        column: "field_energy",
        value: || PI * (4.0 * 0.3677 * 0.002 * f64::exp(-0.153359 * 9.25547)).powi(2),
        tolerance: 3e-3,
    },
    // A unit Maxwellian loses a flux of 1/√(2π) to each wall, until the depletion from the other wall arrives.
    Solution {
        name: "the flux to a wall",
        config: LINE,
        settings: &["x.left=absorb", "x.right=absorb", "species.0.mass=1e8", "time.dt=0.25"],
        column: "mass_lost",
        value: || 1e8 * 2.0 / TAU.sqrt(),
        tolerance: 1e-4,
    },
    // The temperature relaxes to the bath's as exp(-νt) under BGK's operator, and as exp(-2νt) under Dougherty's.
    Solution {
        name: "cooling by BGK's operator",
        config: LINE,
        settings: &[r#"species.0.collisions={"operator": "bgk", "rate": 1, "temperature": 0.5}"#],
        column: "kinetic_energy",
        value: || PI * (1.0 + f64::exp(-1.0)),
        tolerance: 1e-4,
    },
    Solution {
        name: "cooling by Dougherty's operator",
        config: LINE,
        settings: &[r#"species.0.collisions={"operator": "dougherty", "rate": 1, "temperature": 0.5}"#],
        column: "kinetic_energy",
        value: || PI * (1.0 + f64::exp(-2.0)),
        tolerance: 1e-4,
    },
    // Under free streaming at unit thermal speed, a wave in the density fades by phase mixing as exp(-k²t²/2), here with k² = 2.
    Solution {
        name: "phase mixing in a plane",
        config: PLANE,
        settings: &["species.0.initial=(1 + 0.5*cos(x + y)) * maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1)"],
        column: "field_energy",
        value: || PI * PI / 8.0 * f64::exp(-0.5),
        tolerance: 1e-3,
    },
    // A standing light wave has the frequency c|k|, here √2.
    Solution {
        name: "light in a plane",
        config: PLANE,
        settings: &["field.c=1", "field.initial.Bz=cos(x + y)"],
        column: "energy_Bz",
        value: || (PI * f64::cos(0.5 * SQRT_2)).powi(2),
        tolerance: 1e-4,
    },
    // The electrons' drift gyrates about B by one radian, since the cyclotron frequency and the end time are both 1.
    Solution {
        name: "gyration in 2D3V",
        config: GYRATION,
        settings: &[],
        column: "momentum_y",
        value: || 0.5 * 0.8 * f64::sin(1.0),
        tolerance: 1e-3,
    },
];

impl Solution {
    fn test(&self, gpu: &Hardware) -> Result<Found> {
        let config = Config::from_json(self.config, self.settings)?;
        let mut simulation = Simulation::untested(&config, gpu).block_on()?;
        simulation.advance_to(f64::INFINITY)?;
        let columns = simulation.diagnostics()?.columns(&config);
        let value =
            columns.iter().find(|(name, _)| name == self.column).map_or(f64::NAN, |&(_, value)| value);
        let error = (value / (self.value)() - 1.0).abs();
        Ok(Found::of(self.column, error, self.tolerance, simulation.solver.profiler().take_kernels()))
    }
}

impl Doctor<'_> {
    pub(super) fn check_theory(&mut self, precision: Precision) -> Result<()> {
        for solution in SOLUTIONS {
            self.check(&format!("theory: {}", solution.name), precision, |gpu, _| solution.test(gpu))?;
        }
        Ok(())
    }

    /// Checks Scheme-4 and 4F at degree 3 against the coarse grids of Cheng, Christlieb and Zhong's
    /// error tables, and every scheme's conservation laws.
    pub(super) fn check_the_paper(&mut self, precision: Precision) -> Result<()> {
        for row in paper_rows(false).iter().filter(|row| row.degree == 3 && row.scheme.starts_with('4')) {
            let name = format!("the paper: Scheme-{} on {} cells", row.scheme, row.cells);
            self.check(&name, precision, |gpu, _| {
                let found = reversal(row, gpu)?;
                let failure = format!(
                    "the errors of f and E are {:.2e} and {:.2e}, and the paper's {:.2e} and {:.2e}",
                    found.f_error, found.e_error, row.f_error, row.e_error
                );
                Ok(Found::new((found.f_error / row.f_error - 1.0).abs(), found.passed == Some(true), failure))
            })?;
        }
        for &scheme in Scheme::ALL {
            self.check(&format!("conservation: {}", scheme.title()), precision, |gpu, _| {
                let law = conservation(scheme, gpu)?;
                let drifts = [Some(law.mass_drift), law.energy_drift, law.enstrophy_rise];
                let failure = format!("the drifts of the mass, the energy and the enstrophy are {drifts:?}");
                Ok(Found::new(drifts.into_iter().flatten().fold(0.0, f64::max), law.passed, failure))
            })?;
        }
        Ok(())
    }
}
