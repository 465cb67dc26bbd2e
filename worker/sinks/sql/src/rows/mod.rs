//! From changes to statements, and from a target's rows back to values.

mod field;
mod insertion;
mod notation;
mod pending;
mod plan;
mod readback;
mod time_format;

pub use self::time_format::TimeFormat;
pub(crate) use self::{
    field::Misfit,
    insertion::{Insertion, is_other_row},
    notation::{Notation, text_literal},
    pending::{Draft, Pending},
    plan::{Plan, clearing},
    readback::Readback,
};
