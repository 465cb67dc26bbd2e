//! Reads the keys, rows and table definitions that TiDB keeps in TiKV. No I/O.
//!
//! A [`meta::Key`] holds a [`DatabaseInfo`] or a [`TableInfo`]. A [`RowDecoder`] made from the
//! latter turns the records under its [`PhysicalId`]s into the values that a query gives.

mod database;
mod decimal;
pub mod key;
mod malformed;
pub mod meta;
mod record;
mod row;
mod table;

pub use database::DatabaseInfo;
pub use malformed::Malformed;
pub use record::PhysicalId;
pub use row::{RowDecoder, Scratch};
pub use table::TableInfo;
