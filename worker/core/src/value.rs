//! A value, borrowed from its batch.

/// One value of a row. The column's [`ColumnType`](crate::ColumnType) says what it means.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "ColumnType describes them")]
pub enum Value<'a> {
    Null,
    /// The log left the value out. It is not known to be null.
    Unavailable,
    Bool(bool),
    Int(i64),
    UInt(u64),
    Float(f32),
    Double(f64),
    Text(&'a str),
    Bytes(&'a [u8]),
}
