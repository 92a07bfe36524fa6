//! The splittings and compositions that make a step out of streams and kicks.

use super::Model;
use crate::config::Scheme;

/// The share of a step that the first and the last sub-step of the fourth-order triple jump each take, 1 / (2 - ∛2).
const BETA: f64 = 1.351_207_191_959_657_7;
const TRIPLE_JUMP: [f64; 3] = [BETA, 1.0 - 2.0 * BETA, BETA];

/// The fractions of a step that alternating streams and kicks take. The step begins and ends with whichever of the two has the longer list.
pub(super) struct Splitting {
    pub streams: &'static [f64],
    pub kicks: &'static [f64],
}

const STRANG: Splitting = Splitting { streams: &[0.5, 0.5], kicks: &[1.0] };

/// The six-stage, fourth-order splitting of Blanes and Moan (2002).
const BLANES_MOAN: Splitting = {
    const A: [f64; 3] = [0.079_203_696_431_195_7, 0.353_172_906_049_774, -0.042_065_080_357_719_5];
    const B: [f64; 2] = [0.209_515_106_613_362, -0.143_851_773_179_818];
    const MIDDLE_STREAM: f64 = 1.0 - 2.0 * (A[0] + A[1] + A[2]);
    const MIDDLE_KICK: f64 = 0.5 - (B[0] + B[1]);
    Splitting {
        streams: &[A[0], A[1], A[2], MIDDLE_STREAM, A[2], A[1], A[0]],
        kicks: &[B[0], B[1], MIDDLE_KICK, MIDDLE_KICK, B[1], B[0]],
    }
};

/// Blanes and Moan's Runge-Kutta-Nyström splitting SRKN6b. It is more accurate where the force depends on the positions alone.
const NYSTROM: Splitting = {
    const A: [f64; 2] = [0.245_298_957_184_271, 0.604_872_665_711_08];
    const B: [f64; 3] = [0.082_984_406_417_405_2, 0.396_309_801_498_368, -0.039_056_304_922_348_6];
    const MIDDLE_STREAM: f64 = 0.5 - (A[0] + A[1]);
    const MIDDLE_KICK: f64 = 1.0 - 2.0 * (B[0] + B[1] + B[2]);
    Splitting {
        streams: &[A[0], A[1], MIDDLE_STREAM, MIDDLE_STREAM, A[1], A[0]],
        kicks: &[B[0], B[1], B[2], MIDDLE_KICK, B[2], B[1], B[0]],
    }
};

/// The fractions of a step that the scheme's second-order sub-steps take, as in the triple jump. A scheme that is no composition has just one.
pub(super) fn sub_steps(model: &Model) -> &'static [f64] {
    match model.method.scheme {
        // Yoshida's triple jump streams far backward in time, but particles that a wall has absorbed cannot come back. The scheme would drop to first
        // order, so take three equal sub-steps instead.
        Scheme::FourF if model.physics.boundaries.absorbs() => &[1.0 / 3.0; 3],
        Scheme::FourF | Scheme::Sl4 if has_a_matched_layer(model) => &[1.0 / 3.0; 3],
        Scheme::TwoF | Scheme::ThreeF | Scheme::FourF => &TRIPLE_JUMP,
        _ => &[1.0],
    }
}

/// Whether light leaves through a perfectly matched layer. That is stable only forward in time, which rules out fourth-order splittings. Light
/// between walls is only second-order accurate anyway.
fn has_a_matched_layer(model: &Model) -> bool {
    model.physics.boundaries.has_open_end() && model.physics.dimensions.space > 1
}

/// The fractions of a sub-step that the streams and the kicks of the model's scheme take: Strang's splitting, or one of Blanes and Moan's.
pub(super) fn splitting(model: &Model) -> Splitting {
    let physics = &model.physics;
    match model.method.scheme {
        _ if has_a_matched_layer(model) => STRANG,
        // The Nyström splitting streams far backward in time, which an absorbing wall can undo only roughly, so it is not used with such a wall.
        Scheme::Sl4 if physics.poisson && !physics.magnetised && !physics.boundaries.absorbs() => NYSTROM,
        Scheme::Sl4 => BLANES_MOAN,
        _ => STRANG,
    }
}

/// How many different lengths of stream a step has. Every composition is symmetric, so its second half repeats the first.
pub(crate) fn distinct_streams(model: &Model) -> usize {
    sub_steps(model).len().div_ceil(2) * splitting(model).streams.len().div_ceil(2)
}
