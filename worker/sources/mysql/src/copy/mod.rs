//! Reads tables for the snapshot.

mod key;
mod pool;
mod table;
mod visibility;

pub(crate) use self::{
    key::key_columns,
    pool::Pool,
    table::MysqlTable,
    visibility::{LogPosition, Visibility},
};
