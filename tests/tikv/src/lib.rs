//! A simulator of PD and TiKV, for tests. It follows the servers' source and shares no code with
//! the client, so that it can catch the client's wrong assumptions.
//!
//! A [`Cluster`] serves gRPC from threads of its own. A test writes to it as TiDB would, with
//! [`Ddl`] and [`Change`], and judges what a client read by [`Cluster::rows`]. A statement that
//! TiDB would refuse, or block on, panics.
//!
//! A seed fixes the simulator's choices but not the timing of threads, so a run may not repeat.

mod chaos;
mod cluster;
mod memcomparable;
mod node;
mod options;
mod pd;
mod session;
mod tidb;
mod tikv;
mod world;

/// The generated messages, servers and clients.
#[allow(missing_docs, clippy::all, clippy::unwrap_used)]
pub mod proto {
    pub mod region {
        tonic::include_proto!("region");
    }
    pub mod pdpb {
        tonic::include_proto!("pdpb");
    }
    pub mod cdcpb {
        tonic::include_proto!("cdcpb");
    }
    pub mod tikvpb {
        tonic::include_proto!("tikvpb");
    }
}

pub use chaos::Counters;
pub use cluster::Cluster;
pub use options::{Options, Release, RowFormat, Tls};
pub use session::{OpenTransaction, Step};
pub use tidb::statement::{
    Change, Column, ColumnType, Ddl, Partition, PrimaryKey, Row, Table, TableName, Value, row,
};
pub use tikv::transaction::{Abandon, Protocol};
