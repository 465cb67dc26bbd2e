//! Debezium's type for each column.

use tailrace_core::{Column, ColumnType, Meaning};

use crate::{
    Binaries, Decimals, Modes, Times,
    schema::{self, Kind, Schema},
    syntax::Json,
    values::{Form, Slot},
};

/// Where a payload's schema goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Description {
    None,
    Json,
    Avro,
}

#[derive(Clone, Copy)]
pub(crate) struct Mapping {
    pub(crate) modes: Modes,
    pub(crate) description: Description,
}

impl Mapping {
    /// How its values are written, and the schema that says so.
    pub(crate) fn column(self, column: &Column) -> (Slot, Schema) {
        let (form, mut schema) = self.form(column);
        let optional = column.nullable || schema.optional;
        let is_array = matches!(column.declared.meaning, Some(Meaning::Array(_)));
        let slot =
            Slot { form, is_array, optional, described: self.description != Description::None };
        // Kafka Connect reads a null as the field's default, so a field that can be null has none.
        if let Some(default) = column.declared.default.as_ref().filter(|_| !optional) {
            let (mut json, slot) = (Vec::new(), Slot { described: true, ..slot });
            if schema.fields().is_empty()
                && slot.write(Json::KEYS, &mut json, default.get()).is_ok()
            {
                schema = schema.with_default(json);
            }
        }
        (slot, schema.optional_if(optional))
    }

    fn form(self, column: &Column) -> (Form, Schema) {
        let declared = &column.declared;
        if let Some(meaning) = &declared.meaning {
            return self.meant(meaning);
        }
        match column.kind {
            ColumnType::Boolean => (Form::Boolean, Kind::Boolean.required()),
            ColumnType::Integer { .. } if declared.is_flag && self.modes.flags_as_booleans => {
                (Form::Flag, Kind::Boolean.required())
            }
            ColumnType::Integer { bits, unsigned } => self.integer(bits, unsigned),
            ColumnType::Float => (Form::Float, Kind::Float.required()),
            ColumnType::Double => (Form::Double, Kind::Double.required()),
            ColumnType::Decimal { precision, scale } => match self.modes.decimals {
                Decimals::String => (Form::DecimalText, Kind::String.required()),
                Decimals::Number => (Form::DecimalNumber, Kind::Double.required()),
                Decimals::Bytes => (Form::DecimalBytes, decimal(precision, scale)),
            },
            ColumnType::Date => date(self.modes.times),
            ColumnType::Time { .. } => time(self.modes.times),
            ColumnType::DateTime { digits } => date_time(self.modes.times, digits),
            ColumnType::Timestamp { digits } => {
                (Form::Timestamp { digits }, Kind::String.named("io.debezium.time.ZonedTimestamp"))
            }
            ColumnType::Year => (Form::Integer, Kind::Int32.named("io.debezium.time.Year")),
            ColumnType::Text => (Form::Text, Kind::String.required()),
            ColumnType::Enum => (Form::Text, labelled("io.debezium.data.Enum", &declared.labels)),
            ColumnType::Set => (Form::Text, labelled("io.debezium.data.EnumSet", &declared.labels)),
            ColumnType::Json => (Form::Text, Kind::String.named("io.debezium.data.Json")),
            ColumnType::Bytes => match self.modes.binaries {
                Binaries::Bytes => (Form::Binary(Binaries::Bytes), Kind::Bytes.required()),
                text => (Form::Binary(text), Kind::String.required()),
            },
            ColumnType::Bits { bits: length } => bits(length.into()),
            ColumnType::Geometry { point } => (Form::Geometry { point }, geometry(point)),
            ColumnType::Vector => {
                let floats = Kind::Array(Box::new(Kind::Float.required()));
                (Form::Vector, floats.named("io.debezium.data.FloatVector"))
            }
        }
    }

    fn meant(self, meaning: &Meaning) -> (Form, Schema) {
        let text = |name| (Form::Text, Kind::String.named(name));
        match meaning {
            Meaning::Uuid => text("io.debezium.data.Uuid"),
            Meaning::Xml => text("io.debezium.data.Xml"),
            Meaning::LabelPath => text("io.debezium.data.Ltree"),
            Meaning::SearchVector => text("io.debezium.data.Tsvector"),
            Meaning::ShortTime if self.modes.times == Times::Adaptive => {
                (Form::Millis, Kind::Int32.named("io.debezium.time.Time"))
            }
            Meaning::ShortTime => time(self.modes.times),
            Meaning::ZonedTime => text("io.debezium.time.ZonedTime"),
            Meaning::Duration => {
                (Form::Integer, Kind::Int64.named("io.debezium.time.MicroDuration"))
            }
            Meaning::LongBits(length) => bits(*length),
            Meaning::VariableDecimal => match self.modes.decimals {
                Decimals::String => (Form::DecimalText, Kind::String.required()),
                Decimals::Number => (Form::DecimalNumber, Kind::Double.required()),
                Decimals::Bytes => (Form::ScaledBytes, variable_decimal()),
            },
            Meaning::Array(element) => {
                let (form, schema) = self.form(element);
                (form, schema.optional().array())
            }
        }
    }

