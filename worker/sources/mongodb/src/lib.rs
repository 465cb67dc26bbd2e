//! Reads a MongoDB replica set or sharded cluster: a snapshot by `_id`, and a change stream.
//!
//! - `feed` keeps the change stream open, and hands its events over a page at a time.
//! - `reader` turns them into changes, and between transactions lets `copy` deliver.
//! - `row` and `json` write a document, the same from either.

mod catalog;
mod check;
mod copy;
mod failure;
mod feed;
mod json;
mod login;
mod origin;
mod position;
mod reader;
mod row;
mod scope;
mod server;
mod settings;
mod source;
mod state;

pub use origin::ORIGIN;
pub use position::ResumeToken;
pub use settings::{Connection, MongodbSettings};
pub use source::MongodbSource;
