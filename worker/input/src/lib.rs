//! Reads files as people save them, and says where in them a fault is.
//!
//! An [`Input`] is a file's text, whatever its encoding and line ends. Its [`Document`]s are its
//! YAML or JSON as kubectl reads it. No [`Problem`] made here quotes a value, since any value may
//! be a password.

mod document;
mod encoding;
mod problem;
mod scalar;
mod suggest;
mod syntax;
mod text;
mod tree;

pub use document::Document;
pub use problem::{Problem, Problems};
pub use suggest::{did_you_mean, slips_between};
pub use text::Input;

/// The most bytes in a file: more than an API server would take, and little enough to refuse a
/// dump given by mistake.
pub const LARGEST_FILE: usize = 16 << 20;
/// The most lists and mappings within one another.
pub const DEEPEST_NESTING: usize = 100;
/// The most keys and values in a file, where an alias counts as all that it stands for.
pub const MOST_VALUES: usize = 1_000_000;
