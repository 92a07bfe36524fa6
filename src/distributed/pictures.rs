//! Assembles 2D projections and samples of f, for plots, from the parts that each rank's device computes.

use super::DistributedDevice;
use super::transfers::Request;
use crate::grid::{Direction, Resampling, restricted};
use crate::scheme::{Answer, Pictures};

impl DistributedDevice {
    /// Has each rank's device compute its `part` of a 2D projection or sample of f, and returns all the parts in the order of the ranks.
    fn gather_parts(&mut self, part: impl FnOnce(&mut dyn Pictures) -> Answer<'_, Vec<f64>>) -> Vec<f64> {
        let pictures = self.subdomain.pictures().expect("all ranks have the leader's back end");
        self.communicator.gather_answers(part(pictures))
    }
}

impl Pictures for DistributedDevice {
    fn project(&mut self, species: usize, kept: [Direction; 2]) -> Answer<'_, Vec<f64>> {
        self.announce(Request::Projection { species, kept });
        let parts = self.gather_parts(|pictures| pictures.project(species, kept));
        if kept[0] == Direction::Space(0) {
            return Answer::at_once(parts);
        }
        let size = parts.len() / self.communicator.size();
        Answer::at_once((0..size).map(|place| parts[place..].iter().step_by(size).sum()).collect())
    }

    fn sample(&mut self, species: usize, along: [Resampling; 2]) -> Answer<'_, Vec<f64>> {
        self.announce(Request::Samples { species, along: along.clone() });
        let [along_x, along_v] = along;
        let width = along_v.1.len();
        let (_, own) = restricted(&along_x, self.cells());
        let parts = self.gather_parts(|pictures| pictures.sample(species, [own, along_v]));
        let of_rank = |rank| restricted(&along_x, self.communicator.cells_of(rank, along_x.0)).0;
        let mut picture = vec![0.0; along_x.1.len() * width];
        for (row, part) in (0..self.communicator.size()).flat_map(of_rank).zip(parts.chunks(width)) {
            picture[row * width..].iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
        }
        Answer::at_once(picture)
    }
}
