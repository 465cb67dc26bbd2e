//! Reads a Vitess keyspace through vtgate's VStream.
//!
//! Each shard is a unit of work with streams of its own: one for its log, and during a snapshot
//! a second that copies one table at a time. vtgate therefore never has to follow a reshard or
//! remember which tables are copied; the checkpoint does both.
//!
//! - `keyspace` decides which shards to read (`plan`) and watches them (`topology`, `freshness`).
//! - `shard` reads one, from `feed`s that assemble transactions, and `copy` joins the two feeds.
//! - `table` and `column` decode rows, and `hub` sends them on with their VGTID.
//! - `tracker` tells whether a tablet's idea of a table's columns may be outdated.
//! - `check` tests the keyspace, and `caveat` remembers where strict replay was lost.

mod beginning;
mod caveat;
mod check;
mod column;
mod copied_range;
mod copy;
mod describe;
mod failure;
mod feed;
mod freshness;
mod hub;
mod key_range;
mod keyspace;
mod log_settings;
mod origin;
mod patience;
mod plan;
mod position;
mod row;
mod settings;
mod shard;
mod source;
mod state;
mod table;
mod tablet;
mod topology;
mod tracker;
mod vtgate;

#[allow(missing_docs, clippy::all)]
mod proto {
    tonic::include_proto!("vtgateservice");
}

pub use origin::ORIGIN;
pub use position::Vgtid;
pub use settings::{Login, TabletType, VitessSettings};
pub use source::VitessSource;
