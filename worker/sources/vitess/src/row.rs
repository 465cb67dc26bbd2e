//! Rows as Vitess sends them, in a stream or in an answer.

use tailrace_core::{Error, Reason, Result};

use crate::{
    failure::SCHEMA_REMEDY,
    proto::{Row, row_change::Bitmap},
};

impl Row {
    /// The cells, if there are `count` of them and their lengths add up.
    pub(crate) fn checked_cells(
        &self,
        count: usize,
    ) -> Result<impl Iterator<Item = Option<&[u8]>>> {
        let total =
            self.lengths.iter().fold(0_i64, |total, length| total.saturating_add(*length.max(&0)));
        if self.lengths.len() != count || usize::try_from(total) != Ok(self.cells.len()) {
            let cause =
                format!("a row has {} cells where {count} are described", self.lengths.len());
            return Err(Error::new(Reason::SchemaUnknown, cause).remedy(SCHEMA_REMEDY));
        }
        let mut rest = &self.cells[..];
        Ok(self.lengths.iter().map(move |length| rest.split_off(..usize::try_from(*length).ok()?)))
    }
}

impl Bitmap {
    pub(crate) fn has(&self, index: usize) -> bool {
        self.bits.get(index / 8).is_some_and(|byte| byte >> (index % 8) & 1 == 1)
    }
}

#[cfg(test)]
impl Row {
    /// A row whose cells are `texts`, with `NULL` for NULL.
    pub(crate) fn of(texts: &[&str]) -> Self {
        let lengths =
            texts.iter().map(|text| if *text == "NULL" { -1 } else { text.len() as i64 }).collect();
        Self {
            lengths,
            cells: texts.iter().filter(|text| **text != "NULL").copied().collect::<String>().into(),
        }
    }
}
