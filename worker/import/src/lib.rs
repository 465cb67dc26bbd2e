//! Turns a Debezium connector or a Flink SQL script into manifests.
//!
//! Each module maps the options that it knows, and reports on each. Whatever none has reported is
//! reported at the end, so no option is dropped in silence. A report names options and fields and
//! never quotes a value, so no password can get into one.

mod debezium;
mod draft;
mod flink;
mod import;
mod kafka;
mod leftovers;
mod mongodb_uri;
mod offsets;
mod options;
mod pattern;
mod registry;
mod report;
mod secrets;
mod setting;
mod syntax;
mod url;
mod yaml;

pub use import::{Import, OffsetsTopic, Output, Request};
pub use offsets::Offsets;

type Result<T> = std::result::Result<T, tailrace_input::Problem>;
