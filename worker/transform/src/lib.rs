//! What `spec.tables` asks for beyond a choice of tables: `select`, `where`, `key` and `route`.
//!
//! A [`Rule`] is parsed once, and bound once to each version of each table that it matches. A
//! [`Transform`] applies the rules to batches, and a [`TransformedSource`] puts it behind a source.

mod demand;
mod route;
mod rule;
mod shape;
mod source;
mod transform;

pub use demand::Needs;
pub use route::RouteText;
pub use rule::{Rule, RuleText};
pub use source::TransformedSource;
pub use transform::{Transform, TransformSettings};
