//! The f of a snapshot in 1D1V, where all of phase space is one picture.

use super::{Moments, Source};
use crate::Result;
use crate::dg::{Direction, Sampler};
use crate::output::openpmd::{Mesh, Record};

/// Takes the rows of each x cell in turn, and gives the next samples of a species' f.
type Samples<'a> = Box<dyn FnMut(usize, &[f64]) -> Vec<f64> + 'a>;

fn samples<'a>(source: &'a Source, index: usize) -> Samples<'a> {
    let space = source.space;
    let species = &space.species[index];
    if space.basis.is_points() {
        let (mut along_x, along_v) = source.sampler_of_f(species);
        return Box::new(move |cell, row| along_x.add(cell, &row[space.columns_of(species)], &along_v));
    }
    let x_points = source.points((Direction::Space(0), space.x()));
    let mut sampler = Sampler::new(space, index, &source.points((Direction::Velocity(0), species.v())));
    Box::new(move |cell, rows| {
        let [first, end] = [cell, cell + 1].map(|bound| x_points.partition_point(|point| point.0 < bound));
        let mut values = Vec::new();
        x_points[first..end].iter().for_each(|&(_, xi)| values.extend(sampler.at(rows, xi)));
        values
    })
}

pub(super) fn meshes(source: &Source) -> Result<(Vec<Mesh>, Vec<Moments>)> {
    let space = source.space;
    let mut pictures = Vec::new();
    let mut moments = vec![vec![Vec::new(); 2]; space.species.len()];
    for (index, species) in space.species.iter().enumerate() {
        let shape = space.axes_of(species).map(|axis| source.points(axis).len()).collect();
        pictures.push((samples(source, index), Record::new(source.config.output.snapshot_precision, shape)?));
    }
    source.pass(|cell, rows| {
        for ((species, (samples, record)), moments) in
            space.species.iter().zip(&mut pictures).zip(&mut moments)
        {
            moments
                .iter_mut()
                .zip(space.form.moments(space, species, rows))
                .for_each(|(all, own)| all.extend(&own[..space.basis.n]));
            record.extend(samples(cell, rows).into_iter())?;
        }
        Ok(())
    })?;
    let meshes =
        pictures.into_iter().enumerate().map(|(index, (_, record))| source.distribution(index, record));
    Ok((meshes.collect(), moments))
}
