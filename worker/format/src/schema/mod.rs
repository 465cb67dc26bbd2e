//! Kafka Connect's schemas, from which both JSON's and Avro's are derived.

mod avro;
mod json;
pub(crate) mod names;

use crate::syntax::{Json, Syntax};

/// The names of Kafka Connect's own logical types.
pub(crate) const DECIMAL: &str = "org.apache.kafka.connect.data.Decimal";
pub(crate) const DATE: &str = "org.apache.kafka.connect.data.Date";
pub(crate) const TIME: &str = "org.apache.kafka.connect.data.Time";
pub(crate) const TIMESTAMP: &str = "org.apache.kafka.connect.data.Timestamp";
/// The parameters of a decimal.
pub(crate) const SCALE: &str = "scale";
pub(crate) const PRECISION: &str = "connect.decimal.precision";

#[derive(Clone, Debug)]
pub(crate) struct Schema {
    pub(crate) kind: Kind,
    pub(crate) optional: bool,
    name: Option<String>,
    version: Option<u8>,
    doc: Option<&'static str>,
    parameters: Vec<(&'static str, String)>,
    /// As JSON writes it.
    default: Option<Vec<u8>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Boolean,
    Int8,
    Int16,
    Int32,
    Int64,
    Float,
    Double,
    String,
    Bytes,
    Array(Box<Schema>),
    /// From strings to strings.
    Map,
    Struct(Vec<(String, Schema)>),
}

impl Kind {
    pub(crate) fn required(self) -> Schema {
        let (name, version, doc, parameters, default) = Default::default();
        Schema { kind: self, optional: false, name, version, doc, parameters, default }
    }

    pub(crate) fn optional(self) -> Schema {
        self.required().optional()
    }

    /// The first version of a logical type.
    pub(crate) fn named(self, name: &str) -> Schema {
        Schema { name: Some(name.into()), ..self.required() }.version(1)
    }
}

impl Schema {
    pub(crate) fn record<N: Into<String>>(
        name: impl Into<String>,
        fields: impl IntoIterator<Item = (N, Self)>,
    ) -> Self {
        let fields = fields.into_iter().map(|(name, schema)| (name.into(), schema));
        Self { name: Some(name.into()), ..Kind::Struct(fields.collect()).required() }
    }

    pub(crate) fn summary(&self) -> String {
        let kind = json::type_name(&self.kind);
        self.name.as_ref().map_or(kind.into(), |name| format!("{kind} ({name})"))
    }

    pub(crate) fn array(self) -> Self {
        Kind::Array(Box::new(self)).required()
    }

    pub(crate) fn optional(self) -> Self {
        self.optional_if(true)
    }

    pub(crate) fn optional_if(self, optional: bool) -> Self {
        Self { optional, ..self }
    }

    pub(crate) fn version(self, version: u8) -> Self {
        Self { version: Some(version), ..self }
    }

    pub(crate) fn doc(self, doc: &'static str) -> Self {
        Self { doc: Some(doc), ..self }
    }

    pub(crate) fn parameter(mut self, name: &'static str, value: impl ToString) -> Self {
        self.parameters.push((name, value.to_string()));
        self
    }

    pub(crate) fn with_default(self, json: Vec<u8>) -> Self {
        Self { default: Some(json), ..self }
    }

    /// A struct's fields. Other schemas have none.
    pub(crate) fn fields(&self) -> &[(String, Self)] {
        match &self.kind {
            Kind::Struct(fields) => fields,
            _ => &[],
        }
    }

    pub(crate) fn without_fields(&self) -> Self {
        Self { kind: Kind::Struct(Vec::new()), ..self.clone() }
    }

    fn write_parameters(&self, out: &mut Vec<u8>) {
        let mut object = Object::open(out);
        self.parameters.iter().for_each(|(name, value)| object.text(name, value));
        object.close();
    }
}

/// A JSON object, written in the order of the calls.
struct Object<'a> {
    out: &'a mut Vec<u8>,
    is_empty: bool,
}

impl<'a> Object<'a> {
    fn open(out: &'a mut Vec<u8>) -> Self {
        out.push(b'{');
        Self { out, is_empty: true }
    }

    /// Returns the place for its value.
    fn field(&mut self, name: &str) -> &mut Vec<u8> {
        if !std::mem::take(&mut self.is_empty) {
            self.out.push(b',');
        }
        Json::KEYS.text(self.out, name);
        self.out.push(b':');
        self.out
    }

    fn text(&mut self, name: &str, text: &str) {
        Json::KEYS.text(self.field(name), text);
    }

    fn close(self) {
        self.out.push(b'}');
    }
}
