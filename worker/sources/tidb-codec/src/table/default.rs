//! A column's two defaults: the one that is declared, and the one that older rows stand for.

use serde_json::Value as Json;
use tailrace_core::{OwnedValue, Value};
use tailrace_mysql_family::{
    JsonNormalizer, Literal, SqlType, parse_date, parse_datetime, parse_vector,
};

use super::stored::{Column, Flag};
use crate::decimal;

/// What a query gives for a column that is neither in a row's value nor in its handle.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Omitted {
    Value(OwnedValue),
    NoSuchDate,
    /// Only TiDB can tell. That is no fault until a row needs it.
    Unknown,
}

/// The default that `SHOW CREATE TABLE` prints, if that is a constant.
pub(super) fn declared(column: &Column, kind: &SqlType, nullable: bool) -> Option<OwnedValue> {
    let is_printed = !column.field.has(Flag::NoDefault)
        && !column.field.has(Flag::AutoIncrement)
        && column.generated_expr_string.is_empty();
    let literal = literal(column.default.as_ref(), column.default_bit.as_deref(), kind);
    match literal.filter(|_| is_printed)?? {
        Literal::Text(text) if text == "CURRENT_TIMESTAMP" && has_clock(kind) => {
            Literal::Now.value(kind, nullable)
        }
        _ if column.default_is_expr => None,
        Literal::Text(text) if is_local_time(column, kind, &text) => None,
        constant => constant.value(kind, nullable),
    }
}

impl Omitted {
    pub(super) fn of(column: &Column, kind: &SqlType, nullable: bool) -> Self {
        let bits = column.origin_default_bit.as_deref();
        match literal(column.origin_default.as_ref(), bits, kind) {
            Some(Some(Literal::Text(text))) => cast(column, kind, &text),
            Some(Some(bits)) => bits.value(kind, nullable).map(Self::Value),
            Some(None) => None,
            None if nullable => Some(Self::Value(Value::Null.into())),
            None => zero(column, kind),
        }
        .unwrap_or(Self::Unknown)
    }
}

/// `None` if there is no default, and `Some(None)` if it cannot be read.
fn literal(plain: Option<&Json>, bits: Option<&str>, kind: &SqlType) -> Option<Option<Literal>> {
    let is_bit = matches!(kind, SqlType::Bit { .. });
    // JSON spoils bytes that are not UTF-8, so TiDB keeps those of a BIT in base64 as well.
    if let Some(bits) = bits.filter(|_| is_bit) {
        return Some(base64_simd::STANDARD.decode_to_vec(bits).ok().map(Literal::Bytes));
    }
    Some(match plain? {
        Json::String(text) if is_bit => Some(Literal::Bytes(text.as_bytes().into())),
        Json::String(text) => Some(Literal::Text(text.clone())),
        Json::Number(number) if is_bit => Some(Literal::Number(number.to_string())),
        Json::Number(number) => Some(Literal::Text(number.to_string())),
        _ => None,
    })
}

fn has_clock(kind: &SqlType) -> bool {
    matches!(kind, SqlType::DateTime { .. } | SqlType::Timestamp { .. })
}

/// The first version of a column kept this default in the server's zone. Later ones use UTC.
fn is_local_time(column: &Column, kind: &SqlType, text: &str) -> bool {
    matches!(kind, SqlType::Timestamp { .. }) && column.version == 0 && !is_no_date(text)
}

fn is_no_date(text: &str) -> bool {
    parse_date(text.as_bytes()) == Ok(None) || parse_datetime(text.as_bytes()) == Ok(None)
}

/// TiDB keeps a default as text, and casts it to the column's type each time it needs it.
fn cast(column: &Column, kind: &SqlType, text: &str) -> Option<Omitted> {
    let literal = Literal::Text(text.into());
    let as_written = |literal: &Literal| literal.value(kind, true);
    Some(Omitted::Value(match *kind {
        _ if (*kind == SqlType::Date || has_clock(kind)) && is_no_date(text) => {
            return Some(Omitted::NoSuchDate);
        }
        _ if is_local_time(column, kind, text) => return None,
        SqlType::Float if !text.parse().is_ok_and(f32::is_finite) => return None,
        SqlType::Double if !text.parse().is_ok_and(f64::is_finite) => return None,
        SqlType::Year => Value::Int(year(text)?).into(),
        SqlType::Float | SqlType::Double if column.field.flen > 0 && column.field.decimal >= 0 => {
            let needs_no_rounding = literal.has_at_most(column.field.decimal.try_into().ok()?);
            as_written(&literal).filter(|_| needs_no_rounding)?
        }
        SqlType::Decimal { precision, scale } => {
            let exact = literal.value(&SqlType::Decimal { precision, scale: u8::MAX }, true)?;
            let Value::Text(exact) = exact.get() else { return None };
            let mut fitted = exact.to_owned();
            decimal::fit(&mut fitted, 0, precision, scale)?;
            Value::Text(&fitted).into()
        }
        SqlType::Binary { .. } | SqlType::VarBinary { .. } | SqlType::Blob { .. } => {
            as_written(&Literal::Bytes(text.into()))?
        }
        SqlType::Enum { .. } if text.is_empty() => Value::Text("").into(),
        SqlType::Json => {
            let mut document = String::new();
            JsonNormalizer::default().normalize(text, &mut document).ok()?;
            Value::Text(&document).into()
        }
        SqlType::Vector => Value::Bytes(&parse_vector(text.as_bytes()).ok()?).into(),
        _ => as_written(&literal)?,
    }))
}

/// The value of a column that cannot be null and has never had a default.
fn zero(column: &Column, kind: &SqlType) -> Option<Omitted> {
    let text = match kind {
        SqlType::Bit { .. } => {
            return Literal::Bytes(Vec::new()).value(kind, false).map(Omitted::Value);
        }
        SqlType::Date | SqlType::DateTime { .. } | SqlType::Timestamp { .. } => "0000-00-00",
        SqlType::Integer { .. } | SqlType::Float | SqlType::Double | SqlType::Decimal { .. } => "0",
        SqlType::Year => "0000",
        SqlType::Time { .. } => "00:00:00",
        SqlType::Enum { labels, .. } => labels.first()?,
        SqlType::Json => "null",
        SqlType::Vector => "[]",
        _ => "",
    };
    cast(column, kind, text)
}

fn year(text: &str) -> Option<i64> {
    match text.parse().ok()? {
        0 if text.len() == 4 => Some(0),
        short @ 0..70 => Some(2000 + short),
        short @ 70..100 => Some(1900 + short),
        year => (1901..=2155).contains(&year).then_some(year),
    }
}
