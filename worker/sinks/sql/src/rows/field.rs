//! One column on its way into the target, and the losses that a server would not report.

use std::borrow::Cow;

use tailrace_core::{Column, ColumnType, Error, Reason, Result, Row, Value};
use tailrace_mysql_family::{SqlType, quote_identifier};

use super::{
    Notation, TimeFormat,
    notation::{DAY, SECOND},
};
use crate::{
    SqlSettings, WriteMode,
    connection::Server,
    schema::{Target, TargetColumn, accepts, is_text},
};

/// Why a row cannot be written. It holds no value.
pub(crate) struct Misfit {
    pub(crate) problem: Cow<'static, str>,
    pub(crate) remedy: Cow<'static, str>,
}

impl Misfit {
    pub(crate) const ALTER: &str =
        "Alter the column so that it holds the value, or convert the value with select";

    pub(crate) fn new(
        problem: impl Into<Cow<'static, str>>,
        remedy: impl Into<Cow<'static, str>>,
    ) -> Self {
        Self { problem: problem.into(), remedy: remedy.into() }
    }
}

#[derive(Clone)]
pub(super) struct Field {
    /// In the source's rows.
    pub(super) index: usize,
    /// The target's spelling.
    pub(super) name: String,
    pub(super) quoted: String,
    pub(super) kind: SqlType,
    nullable: bool,
    notation: Notation,
    format: Option<TimeFormat>,
    /// A number goes into text, and would be compared with it as a double.
    quotes_numbers: bool,
}

impl Field {
    pub(super) fn new(
        (index, column): (usize, &Column),
        (target, held): (&Target, &TargetColumn),
        is_key: bool,
        settings: &SqlSettings,
        server: &Server,
    ) -> Result<Self> {
        let is_time = matches!(
            held.kind,
            Some(SqlType::Date | SqlType::DateTime { .. } | SqlType::Timestamp { .. })
        );
        let reads_text = is_time && column.kind == ColumnType::Text;
        let format =
            settings.format(&target.name.table, &column.name).filter(|_| reads_text).cloned();
        let source =
            if format.is_some() { ColumnType::DateTime { digits: 6 } } else { column.kind };
        let Some(kind) = held.kind.clone().filter(|kind| accepts(kind, source)) else {
            let cause = format!(
                "{:?} of {} is {}, which cannot take values of {:?} as they are",
                held.name,
                target.name,
                held.printed_type.escape_debug(),
                column.kind
            );
            return Err(Error::new(Reason::SinkRefused, cause).remedy(match reads_text {
                true => format!("Give it a format in {}.timestampFormats", settings.field),
                false => "Alter the column, or convert the values with select".into(),
            }));
        };
        if let SqlType::Bit { bits } = kind
            && settings.write_mode == WriteMode::Upsert
            && server.garbles_upserted_bits(bits)
        {
            let cause = format!(
                "{:?} of {} is bit({bits}), whose bytes TiDB reverses in an upsert",
                held.name, target.name
            );
            return Err(
                Error::new(Reason::SinkRefused, cause).remedy("Make the column BIGINT UNSIGNED")
            );
        }
        Ok(Self {
            index,
            name: held.name.clone(),
            quoted: quote_identifier(&held.name),
            // No unique index tells one NULL key from the next.
            nullable: held.nullable && !is_key,
            notation: Notation::new(source, &kind, settings, server),
            quotes_numbers: is_text(&kind)
                && matches!(source, ColumnType::Integer { .. } | ColumnType::Year),
            format,
            kind,
        })
    }

    #[inline]
    pub(super) fn write(&self, row: Row<'_>, out: &mut String) -> Result<(), Misfit> {
        let value = match (row.get(self.index), &self.format) {
            (Value::Text(text), Some(format)) => {
                Value::Int(format.read(text).ok_or_else(|| {
                    Misfit::new(
                        "the text is not a time in the column's format",
                        "Correct that in timestampFormats, or the text with select",
                    )
                })?)
            }
            (value, _) => value,
        };
        self.check(value)?;
        let quote = if self.quotes_numbers && value != Value::Null { "'" } else { "" };
        out.push_str(quote);
        self.notation
            .write(value, out)
            .map_err(|_| Misfit::new("SQL has no such value", Misfit::ALTER))?;
        out.push_str(quote);
        Ok(())
    }

