//! Reads a table for the snapshot.

mod order;
mod table;
mod visibility;

pub(crate) use self::{
    order::Key,
    table::{PostgresTable, Version},
    visibility::{Snapshot, Visibility},
};
