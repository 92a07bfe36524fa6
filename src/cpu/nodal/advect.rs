//! Puts off moves of lines, so that those which can share a pass through memory do.

use super::Charges;
use super::kick::{AmpereKick, along_v};
use super::stream::{Stencils, Streams};
use crate::Result;
use crate::cpu::block::Block;
use crate::cpu::context::Context;
use crate::cpu::nodes::Nodes;
use crate::dg::Direction;
use crate::scheme::{Advection, Band, External, Model, Streaming};

/// Streams wait for another stream, and the solve for a kick's field waits for its move along v.
pub(in crate::cpu) struct Advector {
    streams: Streams,
    kick: AmpereKick,
    is_kick_waiting: bool,
}

impl Advector {
    pub fn new(context: &Context, model: &Model) -> Result<Self> {
        Ok(Self {
            streams: Streams::new(context, model)?,
            kick: AmpereKick::new(context),
            is_kick_waiting: false,
        })
    }

    /// The name of the stage that is waiting, if one is.
    pub fn waiting(&self) -> Option<&'static str> {
        self.is_kick_waiting.then_some("field").or(self.streams.are_waiting().then_some("stream"))
    }

    /// Whether a move can share a pass with what is waiting.
    pub fn can_join(&self, direction: Direction) -> bool {
        match direction {
            Direction::Space(_) => !self.is_kick_waiting && !self.streams.are_full(),
            Direction::Velocity(_) => !self.streams.are_waiting(),
        }
    }

    /// Nothing may be waiting.
    pub fn solve_ampere(&mut self, dt: f64, external: External) {
        self.kick.set(dt, external);
        self.is_kick_waiting = true;
    }

    pub fn stream(&mut self, axis: usize, dt: f64) {
        self.streams.queue((axis, dt));
    }

    /// See [`crate::scheme::Subdomain::stream_with_halo`].
    pub fn stream_with_halo(
        &mut self,
        context: &Context,
        state: &mut [Block],
        band: &Band,
        streaming: Streaming,
        halo: &[u8],
    ) {
        super::halo::stream_with_halo(context, &mut self.streams, state, band, streaming, halo);
    }

    /// Carries out any streams that are waiting, and sums the charge in the same pass.
    pub fn take_charge(&mut self, context: &Context, state: &mut [Block], charges: &Charges) {
        self.streams.run(context, state, Some(charges));
    }

    /// The stencils of every strip, for a stream of `dt`.
    pub fn stream_stencils(&mut self, context: &Context, dt: f64) -> Stencils<'_> {
        self.streams.prepare(context, (0, dt))
    }

    /// Carries out what is waiting, and with it a move along v that can join it.
    pub fn run(
        &mut self,
        context: &Context,
        state: &mut [Block],
        nodes: &mut Nodes,
        then: Option<Advection>,
    ) {
        if self.streams.are_waiting() {
            self.streams.run(context, state, None);
        } else {
            along_v(
                context,
                state,
                nodes,
                std::mem::take(&mut self.is_kick_waiting).then_some(&self.kick),
                then,
            );
        }
    }
}