    /// Writes a condition that the column has the row's value, by which an index can find it.
    pub(super) fn write_match(&self, row: Row<'_>, out: &mut String) -> Result<(), Misfit> {
        let is_document = self.kind == SqlType::Json;
        out.push_str(&self.quoted);
        out.push_str(if self.nullable { " <=> " } else { " = " });
        out.push_str(if is_document { "CAST(" } else { "" });
        self.write(row, out)?;
        out.push_str(if is_document { " AS JSON)" } else { "" });
        Ok(())
    }

    /// Adds to that condition, for text, that a collation's idea of the same is not enough.
    pub(super) fn write_exact_match(&self, row: Row<'_>, out: &mut String) -> Result<(), Misfit> {
        if is_text(&self.kind) {
            out.extend([" AND CAST(CONVERT(", &self.quoted, " USING utf8mb4) AS BINARY) <=> "]);
            self.write(row, out)?;
        }
        Ok(())
    }

    #[inline]
    fn check(&self, value: Value<'_>) -> Result<(), Misfit> {
        let is_micros =
            matches!(self.notation, Notation::Time | Notation::Moment | Notation::Timestamp);
        let problem = match (value, &self.kind) {
            (Value::Unavailable, _) => {
                return Err(Misfit::new(
                    "the log left the value out",
                    "Set binlog_row_image or REPLICA IDENTITY to FULL on the source, and copy the table again with spec.resnapshot",
                ));
            }
            // An AUTO_INCREMENT or TIMESTAMP column would make up a value.
            (Value::Null, _) if !self.nullable => "it is NULL, in a key or a NOT NULL column",
            (Value::Int(micros), SqlType::Date) if is_micros && micros % DAY != 0 => {
                "the time of day would be lost"
            }
            (
                Value::Int(micros),
                SqlType::Time { digits }
                | SqlType::DateTime { digits }
                | SqlType::Timestamp { digits },
            ) if is_micros && micros % (SECOND / 10_i64.pow((*digits).min(6).into())) != 0 => {
                "the fraction of a second would be rounded"
            }
            (Value::Text(text), SqlType::Char { .. }) if text.ends_with(' ') => {
                "CHAR would drop the trailing spaces"
            }
            // TiDB would warn, and not say of which column.
            (Value::Text(text), SqlType::Decimal { scale, .. })
                if places(text) > usize::from(*scale) =>
            {
                "the number would be rounded"
            }
            (Value::Text(text), SqlType::Enum { labels, .. }) if !is_label(text, labels) => {
                "the value is not one of the column's labels"
            }
            (Value::Text(text), SqlType::Set { labels, .. })
                if !text.split_terminator(',').all(|part| is_label(part, labels)) =>
            {
                "the value is not made of the column's labels"
            }
            (Value::Text(text), SqlType::Binary { length }) if text.len() < *length as usize => {
                "BINARY would pad the value"
            }
            (Value::Bytes(bytes), SqlType::Binary { length }) if bytes.len() < *length as usize => {
                "BINARY would pad the value"
            }
            _ => return Ok(()),
        };
        Err(Misfit::new(problem, Misfit::ALTER))
    }
}

fn places(decimal: &str) -> usize {
    decimal.split_once('.').map_or(0, |(_, fraction)| fraction.trim_end_matches('0').len())
}

/// A server would take a number for a label's place, and `A` for `a`. It prints a label's
/// characters beyond U+FFFF as `?`, so text that has any is left for it to judge.
fn is_label(text: &str, labels: &[String]) -> bool {
    labels.iter().any(|label| label == text) || text.chars().any(|character| character > '\u{ffff}')
}