    fn integer(self, bits: u8, unsigned: bool) -> (Form, Schema) {
        let kind = match u16::from(bits) + u16::from(unsigned) {
            ..=8 => Kind::Int8,
            9..=16 => Kind::Int16,
            17..=32 => Kind::Int32,
            33..=64 => Kind::Int64,
            // JsonConverter reads a Decimal from a number as well as from base64.
            _ => match (self.description, self.modes.decimals) {
                (Description::Avro, _) | (Description::Json, Decimals::Bytes) => {
                    return (Form::UnsignedBytes, decimal(20, 0));
                }
                _ => return (Form::Unsigned, decimal(20, 0)),
            },
        };
        (Form::Integer, kind.required())
    }
}

/// The type that an event's schema gives a column, such as `int64 (io.debezium.time.Timestamp)`.
pub fn output_type(column: &Column, modes: Modes) -> String {
    Mapping { modes, description: Description::Json }.form(column).1.summary()
}

fn decimal(precision: u16, scale: u16) -> Schema {
    let bytes = Kind::Bytes.named(schema::DECIMAL);
    bytes.parameter(schema::SCALE, scale).parameter(schema::PRECISION, precision)
}

fn variable_decimal() -> Schema {
    let fields = [("scale", Kind::Int32.required()), ("value", Kind::Bytes.required())];
    let record = Schema::record("io.debezium.data.VariableScaleDecimal", fields);
    record.version(1).doc("Variable scaled decimal")
}

fn bits(length: u32) -> (Form, Schema) {
    (Form::Bits, Kind::Bytes.named("io.debezium.data.Bits").parameter("length", length))
}

fn date(mode: Times) -> (Form, Schema) {
    match mode {
        Times::IsoString => (Form::IsoDate, Kind::String.named("io.debezium.time.IsoDate")),
        Times::Connect => (Form::Days, Kind::Int32.named(schema::DATE)),
        _ => (Form::Days, Kind::Int32.named("io.debezium.time.Date")),
    }
}

fn time(mode: Times) -> (Form, Schema) {
    match mode {
        Times::Adaptive | Times::Microseconds => {
            (Form::Integer, Kind::Int64.named("io.debezium.time.MicroTime"))
        }
        Times::Nanoseconds => (Form::Nanos, Kind::Int64.named("io.debezium.time.NanoTime")),
        Times::IsoString => (Form::IsoTime, Kind::String.named("io.debezium.time.IsoTime")),
        Times::Connect => (Form::MillisOfDay, Kind::Int32.named(schema::TIME)),
    }
}

fn date_time(mode: Times, digits: u8) -> (Form, Schema) {
    match mode {
        Times::Adaptive if digits <= 3 => {
            (Form::Millis, Kind::Int64.named("io.debezium.time.Timestamp"))
        }
        Times::Adaptive | Times::Microseconds => {
            (Form::Integer, Kind::Int64.named("io.debezium.time.MicroTimestamp"))
        }
        Times::Nanoseconds => (Form::Nanos, Kind::Int64.named("io.debezium.time.NanoTimestamp")),
        Times::IsoString => {
            (Form::IsoDateTime, Kind::String.named("io.debezium.time.IsoTimestamp"))
        }
        Times::Connect => (Form::Millis, Kind::Int64.named(schema::TIMESTAMP)),
    }
}

pub(crate) fn labelled(name: &str, labels: &[impl AsRef<str>]) -> Schema {
    let escaped: Vec<_> = labels.iter().map(|label| label.as_ref().replace(',', "\\,")).collect();
    Kind::String.named(name).parameter("allowed", escaped.join(","))
}

fn geometry(point: bool) -> Schema {
    let srid = ("srid", Kind::Int32.optional());
    if point {
        let [x, y] = ["x", "y"].map(|name| (name, Kind::Double.required()));
        let fields = [x, y, ("wkb", Kind::Bytes.optional()), srid];
        Schema::record("io.debezium.data.geometry.Point", fields).version(1).doc("Geometry (POINT)")
    } else {
        let fields = [("wkb", Kind::Bytes.required()), srid, ("extensions", Kind::Map.optional())];
        let record = Schema::record("io.debezium.data.geometry.Geometry", fields);
        record.version(2).doc("Geometry").optional()
    }
}
