//! `spec.source.postgres`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{CdcPipeline, CdcPipelineSpec, SecretKeyRef, StartMode, Tls, form};

pub(crate) const ONE_WORKER: &str = "must be 1 for PostgreSQL, which has one log";
pub(crate) const NO_TIMESTAMP: &str = "Timestamp is not supported for PostgreSQL";
pub(crate) const NO_SCHEMA_CHANGES: &str = "is not supported for PostgreSQL, whose log has no DDL";

/// PostgreSQL cuts a longer name short.
const LONGEST_NAME: usize = 63;

/// One database of a PostgreSQL server.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
pub struct PostgresSource {
    /// The primary's name or address, without a scheme or a port. A pooler will not do.
    #[schemars(length(max = 253), pattern(form::HOST))]
    pub host: String,

    /// The server's port.
    #[serde(default = "default_port")]
    #[schemars(range(min = 1, max = 65535))]
    pub port: i32,

    /// The database to read. Its tables are named `schema.table`.
    #[schemars(length(min = 1, max = LONGEST_NAME))]
    pub database: String,

    /// The role to log in as. `tailrace check` prints any right that it lacks.
    #[schemars(length(min = 1, max = LONGEST_NAME))]
    pub username: String,

    /// The role's password. By default, none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_secret_ref: Option<SecretKeyRef>,

    /// Encrypts the connection. By default it is plain text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,

    /// The replication slot, which is created if it is missing. By default,
    /// `tailrace_NAMESPACE_NAME`. It keeps the server's log until it is dropped: see
    /// `checkpoint.deletionPolicy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = LONGEST_NAME), pattern(form::SLOT))]
    pub slot: Option<String>,

    /// The publication. One that is missing is created, and kept in line with `spec.tables`. One
    /// that exists is never altered or dropped. By default, it has the slot's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = LONGEST_NAME))]
    pub publication: Option<String>,
}

fn default_port() -> i32 {
    5432
}

impl PostgresSource {
    /// `slot`, or its default.
    pub fn slot(&self, pipeline: &CdcPipeline) -> String {
        let metadata = &pipeline.metadata;
        let namespace = metadata.namespace.as_deref().unwrap_or("default");
        let usual = || slot_of(namespace, metadata.name.as_deref().unwrap_or_default());
        self.slot.clone().unwrap_or_else(usual)
    }

    /// `publication`, or its default.
    pub fn publication(&self, pipeline: &CdcPipeline) -> String {
        self.publication.clone().unwrap_or_else(|| self.slot(pipeline))
    }

    /// Every Secret key that it names.
    pub fn secret_refs(&self) -> Vec<&SecretKeyRef> {
        self.password_secret_ref.iter().chain(self.tls.iter().flat_map(Tls::secret_refs)).collect()
    }

    /// For each rule: whether it holds, its path within the spec, and what is wrong otherwise.
    pub(crate) fn rules(spec: &CdcPipelineSpec) -> [(bool, &'static str, &'static str); 3] {
        [
            (spec.workers == 1, "workers", ONE_WORKER),
            (spec.start.mode != StartMode::Timestamp, "start.mode", NO_TIMESTAMP),
            (!spec.format.schema_change_events, "format.schemaChangeEvents", NO_SCHEMA_CHANGES),
        ]
    }
}

/// A slot's name has no dashes. Where that, or the length, could give two pipelines one name, a
/// checksum tells them apart.
fn slot_of(namespace: &str, name: &str) -> String {
    let mut slot = format!("tailrace_{namespace}_{name}");
    if slot.contains('-') || slot.len() > LONGEST_NAME {
        let checksum = format!("_{:08x}", crc32fast::hash(slot.as_bytes()));
        slot.truncate(LONGEST_NAME - checksum.len());
        slot = slot.replace('-', "_") + &checksum;
    }
    slot
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pipeline_has_a_slot_of_its_own_that_postgresql_accepts() {
        assert_eq!(slot_of("default", "shop"), "tailrace_default_shop");
        assert_eq!(slot_of("a-b", "c"), "tailrace_a_b_c_897fed77");
        assert_ne!(slot_of("a-b", "c"), slot_of("a", "b-c"));
        let [one, other] = ["x", "y"].map(|name| slot_of(&"n".repeat(63), name));
        assert_eq!(one.len(), LONGEST_NAME);
        assert_ne!(one, other);
    }
}
