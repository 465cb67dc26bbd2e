//! A row of the answer to a query about the server.

use std::{any::type_name, str::FromStr, vec};

use tailrace_core::Result;

use super::malformed;
use crate::pgoutput::{Cell, Cells};

/// Its values are taken from first to last.
pub(crate) struct Answer(vec::IntoIter<Option<String>>);

impl Answer {
    pub(super) fn read(body: &[u8]) -> Result<Self> {
        let text = |cell| match cell? {
            Cell::Text(text) => Ok(Some(text.to_owned())),
            Cell::Null | Cell::Unchanged => Ok(None),
        };
        Ok(Self(Cells::of_row(body)?.map(text).collect::<Result<Vec<_>>>()?.into_iter()))
    }

    pub(crate) fn only(mut rows: Vec<Self>) -> Result<Self> {
        rows.pop().ok_or_else(|| malformed("an answer without a row"))
    }

    pub(crate) fn optional<T: FromStr>(&mut self) -> Result<Option<T>> {
        let text = self.0.next().ok_or_else(|| malformed("a row that is too short"))?;
        text.map(|text| text.parse().map_err(|_| malformed(type_name::<T>()))).transpose()
    }

    pub(crate) fn take<T: FromStr>(&mut self) -> Result<T> {
        self.optional()?.ok_or_else(|| malformed("a NULL"))
    }

    /// NULL is false.
    pub(crate) fn flag(&mut self) -> Result<bool> {
        Ok(self.optional()? == Some('t'))
    }

    /// The rest of the row, which has no NULL.
    pub(crate) fn texts(self) -> Vec<String> {
        self.0.flatten().collect()
    }
}

/// The text of an array, for a parameter.
pub(crate) fn array_literal<T: AsRef<str>>(items: impl IntoIterator<Item = T>) -> String {
    let quoted =
        |item: T| format!("\"{}\"", item.as_ref().replace('\\', r"\\").replace('"', "\\\""));
    format!("{{{}}}", Vec::from_iter(items.into_iter().map(quoted)).join(","))
}
