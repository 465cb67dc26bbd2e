//! What it takes to test the `tailrace` program from outside, against the test bed's servers.
//!
//! Everything here panics when a step fails, with what a person needs to see why.

pub mod avro;
mod bed;
mod disk;
pub mod files;
pub mod harness;
mod kafka;
pub mod mongodb;
mod mysql;
pub mod orders;
mod pipeline;
pub mod postgres;
mod process;
mod proxy;
mod record;
mod registry;
mod replay;
mod reshard;
mod session;
pub mod ticdc;
mod tidb;
mod tikv;
mod vitess;
mod wait;
mod worker;

pub use bed::{Bed, setting, unique};
pub use disk::SmallDisk;
pub use kafka::{Kafka, TopicReader};
pub use mysql::{Database, Flavour, Server};
pub use pipeline::{Pipeline, program};
pub use proxy::Proxy;
pub use record::{Record, afters, summarize, summarize_by_table};
pub use registry::{Behaviour, Registry};
pub use replay::replay;
pub use reshard::Reshard;
pub use session::Session;
pub use tidb::{Double, Front, Tidb};
pub use tikv::Tikv;
pub use vitess::{Keyspace, Table};
pub use wait::{PATIENCE, eventually, within};
pub use worker::{Exit, Worker};
