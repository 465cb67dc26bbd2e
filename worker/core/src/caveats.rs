//! What a source remembers of where strict replay was lost.

use std::ops::Deref;

use serde::{Deserialize, Serialize};

/// One of a source's reasons why strict replay may not hold.
pub trait Caveat: PartialEq {
    /// Stands for those that found no room, so that mending the listed ones does not hide them.
    const OTHERS: Self;
    /// Enough to show what is wrong, and few enough to be written with every commit.
    const MOST: usize = 20;
}

/// Distinct caveats in the order in which they came, few enough for a checkpoint.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Caveats<C>(Vec<C>);

impl<C: Caveat> Caveats<C> {
    /// Adds `caveat`, or [`Caveat::OTHERS`] if there is no room for it.
    pub fn add(&mut self, caveat: C) {
        let caveat = if self.has_room_for(&caveat) { caveat } else { C::OTHERS };
        if !self.contains(&caveat) {
            self.0.push(caveat);
        }
    }

    /// Whether it would be listed.
    pub fn has_room_for(&self, caveat: &C) -> bool {
        self.len() < C::MOST || self.contains(caveat)
    }

    /// Removes those that are mended, which [`Caveat::OTHERS`] never is.
    pub fn remove(&mut self, is_mended: impl Fn(&C) -> bool) {
        self.0.retain(|caveat| *caveat == C::OTHERS || !is_mended(caveat));
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<C> Default for Caveats<C> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<C> Deref for Caveats<C> {
    type Target = [C];

    fn deref(&self) -> &[C] {
        &self.0
    }
}
