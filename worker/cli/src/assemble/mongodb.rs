//! `spec.source.mongodb`.

use std::sync::Arc;

use tailrace_core::Result;
use tailrace_crds as spec;
use tailrace_source_mongodb::{Connection, MongodbSettings, MongodbSource, ORIGIN};

use super::{AssembledSource, Assembly, position, tls};

impl Assembly<'_> {
    pub(super) fn mongodb(&self, mongodb: &spec::MongodbSource) -> Result<AssembledSource> {
        let spec = &self.pipeline.spec;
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
