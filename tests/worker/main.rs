//! The `tailrace` program against real databases and Kafka. Run these with `make test-worker`.
#![cfg(test)]

mod caveats;
mod character_sets;
mod check;
mod checkpoints;
mod column_types;
mod debezium;
mod events;
mod expressions;
mod failover;
mod faults;
mod file_sink;
mod import;
mod kafka_replicas;
mod kafka_security;
mod kafka_sink;
mod manifests;
mod mongodb;
mod mysql;
mod observability;
mod outages;
mod positions;
mod postgres;
mod reporting;
mod requests;
mod resharding;
mod row_images;
mod schema_changes;
mod schema_tracking;
mod selection;
mod shaping;
mod shutdown;
mod snapshot;
mod sql_sink;
mod ticdc;
mod tidb;
mod tikv;
mod transactions;
mod verify;
mod vtgate_and_broker_restarts;
mod vtgate_security;

/// The columns of a table whose contents do not matter.
const NOTES: &str = "id BIGINT PRIMARY KEY, note MEDIUMTEXT";
