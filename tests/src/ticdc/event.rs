//! What a changefeed has to say, before it is encoded.

use std::thread;

/// A changefeed's `protocol`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Protocol {
    CanalJson,
    OpenProtocol,
    Craft,
}

impl Protocol {
    /// Runs a test with each, at once.
    pub fn each(test: impl Fn(Self) + Sync) {
        thread::scope(|scope| {
            for protocol in [Self::CanalJson, Self::OpenProtocol, Self::Craft] {
                let (test, named) = (&test, thread::Builder::new().name(format!("{protocol:?}")));
                named.spawn_scoped(scope, move || test(protocol)).expect("a thread starts");
            }
        });
    }
}

/// One event.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Event {
    Row { table: String, before: Option<Row>, after: Option<Row> },
    Ddl { table: String, query: String },
    Watermark,
}

/// A row's columns, in order.
pub type Row = Vec<Cell>;

/// One column of a row.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell {
    /// The column's name.
    pub name: String,
    /// MySQL's number for its type.
    pub kind: u8,
    /// TiCDC's flags.
    pub flags: u8,
    /// Its bytes, or the text that TiDB prints. ENUM, SET and BIT are numbers.
    pub value: Option<Vec<u8>>,
}

impl Cell {
    pub(super) const BINARY: u8 = 0x01;
    pub(super) const HANDLE: u8 = 0x02;
    pub(super) const UNSIGNED: u8 = 0x80;

    /// A BIGINT. One called `id` is the key.
    pub fn number(name: &str, value: u64) -> Self {
        let flags = if name == "id" { Self::HANDLE } else { 0 };
        Self { name: name.into(), kind: 8, flags, value: Some(value.to_string().into()) }
    }

    /// A VARCHAR.
    pub fn text(name: &str, value: &str) -> Self {
        Self { name: name.into(), kind: 15, flags: 0, value: Some(value.into()) }
    }

    pub(super) fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

impl Event {
    /// A change to a row of `table`.
    pub fn row(table: &str, before: Option<Row>, after: Option<Row>) -> Self {
        Self::Row { table: table.into(), before, after }
    }
}
