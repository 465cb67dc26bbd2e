//! The fault harness: random writes, a schedule of faults, and a check of strict replay.
//!
//! A source or a sink joins it by implementing [`Source`] or [`Sink`].

mod fault;
mod large;
mod replay;
mod sinks;
mod sources;
mod trial;
mod workload;

use std::collections::BTreeMap;

pub use fault::{Fault, Point, Schedule};
pub use large::{Passage, pass_large_transaction};
pub use replay::{Change, Row, Verdict, check};
use serde_json::Value;
pub use sinks::{FileSink, KafkaSink};
pub use sources::VitessSource;
pub use trial::{Report, run};

use crate::{Bed, Pipeline, Proxy, Record};

/// A database with one table of [`Row`]s, which starts empty.
pub trait Source: Sync {
    /// `database.table`.
    fn table(&self) -> String;

    /// A pipeline's `spec.source`, which connects through [`proxy`](Self::proxy).
    fn spec(&self) -> Value;

    /// The proxy between worker and database.
    fn proxy(&self) -> &Proxy;

    /// The number of independent logs, such as shards.
    fn units(&self) -> usize;

    /// Commits transactions on one unit, in order.
    fn commit(&self, unit: usize, transactions: &[Vec<Change>]);

    /// What the table holds, by id.
    fn rows(&self) -> BTreeMap<u64, Row>;

    /// Kills the server that the worker talks to, and starts it again.
    fn restart(&self, bed: &Bed);
}

/// Where a pipeline delivers one table.
pub trait Sink {
    /// Makes this the pipeline's sink, for the table `database.table`.
    fn attach(&mut self, pipeline: &mut Pipeline, table: &str);

    /// The records that a reader who has followed the sink all along sees for the first time.
    fn arrivals(&mut self) -> Vec<Record>;

    /// The records that a new reader sees, in order for each key.
    fn contents(&self) -> Vec<Record>;

    /// The proxy between worker and sink, if the sink is a server.
    fn proxy(&self) -> Option<&Proxy> {
        None
    }

    /// Kills the sink's server and starts it again.
    fn restart(&self, _bed: &Bed) {
        panic!("this sink has no server to restart");
    }
}
