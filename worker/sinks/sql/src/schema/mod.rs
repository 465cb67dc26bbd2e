//! The target's tables.

mod create;
mod delivered;
mod evolution;
mod fitness;
mod target;
mod types;

use tailrace_mysql_family::quote_identifier;

pub(crate) use self::{
    delivered::Delivered,
    evolution::Evolution,
    fitness::{check_fit, check_shareable},
    target::{Target, TargetColumn},
    types::{accepts, is_text},
};

pub(crate) fn quoted_list<S: AsRef<str>>(columns: impl IntoIterator<Item = S>) -> String {
    Vec::from_iter(columns.into_iter().map(|name| quote_identifier(name.as_ref()))).join(", ")
}

/// Case never matters in the names of columns.
pub(crate) fn is_same_name(one: &str, other: &str) -> bool {
    one.chars().flat_map(char::to_lowercase).eq(other.chars().flat_map(char::to_lowercase))
}
