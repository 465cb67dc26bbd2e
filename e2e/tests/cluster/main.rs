//! The operator, the chart and the worker on a real cluster.
//!
//! Tests start in the order of their names. Those in `whole_*` run alone, and come last.

#![cfg(test)]

mod admission;
mod calm;
mod changing_shards;
mod cluster_ref;
mod day_two;
mod delivery;
mod faults;
mod gitops;
mod lifecycle;
mod mongodb;
mod monitoring;
mod mysql;
mod outages;
mod plugin;
mod pods;
mod postgres;
mod snapshot;
mod tidb;
mod tikv;
mod whole_cluster;
mod whole_release;
