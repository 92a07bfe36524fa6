//! How the error from one dial falls with its count, and the counts at which all dials together meet an accuracy.

use super::{Climb, Step};
use crate::accuracy::ladder::Dial;

/// The most gaps that a sweep measures.
const MOST_GAPS: usize = 3;
/// A gap below this share of what its dial is allowed gives no order of convergence.
const NOISE: f64 = 0.1;
/// The range of the orders of convergence that a sweep believes in.
const ORDERS: [f64; 2] = [1.0, 8.0];
/// The order that is assumed for the cells until it is measured: between walls, and in a periodic box.
const FIRST_ORDERS: [f64; 2] = [2.0, 4.0];
/// An error that falls at this order or faster is at least halved by a third more cells.
const FAST_ORDER: f64 = 2.5;
/// The order at which the error is assumed to rise toward fewer cells than have been tried. It is steep, as at the onset of a recurrence.
const ORDER_DOWNWARD: f64 = 10.0;
/// The counts that a trend may propose, as multiples of the last count whose error it has measured.
const REACH: [f64; 2] = [0.75, 2.5];
/// An axis that needs this many times its cells needs about one rung more.
const ABOUT_A_RUNG: f64 = 1.3;
/// The errors of the dials are added in this norm, which lies between their sum and that of independent errors.
const NORM: f64 = 1.5;

/// The error from one dial as a function of its count: a power law on either side of the last count at which it was measured.
pub(super) struct Trend {
    count: f64,
    error: f64,
    order_downward: f64,
    order_upward: f64,
}

impl Trend {
    pub fn is_fast(&self) -> bool {
        self.order_upward >= FAST_ORDER
    }

    /// The count, within reach, at which the error is nearest to `wanted`; and the error there.
    fn toward(&self, wanted: f64) -> [f64; 2] {
        let order = if self.error > wanted { self.order_upward } else { self.order_downward };
        let factor = (self.error / wanted).powf(order.recip()).clamp(REACH[0], REACH[1]);
        [factor * self.count, self.error / factor.powf(order)]
    }
}

/// The count of each dial at which the errors together are within `accuracy`. A dial that needs less than its share leaves more to the others.
pub(super) fn counts_to_meet(accuracy: f64, trends: &[Trend]) -> Vec<f64> {
    let total = |each: f64| {
        trends.iter().map(|trend| trend.toward(each)[1].powf(NORM)).sum::<f64>().powf(NORM.recip())
    };
    let equal_share = accuracy / (trends.len() as f64).powf(NORM.recip());
    let mut larger_shares =
        std::iter::successors(Some(accuracy), |each| Some(0.9 * each)).take_while(|&each| each > equal_share);
    let each = larger_shares.find(|&each| total(each) <= accuracy).unwrap_or(equal_share);
    trends.iter().map(|trend| trend.toward(each)[0]).collect()
}

impl Climb<'_> {
    /// The trend of each dial, in turn. Where space needs a whole rung more, the base takes that before the velocities are swept: more
    /// cells in space hold shorter waves, which wind f into finer filaments in velocity.
    pub(super) fn sweep_all(&mut self, share: f64) -> Step<Vec<Trend>> {
        let mut trends = Vec::new();
        let mut raised = self.base.clone();
        for &dial in &self.ladder.dials {
            if !matches!(dial, Dial::Space(_)) {
                self.base.clone_from(&raised);
            }
            let trend = self.sweep(dial, share)?;
            if matches!(dial, Dial::Space(_))
                && trend.toward(share)[0] > ABOUT_A_RUNG * raised.count(dial) as f64
            {
                raised = self.ladder.refined(&raised, dial);
            }
            trends.push(trend);
        }
        Ok(trends)
    }

    /// Refines one dial of the base alone, until the error of the next rung is expected to be within its `share` of the accuracy.
    fn sweep(&mut self, dial: Dial, share: f64) -> Step<Trend> {
        let config = &self.ladder.config;
        let mut rung = self.base.clone();
        let mut gaps_measured = 0;
        loop {
            let finer = self.ladder.refined(&rung, dial);
            let [count, next] = [&rung, &finer].map(|own| own.count(dial) as f64);
            let gap = self.gap(&rung, dial)?.error;
            gaps_measured += 1;
            // The order in time is known. A coarse grid's own error changes a little with the step, which would feign a lower order.
            let before = self.latest_gap(dial, |own| own < rung.count(dial)).filter(|_| dial != Dial::Steps);
            let measured =
                before.map(|(fewer, earlier)| (earlier.error / gap).ln() / (count / fewer as f64).ln());
            let assumed = match dial {
                Dial::Steps => config.order().into(),
                _ => FIRST_ORDERS[usize::from(!config.x.has_walls())],
            };
            // A gap that is far within its share may be mere noise, and its fall then says nothing.
            let measured = measured.filter(|_| gap > NOISE * share);
            let order = measured.map_or(assumed, |measured| measured.clamp(ORDERS[0], ORDERS[1]));
            // The gap is the error at `count` less that at `next`.
            let fall = (count / next).powf(order);
            let error = gap / (1.0 - fall);
            let order_downward = match dial {
                Dial::Steps => 1.5 * assumed,
                _ => measured.map_or(ORDER_DOWNWARD, |measured| measured.max(order)),
            };
            if dial == Dial::Steps || fall * error <= share || gaps_measured == MOST_GAPS {
                return Ok(Trend { count, error, order_downward, order_upward: order });
            }
            rung = finer;
        }
    }
}
