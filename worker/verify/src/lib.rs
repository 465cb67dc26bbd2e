//! Compares a source with what a sink holds, while both are being written.
//!
//! ```text
//! Source ─▶ Follower ─▶ Expected ─▶ Journal ─┐
//!                                            ├─▶ Judge ─▶ Findings ─▶ Report
//! Holdings ─▶ Replay ─────────────▶ Journal ─┘
//! ```
//!
//! The source is a second reader of the pipeline's database, with the same transforms. It copies
//! the tables, and the position at which it finishes is the *mark*. It then follows the log until
//! the end. Once the pipeline has passed the mark, the sink is read. So a row of the sink is right
//! if, and only if, it equals some version that the follower has seen since the mark.
//!
//! - `verification` takes those steps, and takes them again for the keys that seem to differ.
//! - `records` and `rows` turn changes into an `image`: a key, and a hash of each column.
//! - A `journal` sorts images on disk, so memory does not grow with the tables.

mod expected;
mod findings;
mod follower;
mod image;
mod journal;
mod json;
mod judge;
mod pipeline;
mod places;
mod records;
mod replay;
mod report;
mod rows;
mod stage;
mod verification;

pub use report::{Difference, Differences, Report, TableReport, Verdict};
pub use stage::Stage;
pub use verification::{Form, Settings, Verification};
