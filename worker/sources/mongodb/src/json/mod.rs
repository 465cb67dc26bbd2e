//! Extended JSON, spelled as the Java driver spells it for Debezium. A key's partition depends on
//! each byte.

mod scalars;

use std::fmt::{self, Write};

use mongodb::bson::{DateTime, RawBsonRef, RawDocument, error::Error};

use self::scalars::{write_double, write_string};

/// The last instant that the relaxed form writes as a date: the end of the year 9999.
const LAST_READABLE_DATE: i64 = 253_402_300_799_999;

/// One of the three spellings that an event has.
#[derive(Clone, Copy)]
pub(crate) struct Style {
    /// Version 2's relaxed mode. Otherwise, version 1's strict mode.
    is_relaxed: bool,
    comma: &'static str,
}

impl Style {
    pub(crate) const DOCUMENT: Self = Self { is_relaxed: false, comma: "," };
    pub(crate) const KEY: Self = Self { is_relaxed: true, comma: "," };
    pub(crate) const UPDATED_FIELDS: Self = Self { is_relaxed: true, comma: ", " };

    /// Fails on malformed BSON, such as text that is not UTF-8.
    pub(crate) fn write(self, out: &mut String, value: RawBsonRef<'_>) -> Result<(), Error> {
        let Self { is_relaxed, comma } = self;
        match value {
            RawBsonRef::Document(document) => self.write_document(out, document)?,
            RawBsonRef::Array(items) => {
                out.push('[');
                for (index, item) in items.into_iter().enumerate() {
                    out.push_str(if index == 0 { "" } else { comma });
                    self.write(out, item?)?;
                }
                out.push(']');
            }
            RawBsonRef::String(text) => write_string(out, text),
            RawBsonRef::Null => out.push_str("null"),
            RawBsonRef::Boolean(value) => out.push_str(if value { "true" } else { "false" }),
            RawBsonRef::Double(number) => write_double(out, number),
            RawBsonRef::Int32(number) => out.push_str(itoa::Buffer::new().format(number)),
            RawBsonRef::Int64(number) if is_relaxed => put(out, format_args!("{number}")),
            RawBsonRef::Int64(number) => put(out, format_args!(r#"{{"$numberLong": "{number}"}}"#)),
            RawBsonRef::Decimal128(number) => {
                put(out, format_args!(r#"{{"$numberDecimal": "{number}"}}"#))
            }
            RawBsonRef::ObjectId(id) => put(out, format_args!(r#"{{"$oid": "{id}"}}"#)),
            RawBsonRef::DateTime(time) => self.write_date(out, time)?,
            RawBsonRef::Timestamp(at) => put(
                out,
                format_args!(
                    r#"{{"$timestamp": {{"t": {}{comma}"i": {}}}}}"#,
                    at.time, at.increment
                ),
            ),
            RawBsonRef::Binary(binary) => {
                let subtype = u8::from(binary.subtype);
                out.push_str(if is_relaxed {
                    r#"{"$binary": {"base64": ""#
                } else {
                    r#"{"$binary": ""#
                });
                base64_simd::STANDARD.encode_append(binary.bytes, out);
                let (label, end) = if is_relaxed { ("subType", "}}") } else { ("$type", "}") };
                put(out, format_args!(r#""{comma}"{label}": "{subtype:02X}"{end}"#));
            }
            RawBsonRef::RegularExpression(regex) => {
                let [pattern, options] =
                    [regex.pattern, regex.options].map(|text| RawBsonRef::String(text.as_str()));
                if is_relaxed {
                    out.push_str(r#"{"$regularExpression": "#);
                    self.write_fields(out, [("pattern", pattern), ("options", options)].map(Ok))?;
                    out.push('}');
                } else {
                    self.write_fields(out, [("$regex", pattern), ("$options", options)].map(Ok))?;
                }
            }
            RawBsonRef::JavaScriptCode(code) => {
                self.write_fields(out, [Ok(("$code", code.into()))])?
            }
            RawBsonRef::JavaScriptCodeWithScope(code) => {
                let fields = [("$code", code.code.into()), ("$scope", code.scope.into())];
                self.write_fields(out, fields.map(Ok))?
            }
            RawBsonRef::Symbol(name) => self.write_fields(out, [Ok(("$symbol", name.into()))])?,
            RawBsonRef::DbPointer(pointer) => {
                // The library shows its parts to serde alone.
                let parts = &serde_json::json!(pointer)["$dbPointer"];
                out.push_str(r#"{"$ref": "#);
                write_string(out, parts["$ref"].as_str().unwrap_or_default());
                put(out, format_args!(r#"{comma}"$id": {{"$oid": {}}}}}"#, parts["$id"]["$oid"]));
            }
            RawBsonRef::Undefined => out.push_str(r#"{"$undefined": true}"#),
            RawBsonRef::MinKey => out.push_str(r#"{"$minKey": 1}"#),
            RawBsonRef::MaxKey => out.push_str(r#"{"$maxKey": 1}"#),
        }
        Ok(())
    }

    fn write_document(self, out: &mut String, document: &RawDocument) -> Result<(), Error> {
        let fields = document.iter().map(|field| field.map(|(name, value)| (name.as_str(), value)));
        self.write_fields(out, fields)
    }

    fn write_fields<'a>(
        self,
        out: &mut String,
        fields: impl IntoIterator<Item = Result<(&'a str, RawBsonRef<'a>), Error>>,
    ) -> Result<(), Error> {
        out.push('{');
        for (index, field) in fields.into_iter().enumerate() {
            let (name, value) = field?;
            out.push_str(if index == 0 { "" } else { self.comma });
            write_string(out, name);
            out.push_str(": ");
            self.write(out, value)?;
        }
        out.push('}');
        Ok(())
    }

    fn write_date(self, out: &mut String, time: DateTime) -> Result<(), Error> {
        match time.timestamp_millis() {
            millis if !self.is_relaxed => put(out, format_args!(r#"{{"$date": {millis}}}"#)),
            0..=LAST_READABLE_DATE => {
                put(out, format_args!(r#"{{"$date": "{}"}}"#, time.try_to_rfc3339_string()?))
            }
            millis => put(out, format_args!(r#"{{"$date": {{"$numberLong": "{millis}"}}}}"#)),
        }
        Ok(())
    }
}

/// Writing to a string cannot fail.
fn put(out: &mut String, text: fmt::Arguments<'_>) {
    _ = out.write_fmt(text);
}
