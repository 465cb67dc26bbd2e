//! `spec.source.mongodb`.

use kube::KubeSchema;
use serde::{Deserialize, Serialize};

use crate::{CdcPipelineSpec, SecretKeyRef, StartMode, Tls, validate::matches};

pub(crate) const ONE_WORKER: &str = "must be 1 for MongoDB, which has one change stream";
pub(crate) const NO_EARLIEST: &str = "Earliest is not supported for MongoDB";
pub(crate) const NO_SHAPING: &str = "needs columns, which MongoDB's documents do not have: remove select, where and key, and shape the documents downstream";
pub(crate) const NO_SQL_SINK: &str =
    "needs columns, which MongoDB's documents do not have: use the kafka, file or stdout sink";
pub(crate) const NO_COLUMNS: &str =
    "needs columns, which MongoDB's documents do not have: remove it";

// Not a pattern of the schema, whose refusal would repeat a password.
const URI: &str = "^mongodb([+]srv)?://[^@]+$";
const URI_RULE: &str = "must begin with mongodb:// or mongodb+srv:// and hold no login: use username and passwordSecretRef";
const SECRET_OPTION: &str = "(?i)[?&][a-z]*(password|properties)=";
const SECRET_OPTION_RULE: &str =
    "must have no option that holds a secret: use passwordSecretRef and tls";

/// One MongoDB replica set or sharded cluster.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(
    validation = Rule::new(format!("self.uri.matches('{URI}')")).message(URI_RULE).field_path(".uri"),
    validation = Rule::new(format!("!self.uri.matches('{SECRET_OPTION}')")).message(SECRET_OPTION_RULE).field_path(".uri"),
    validation = Rule::new("has(self.username) == has(self.passwordSecretRef)")
        .message("set both username and passwordSecretRef, or neither")
)]
#[serde(rename_all = "camelCase")]
pub struct MongodbSource {
    /// A connection string without a login, such as `mongodb://a:27017,b:27017/?replicaSet=rs0`.
    /// Its `authSource` names the user's database, which is `admin` by default.
    #[schemars(length(max = 4096))]
    pub uri: String,

    /// The user to log in as. `tailrace check` prints any privilege that it lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 1024))]
    pub username: Option<String>,

    /// The user's password.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_secret_ref: Option<SecretKeyRef>,

    /// Encrypts the connections. By default they are plain text, unless `uri` says otherwise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,
}

impl MongodbSource {
    /// For each rule: whether it holds, its path within the spec, and what is wrong otherwise.
    pub(crate) fn rules(&self, spec: &CdcPipelineSpec) -> [(bool, &'static str, &'static str); 9] {
        [
            (matches(URI, &self.uri), "source.mongodb.uri", URI_RULE),
            (!matches(SECRET_OPTION, &self.uri), "source.mongodb.uri", SECRET_OPTION_RULE),
            (
                self.username.is_some() == self.password_secret_ref.is_some(),
                "source.mongodb",
                "set both username and passwordSecretRef, or neither",
            ),
            (spec.workers == 1, "workers", ONE_WORKER),
            (spec.start.mode != StartMode::Earliest, "start.mode", NO_EARLIEST),
            (spec.sink.mysql.is_none(), "sink.mysql", NO_SQL_SINK),
            (spec.sink.tidb.is_none(), "sink.tidb", NO_SQL_SINK),
            (!spec.format.flat, "format.flat", NO_COLUMNS),
            (!spec.format.schema_change_events, "format.schemaChangeEvents", NO_COLUMNS),
        ]
    }

    /// The first host that `uri` names.
    pub(crate) fn host(&self) -> &str {
        let hosts = self.uri.split_once("://").map_or("", |(_, hosts)| hosts);
        let first = hosts.split([',', '/', '?']).next().unwrap_or_default();
        first.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix(':').unwrap_or(first)
    }
}
