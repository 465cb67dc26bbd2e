//! The test bed's PostgreSQL servers.

mod database;
mod server;

pub use database::Database;
pub use server::{Server, VERSIONS};
