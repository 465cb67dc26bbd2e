//! `spec.format`.

use kube::{KubeSchema, core::Rule};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Interval, SecretKeyRef, Sink, Tls, form};

const REGISTRY_FOR_AVRO: &str = "is required when type is Avro, and allowed only then";
const SCHEMA_FOR_JSON: &str = "is for DebeziumJson: an Avro record always names its schema";
const FLAT_NEEDS_TOMBSTONES: &str = "must be true with flat, where a delete is only a tombstone";
const NO_LOGIN_IN_URL: &str = "must not hold a login: use username and passwordSecretRef";
const LOGIN_IS_WHOLE: &str = "set both username and passwordSecretRef, or neither";
const ONE_LOGIN: &str = "cannot go with username: remove one";
const TLS_NEEDS_HTTPS: &str = "needs a url that begins with https://";

/// How a change is written.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
// KubeSchema cannot take a struct's defaults from its `Default`.
#[schemars(extend("x-kubernetes-validations" = [
    Rule::new("(self.type == 'Avro') == has(self.schemaRegistry)")
        .message(REGISTRY_FOR_AVRO).field_path(".schemaRegistry"),
    Rule::new("self.type != 'Avro' || !self.includeSchema")
        .message(SCHEMA_FOR_JSON).field_path(".includeSchema"),
    Rule::new("!self.flat || self.tombstonesOnDelete")
        .message(FLAT_NEEDS_TOMBSTONES).field_path(".tombstonesOnDelete"),
]))]
#[serde(rename_all = "camelCase", default)]
pub struct Format {
    /// Debezium's change event, as `DebeziumJson` or as `Avro`. Avro needs the Kafka sink and
    /// `schemaRegistry`.
    #[serde(rename = "type")]
    pub kind: FormatType,

    /// Writes each JSON key and value as `{"schema": …, "payload": …}`, which Kafka Connect's
    /// JsonConverter expects by default.
    pub include_schema: bool,

    /// Where Avro's schemas are registered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub schema_registry: Option<SchemaRegistry>,

    /// Puts `_` for each character of a schema's name that Avro forbids.
    pub avro_safe_names: bool,

    /// Writes the row alone as the value, and a delete as a tombstone. What that cannot express
    /// stops the pipeline: a truncate, and an update or a delete in a table without a key.
    pub flat: bool,

    /// A DECIMAL is a `String`, a `Number`, which a schema calls a double, or `Bytes`: Kafka
    /// Connect's Decimal, which is Debezium's default.
    pub decimals: Decimals,

    /// A TINYINT(1) or BOOLEAN is an `Integer`, or a `Boolean` that is true unless it is 0.
    pub tiny_int1: TinyInt1,

    /// Debezium's `time.precision.mode`, for DATE, TIME and DATETIME: `Adaptive`, `Microseconds`,
    /// `Nanoseconds`, `IsoString` or `Connect`.
    pub times: Times,

    /// Debezium's `binary.handling.mode`, for BINARY, VARBINARY and BLOB: `Bytes`, which JSON
    /// writes in base64, or a string in `Base64`, `Base64UrlSafe` or `Hex`.
    pub binaries: Binaries,

    /// Follows each delete with a record that has the same key and no value, so that Kafka's
    /// log compaction can forget the key.
    pub tombstones_on_delete: bool,

    /// Writes an event with `op: "t"` when a table is emptied, dropped or copied again, except from
    /// Vitess. Without it, a consumer keeps rows that the source no longer has.
    pub truncate_events: bool,

    /// Marks where each source transaction begins and ends, in the topic `<prefix>.transaction`,
    /// and numbers its events. A source transaction is then never split between commits.
    pub transaction_events: bool,

    /// Writes each statement that creates, alters or drops a captured table to the topic `<prefix>`.
    pub schema_change_events: bool,

    /// Writes a record to the topic `__debezium-heartbeat.<prefix>` this often. By default, never.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heartbeat_interval: Option<Interval>,
}

