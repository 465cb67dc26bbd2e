//! MySQL and MariaDB servers, their databases, and sessions that stay open.

mod database;
mod server;

pub use database::Database;
pub use server::{Flavour, Server};
