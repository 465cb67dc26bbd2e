//! `spec.source.mongodb`.

use std::sync::Arc;

use tailrace_core::Result;
use tailrace_crds::{self as spec, CdcPipelineSpec};
use tailrace_source_mongodb::{Connection, MongodbSettings, MongodbSource, ORIGIN};

use super::{AssembledSource, Assembly, invalid, position, tls};

impl Assembly<'_> {
    pub(super) fn mongodb(&self, mongodb: &spec::MongodbSource) -> Result<AssembledSource> {
        let spec = &self.pipeline.spec;
        refuse_what_needs_columns(spec)?;
        let password = mongodb.password_secret_ref.as_ref().map(|key| self.secrets.get(key));
        let settings = MongodbSettings {
            connection: Connection {
                uri: mongodb.uri.clone(),
                login: mongodb.username.clone().zip(password.transpose()?),
                tls: mongodb.tls.as_ref().map(|it| tls(self.secrets, it)).transpose()?,
            },
            tables: self.tables()?,
            start: self.start(position)?,
            reset_position: self.reset_position(position)?,
            copies_added_tables: spec.start.mode.copies(),
            snapshot: self.snapshot(),
            resnapshot: self.resnapshot(),
            reports_transactions: self.reporting().transactions,
        };
        Ok((Arc::new(MongodbSource::new(settings)?), &ORIGIN))
    }
}

fn refuse_what_needs_columns(spec: &CdcPipelineSpec) -> Result<()> {
    let refuse =
        |is_set: bool, field: &str, remedy| match is_set {
            true => Err(invalid(field, "needs columns, which MongoDB's documents do not have")
                .remedy(remedy)),
            false => Ok(()),
        };
    for (index, rule) in spec.tables.iter().enumerate() {
        let shaping = [
            ("select", rule.select.is_some()),
            ("where", rule.filter.is_some()),
            ("key", !rule.key.is_empty()),
        ];
        for (field, is_set) in shaping {
            refuse(
                is_set,
                &format!("tables[{index}].{field}"),
                "Remove it, and shape the documents downstream",
            )?;
        }
    }
    refuse(spec.sink.mysql.is_some(), "sink.mysql", "Use the kafka, file or stdout sink")?;
    refuse(spec.sink.tidb.is_some(), "sink.tidb", "Use the kafka, file or stdout sink")?;
    refuse(spec.format.flat, "format.flat", "Remove it")?;
    refuse(spec.format.schema_change_events, "format.schemaChangeEvents", "Remove it")
}
