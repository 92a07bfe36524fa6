//! Streams between walls. A line takes in a given value, or what leaves its mirror image.

use super::stream::Stencils;
use crate::Result;
use crate::config::End;
use crate::cpu::block::{Block, Grid, lanes_of};
use crate::cpu::context::Context;
use crate::cpu::fields::FieldSolver;
use crate::cpu::kernels::{Ahead, Line, Spacing};
use crate::cpu::outflows::Outflow;
use crate::cpu::workers::Scratch;
use crate::dg::Ends;
use crate::scheme::{Model, wall_reach};

/// What one column exchanges with the walls in a stage.
#[derive(Debug, Clone, Copy, Default)]
struct Crossing {
    courant: f64,
    /// The value that enters, and the mean of the one that leaves.
    entering: f64,
    leaving: f64,
    /// In a sweep, the share of what enters that stays.
    leak: f64,
    species: usize,
    /// Its place among its species' columns and that of its mirror image, unless it is padding.
    places: Option<[usize; 2]>,
}

impl Crossing {
    /// The wall that it comes from: 0 for the left.
    fn upstream(&self) -> usize {
        usize::from(self.courant <= 0.0)
    }
}

pub(in crate::cpu) struct Walls {
    ends: [End; 2],
    /// For each column of the layout.
    crossings: Vec<Crossing>,
    /// For a shift, the rows that close each strip to a ring.
    outside: Grid,
}

impl Walls {
    pub fn outside_rows(Model { space, method, physics, .. }: &Model) -> usize {
        usize::from(physics.walls.is_some() && method.scheme.is_exact_shift())
            * 2
            * wall_reach(space)
            * space.basis.n
    }

    pub fn new(Context { space, layout, .. }: &Context, model: &Model) -> Result<Self> {
        let of_species = |species: usize| {
            let columns = space.columns_of(&space.species[species]).len();
            (0..layout.padded(species).len()).map(move |column| Crossing {
                species,
                places: (column < columns).then(|| [column, columns - 1 - column]),
                ..Crossing::default()
            })
        };
        Ok(Self {
            ends: model.physics.walls.unwrap_or([End::Periodic; 2]),
            crossings: (0..space.species.len())
                .filter(|_| model.physics.walls.is_some())
                .flat_map(of_species)
                .collect(),
            outside: Grid::new(layout.strips * Self::outside_rows(model))?,
        })
    }

    /// `inflow` is that of [`crate::scheme::Stream`].
    pub fn stream(
        &mut self,
        context: &Context,
        state: &mut [Block],
        fields: &mut FieldSolver,
        stencils: Stencils,
        dt: f64,
        inflow: &[f64],
    ) {
        let Context { space, layout, .. } = context;
        let n = context.space.basis.n;
        for (crossing, v) in self.crossings.iter_mut().zip(&layout.velocities[0]) {
            let (species, Some([column, _])) = (crossing.species, crossing.places) else { continue };
            crossing.courant = v * (dt / space.x().width());
            let from_wall =
                |node: usize| if crossing.upstream() == 0 { node } else { space.nodes() - 1 - node };
            let given = match dt > 0.0 {
                true => inflow[space.columns_of(&space.species[species]).start + column],
                false => (0..n)
                    .map(|m| {
                        space.basis.right[n - 1 - m] * layout.value(state, from_wall(m), species, column)
                    })
                    .sum(),
            };
            crossing.entering = layout.precision.rounded(given);
        }
        match context.method.scheme.is_exact_shift() {
            true => self.shift(context, state, stencils),
            false => self.sweep(context, state, stencils),
        }
        self.count(context, fields);
    }

    /// Runs `work` on each strip's line, with its stencil, its crossings and its rows of `outside`.
    fn for_each_line(&mut self, context: &Context, state: &mut [Block], stencils: Stencils, work: LineWork) {
        let layout = &context.layout;
        context.workers.columns(
            [state],
            (layout.strip_step, layout.blocks),
            &mut self.crossings,
            layout.lanes,
            &|strip, [mut line], crossings, scratch| {
                let outside = &self.outside[strip * (self.outside.len() / layout.strips)..];
                work(
                    &mut line.tile(0)[..context.space.nodes()],
                    stencils.of(strip),
                    crossings,
                    outside,
                    scratch,
                )
            },
        );
    }