impl Default for Format {
    fn default() -> Self {
        Self {
            kind: FormatType::default(),
            include_schema: false,
            schema_registry: None,
            avro_safe_names: true,
            flat: false,
            decimals: Decimals::default(),
            tiny_int1: TinyInt1::default(),
            times: Times::default(),
            binaries: Binaries::default(),
            tombstones_on_delete: true,
            truncate_events: true,
            transaction_events: false,
            schema_change_events: false,
            heartbeat_interval: None,
        }
    }
}

impl Format {
    /// For each CEL rule: whether it holds, its field within `spec.format`, and its message.
    pub(crate) fn rules(&self, sink: &Sink) -> Vec<(bool, &'static str, &'static str)> {
        let avro = self.kind == FormatType::Avro;
        let mut rules = vec![
            (!avro || sink.kafka.is_some(), "type", "Avro needs the Kafka sink"),
            (avro == self.schema_registry.is_some(), "schemaRegistry", REGISTRY_FOR_AVRO),
            (!avro || !self.include_schema, "includeSchema", SCHEMA_FOR_JSON),
            (!self.flat || self.tombstones_on_delete, "tombstonesOnDelete", FLAT_NEEDS_TOMBSTONES),
        ];
        if let Some(registry) = &self.schema_registry {
            let (url, named) = (&registry.url, registry.username.is_some());
            rules.extend([
                (!url.contains('@'), "schemaRegistry.url", NO_LOGIN_IN_URL),
                (named == registry.password_secret_ref.is_some(), "schemaRegistry", LOGIN_IS_WHOLE),
                (
                    !named || registry.bearer_token_secret_ref.is_none(),
                    "schemaRegistry.bearerTokenSecretRef",
                    ONE_LOGIN,
                ),
                (
                    registry.tls.is_none() || url.starts_with("https://"),
                    "schemaRegistry.tls",
                    TLS_NEEDS_HTTPS,
                ),
            ]);
        }
        rules
    }
}

/// A registry that speaks Confluent's API.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(
    validation = Rule::new("!self.url.contains('@')").message(NO_LOGIN_IN_URL).field_path(".url"),
    validation = Rule::new("has(self.username) == has(self.passwordSecretRef)").message(LOGIN_IS_WHOLE),
    validation = Rule::new("!has(self.username) || !has(self.bearerTokenSecretRef)")
        .message(ONE_LOGIN).field_path(".bearerTokenSecretRef"),
    validation = Rule::new("!has(self.tls) || self.url.startsWith('https://')")
        .message(TLS_NEEDS_HTTPS).field_path(".tls")
)]
#[serde(rename_all = "camelCase")]
pub struct SchemaRegistry {
    /// Such as `http://registry:8081`. It may have a path.
    #[schemars(length(max = 1024), pattern(form::URL))]
    pub url: String,

    /// The user's name, for basic authentication. With Confluent Cloud, the API key.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 1024), pattern(form::BASIC_USER))]
    pub username: Option<String>,

    /// The password. With Confluent Cloud, the API secret.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_secret_ref: Option<SecretKeyRef>,

    /// A token to send in place of a name and a password.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bearer_token_secret_ref: Option<SecretKeyRef>,

    /// For an `https` URL. By default, the system's certificates verify the server and its name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,
}

/// The formats.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum FormatType {
    #[default]
    DebeziumJson,
    Avro,
}

/// How a DECIMAL is written.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum Decimals {
    #[default]
    String,
    Number,
    Bytes,
}

/// How a TINYINT(1) is written.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum TinyInt1 {
    #[default]
    Integer,
    Boolean,
}

/// How DATE, TIME and DATETIME are written.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum Times {
    #[default]
    Adaptive,
    Microseconds,
    Nanoseconds,
    IsoString,
    Connect,
}

/// How binary columns are written.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum Binaries {
    #[default]
    Bytes,
    Base64,
    Base64UrlSafe,
    Hex,
}
