//! A row, reduced to what a comparison needs.

use std::{
    collections::HashMap,
    hash::{BuildHasher, RandomState},
    sync::LazyLock,
};

/// The hash of a value that is not known, and so equals any.
const UNKNOWN: u32 = 0;

/// Keyed anew in each process, so that two values which collide once do not collide again.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);

fn hash(bytes: &[u8]) -> u32 {
    (HASHER.hash_one(bytes) as u32).max(UNKNOWN + 1)
}

/// The hash of a list of columns' names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape(pub(crate) u32);

/// A row that is being read. Its buffers serve for one row after another.
#[derive(Default)]
pub(crate) struct Draft {
    /// Canonical JSON, which has no NUL.
    pub(crate) key: Vec<u8>,
    /// Each followed by a NUL.
    names: String,
    cells: Vec<u8>,
}

impl Draft {
    pub(crate) fn clear(&mut self) {
        self.key.clear();
        self.names.clear();
        self.cells.clear();
    }

    /// `value` is in a canonical form, or `None` if it is not known.
    pub(crate) fn push(&mut self, column: &str, value: Option<&[u8]>) {
        self.names.extend([column, "\0"]);
        self.cells.extend(value.map_or(UNKNOWN, hash).to_le_bytes());
    }

    /// Makes the value of the column at `index` equal any other.
    pub(crate) fn blank(&mut self, index: usize) {
        if let Some(cell) = self.cells.as_chunks_mut().0.get_mut(index) {
            *cell = UNKNOWN.to_le_bytes();
        }
    }

    pub(crate) fn cells(&self) -> &[u8] {
        &self.cells
    }
}

/// The columns of each shape.
#[derive(Clone, Default)]
pub(crate) struct Shapes(HashMap<Shape, Vec<String>>);

impl Shapes {
    pub(crate) fn learn(&mut self, draft: &Draft) -> Shape {
        let shape = Shape(hash(draft.names.as_bytes()));
        let names = || draft.names.split_terminator('\0').map(String::from).collect();
        self.0.entry(shape).or_insert_with(names);
        shape
    }

    pub(crate) fn extend(&mut self, other: &Self) {
        self.0.extend(other.0.clone());
    }

    fn columns(&self, shape: Shape) -> &[String] {
        self.0.get(&shape).map_or(&[], Vec::as_slice)
    }

    /// The columns of `row` that `other` lacks.
    pub(crate) fn beyond(&self, row: Shape, other: Shape) -> impl Iterator<Item = &str> {
        let others = self.columns(other);
        self.columns(row).iter().filter(|name| !others.contains(name)).map(String::as_str)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Image {
    pub(crate) shape: Shape,
    pub(crate) cells: Vec<u32>,
}

impl Image {
    /// The value that this has for the column at `index` of `shape`.
    fn cell(&self, shape: Shape, index: usize, shapes: &Shapes) -> Option<u32> {
        let (wanted, own) = match shape == self.shape {
            true => return self.cells.get(index).copied(),
            false => (shapes.columns(shape).get(index)?, shapes.columns(self.shape)),
        };
        // Most columns keep their places through a change of schema.
        let place = match own.get(index) == Some(wanted) {
            true => index,
            false => own.iter().position(|name| name == wanted)?,
        };
        self.cells.get(place).copied()
    }

    /// Takes from the row's former version the values that the log left out.
    pub(crate) fn complete(&mut self, former: &Self, shapes: &Shapes) {
        for (index, cell) in self.cells.iter_mut().enumerate().filter(|(_, it)| **it == UNKNOWN) {
            *cell = former.cell(self.shape, index, shapes).unwrap_or(UNKNOWN);
        }
    }

    /// The columns for which both rows have a value, and not the same.
    pub(crate) fn differences<'a>(
        &'a self,
        other: &'a Self,
        shapes: &'a Shapes,
    ) -> impl Iterator<Item = &'a str> {
        let differs = |(index, own): &(usize, &u32)| {
            let theirs = other.cell(self.shape, *index, shapes).unwrap_or(UNKNOWN);
            theirs != **own && theirs != UNKNOWN && **own != UNKNOWN
        };
        let name = |(index, _)| shapes.columns(self.shape).get(index).map_or("", String::as_str);
        self.cells.iter().enumerate().filter(differs).map(name)
    }
}
