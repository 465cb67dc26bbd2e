//! The fault harness: random writes, a schedule of faults, and a check of strict replay.
//!
//! A source or a sink joins it by implementing [`Source`] or [`Sink`].

mod commit_trap;
mod fault;
mod large;
mod mysql;
mod postgres;
mod replay;
mod sinks;
mod sql;
mod statements;
mod ticdc;
mod tikv;
mod trial;
mod turn;
mod vitess;
mod workload;
mod writer;

use std::collections::BTreeMap;

pub use fault::{Fault, Point, Schedule, Upheaval};
pub use large::{LargeTable, Passage, copy_large_table, pass_large_transaction};
pub use mysql::MysqlSource;
pub use postgres::PostgresSource;
pub use replay::{Change, Row, Verdict, check, check_replay};
pub use sinks::{FileSink, KafkaSink};
pub use sql::SqlSink;
pub use ticdc::TicdcSource;
pub use tikv::TikvSource;
pub use trial::{Report, run};
pub use vitess::VitessSource;
pub use writer::Writer;

use crate::{Bed, Pipeline, Proxy, Record};

/// A database with tables of [`Row`]s, which start empty. No id is in two of them.
pub trait Source: Sync {
    /// Each as `database.table`.
    fn tables(&self) -> Vec<String>;

    /// A pipeline that reads it through [`proxy`](Self::proxy).
    fn pipeline(&self) -> Pipeline;

    /// The proxy between worker and database.
    fn proxy(&self) -> &Proxy;

    /// The number of parts, by `id % units`, that a transaction stays within.
    fn units(&self) -> usize;

    /// How many units are written to at the same time. It is at most [`units`](Self::units).
    fn writers(&self) -> usize {
        1
    }

    /// Whether its pipeline takes `start.chunkRows`.
    fn copies_in_chunks(&self) -> bool {
        true
    }

    /// Commits transactions on one unit, in order.
    fn commit(&self, unit: usize, transactions: &[Vec<Change>]);

    /// Inserts many rows of one unit, quickly.
    fn load(&self, unit: usize, rows: &[Row]);

    /// What the tables hold, by id.
    fn rows(&self) -> BTreeMap<u64, Row>;

    /// Kills the server that the worker talks to, and starts it again.
    fn restart(&self, bed: &Bed);

    /// Prepares a change to the servers or tables. The returned step makes it, and needs a pause in the writes.
    fn prepare<'a>(&'a self, bed: &Bed, upheaval: Upheaval) -> Box<dyn FnOnce() + 'a>;
}

/// Where a pipeline delivers.
pub trait Sink {
    /// Makes this the pipeline's sink, for these tables.
    fn attach(&mut self, pipeline: &mut Pipeline, tables: &[String]);

    /// The records that a reader who has followed the sink all along sees for the first time.
    fn arrivals(&mut self) -> Vec<Record>;

    /// The records that a new reader sees, in order for each key.
    fn contents(&self) -> Vec<Record>;

    /// The proxy between worker and sink, if the sink is a server.
    fn proxy(&self) -> Option<&Proxy> {
        None
    }

    /// Has the reply to the next commit lost.
    fn lose_commit_reply(&self) {
        self.proxy().expect("the sink is a server").lose_commit_reply();
    }

    /// Whether that has happened.
    fn has_lost_commit_reply(&self) -> bool {
        self.proxy().is_some_and(Proxy::has_lost_commit_reply)
    }

    /// Whether it may pass over a row's versions, and so can be judged by the replay alone.
    fn deduplicates(&self) -> bool {
        false
    }

    /// Kills the sink's server and starts it again.
    fn restart(&self, _bed: &Bed) {
        panic!("this sink has no server to restart");
    }
}
