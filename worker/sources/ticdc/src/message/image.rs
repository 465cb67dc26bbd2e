//! A row as a message has it, in one run of bytes that can wait in a queue.

use std::iter;

const NULL: u32 = u32::MAX;

/// Columns by name. Numbers, ENUM, SET and BIT are decimal text. Two images of one row are the
/// same bytes, and those that begin with a number sort by it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Image<'a>(pub(crate) &'a [u8]);

impl<'a> Image<'a> {
    /// Each column's name, and its value unless that is NULL.
    pub fn cells(self) -> impl Iterator<Item = (&'a [u8], Option<&'a [u8]>)> {
        let mut rest = self.0;
        iter::from_fn(move || Some((take(&mut rest)??, take(&mut rest)?)))
    }
}

fn take<'a>(rest: &mut &'a [u8]) -> Option<Option<&'a [u8]>> {
    match u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?) {
        NULL => Some(None),
        length => rest.split_off(..length as usize).map(Some),
    }
}

#[derive(Default)]
pub(super) struct Builder(Vec<u8>);

impl Builder {
    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn push(&mut self, name: &str, value: Option<&[u8]>) {
        for part in [Some(name.as_bytes()), value] {
            self.0.extend(part.map_or(NULL, |part| part.len() as u32).to_be_bytes());
            self.0.extend(part.unwrap_or_default());
        }
    }

    pub(super) fn image(&self) -> Image<'_> {
        Image(&self.0)
    }
}
