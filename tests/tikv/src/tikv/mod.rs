//! The stores.

pub mod feed;
mod feed_service;
mod kv_service;
mod locks;
pub mod mvcc;
pub mod regions;
mod subscription;
pub mod transaction;

use std::ops::Bound;
use std::sync::MutexGuard;

use bytes::Bytes;
use tonic::Status;

use crate::world::{Shared, World};

#[derive(Clone)]
pub struct Store {
    pub world: Shared,
    pub index: usize,
}

impl Store {
    /// A stopped store's sockets close a moment later. Until then it must not answer.
    fn running(&self) -> Result<MutexGuard<'_, World>, Status> {
        let world = self.world.lock();
        let up = world.stores.get(self.index).is_some_and(|node| node.is_up());
        if up { Ok(world) } else { Err(Status::unavailable("the store is down")) }
    }
}

/// A range of raw keys. An empty end is unbounded.
#[derive(Clone, Default)]
pub struct Span {
    pub start: Bytes,
    pub end: Bytes,
}

impl Span {
    pub fn contains(&self, key: &[u8]) -> bool {
        self.start <= key && (self.end.is_empty() || self.end > key)
    }

    pub fn is_empty(&self) -> bool {
        !self.end.is_empty() && self.end <= self.start
    }

    pub fn intersect(&self, other: &Self) -> Self {
        let end = [&self.end, &other.end].into_iter().filter(|end| !end.is_empty()).min();
        Self {
            start: (&self.start).max(&other.start).clone(),
            end: end.cloned().unwrap_or_default(),
        }
    }

    pub fn bounds(&self) -> (Bound<Bytes>, Bound<Bytes>) {
        let end = match self.end.is_empty() {
            true => Bound::Unbounded,
            false => Bound::Excluded((&self.end).max(&self.start).clone()),
        };
        (Bound::Included(self.start.clone()), end)
    }
}