    fn sweep(&mut self, context: &Context, state: &mut [Block], stencils: Stencils) {
        let Context { kernels, layout, .. } = context;
        let ends = self.ends;
        self.for_each_line(context, state, stencils, &|blocks, stencil, crossings, _, _| {
            let unfed = kernels.cells.outflow(Line::Contiguous { ahead: blocks.as_ptr(), blocks }, stencil);
            let leak = kernels.blocks.leak(stencil, context.space.x().cells);
            for (lane, crossing) in crossings.iter_mut().enumerate() {
                [crossing.leaving, crossing.leak] =
                    [unfed, leak].map(|block| block.get(layout.precision, lane));
            }
        });
        for index in 0..self.crossings.len() {
            let Some([column, mirror]) =
                self.crossings[index].places.filter(|[column, mirror]| column <= mirror)
            else {
                continue;
            };
            let places = [index, index + mirror - column];
            let pair = places.map(|place| self.crossings[place]);
            // The two have one speed only if a wall reflects.
            let is_mirrored = pair.map(|line| ends[line.upstream()] == End::Reflect);
            let kept = pair.map(|line| 1.0 - line.leak);
            let entering = |own: usize| match (is_mirrored[own], is_mirrored[1 - own], &pair[1 - own]) {
                (false, ..) => pair[own].entering,
                (true, false, other) => other.leaving + kept[own] * other.entering,
                (true, true, other) => {
                    (other.leaving + kept[own] * pair[own].leaving) / (other.leak * (1.0 + kept[own]))
                }
            };
            for (own, place) in places.into_iter().enumerate() {
                let leaving = if is_mirrored[1 - own] {
                    entering(1 - own)
                } else {
                    pair[own].leaving + kept[own] * entering(own)
                };
                self.crossings[place] = Crossing {
                    entering: entering(own),
                    leaving: layout.precision.rounded(leaving),
                    ..pair[own]
                };
            }
        }
        self.for_each_line(context, state, stencils, &|blocks, stencil, crossings, _, _| {
            let pack =
                |of: fn(&Crossing) -> f64| Block::pack(layout.precision, &lanes_of(crossings.iter().map(of)));
            let (line, faces) = (
                Line::Contiguous { ahead: blocks.as_ptr_range().end, blocks },
                [pack(|line| line.entering), pack(|line| line.leaving)],
            );
            kernels.cells.sweep(line, stencil, Ends::Walls(ends), &faces, 1.0);
        });
    }

    /// Each line is closed to a ring by some empty cells, which catch what leaves, and as many that hold
    /// what is to enter.
    fn shift(&mut self, context: &Context, state: &mut [Block], stencils: Stencils) {
        let Context { space, layout, .. } = context;
        let nodes = context.space.nodes();
        let fastest =
            self.crossings.iter().fold(0.0, |fastest, crossing| crossing.courant.abs().max(fastest));
        let half = (fastest as usize + 1) * space.basis.n;
        let step = self.outside.len() / layout.strips;
        context.workers.chunks(&mut self.outside, step, &|strip, rows, _| {
            for (row, block) in rows[..2 * half].iter_mut().enumerate() {
                // The first half follows the right wall, and the second leads up to the left one.
                let (wall, node) = if row < half { (1, nodes - 1 - row) } else { (0, 2 * half - 1 - row) };
                let value =
                    |crossing: &Crossing| match crossing.places.filter(|_| crossing.upstream() == wall) {
                        None => 0.0,
                        Some([_, mirror]) if self.ends[wall] == End::Reflect => {
                            layout.value(state, node, crossing.species, mirror)
                        }
                        Some(_) => crossing.entering,
                    };
                *block = Block::pack(
                    layout.precision,
                    &lanes_of(self.crossings[strip * layout.lanes..][..layout.lanes].iter().map(value)),
                );
            }
        });
        self.for_each_line(context, state, stencils, &|line, stencil, crossings, outside, scratch| {
            let ring = &mut scratch.line[..nodes + 2 * half];
            ring[..nodes].copy_from_slice(line);
            ring[nodes..].copy_from_slice(&outside[..2 * half]);
            let ahead = &mut Ahead::run(line.as_ptr_range().end, space.basis.n, 1);
            context.kernels.cells.stream(
                ring,
                &Spacing::along(&[ring.len()], 0),
                stencil,
                &mut scratch.spare,
                ahead,
            );
            line.copy_from_slice(&ring[..nodes]);
            for (lane, crossing) in
                crossings.iter_mut().enumerate().filter(|(_, crossing)| crossing.courant != 0.0)
            {
                let caught = ring[nodes + crossing.upstream() * half..][..half]
                    .iter()
                    .zip(space.basis.rule.weights.iter().cycle());
                let amount: f64 =
                    caught.map(|(block, weight)| 0.5 * weight * block.get(layout.precision, lane)).sum();
                crossing.leaving = amount / crossing.courant.abs();
            }
        });
    }

    fn count(&self, Context { layout, .. }: &Context, fields: &mut FieldSolver) {
        let columns = self.crossings.iter().zip(&layout.velocities[0]).zip(&layout.weights);
        let outflows = columns.map(|((crossing, &v), weight)| {
            let outward =
                |wall| if wall == crossing.upstream() { -crossing.entering } else { crossing.leaving };
            let amounts = [0, 1].map(|wall| weight * crossing.courant.abs() * outward(wall));
            Outflow { species: crossing.species, v, amounts }
        });
        fields.count_outflows(outflows);
    }
}

type LineWork<'a> = &'a (dyn Fn(&mut [Block], &[Block], &mut [Crossing], &[Block], &mut Scratch) + Sync);
