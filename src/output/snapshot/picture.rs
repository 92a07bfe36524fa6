//! The f of a snapshot in 1D1V, where all of phase space is one picture.

use super::{Moments, Source};
use crate::Result;
use crate::dg::{Direction, Sampler};
use crate::output::openpmd::{Mesh, Record};

pub(super) fn meshes(source: &Source) -> Result<(Vec<Mesh>, Vec<Moments>)> {
    let space = source.space;
    let x_points = source.points((Direction::Space(0), source.space.x()));
    let mut samplers = Vec::new();
    let mut moments = vec![vec![Vec::new(); 2]; space.species.len()];
    for (index, species) in space.species.iter().enumerate() {
        let v_points = source.points((Direction::Velocity(0), species.v()));
        let record =
            Record::new(source.config.output.snapshot_precision, vec![x_points.len(), v_points.len()])?;
        samplers.push((Sampler::new(space, index, &v_points), record));
    }
    source.pass(|cell, rows| {
        let [first, end] = [cell, cell + 1].map(|bound| x_points.partition_point(|point| point.0 < bound));
        for ((species, (sampler, record)), moments) in
            space.species.iter().zip(&mut samplers).zip(&mut moments)
        {
            moments
                .iter_mut()
                .zip(space.form.moments(space, species, rows))
                .for_each(|(all, own)| all.extend(&own[..space.basis.n]));
            x_points[first..end].iter().try_for_each(|&(_, xi)| record.extend(sampler.at(rows, xi)))?;
        }
        Ok(())
    })?;
    Ok((
        samplers
            .into_iter()
            .enumerate()
            .map(|(index, (_, record))| source.distribution(index, record))
            .collect(),
        moments,
    ))
}
