//! `spec.source.postgres`.

use std::sync::Arc;

use kube::ResourceExt;
use tailrace_core::Result;
use tailrace_crds as spec;
use tailrace_source_postgres::{Login, ORIGIN, PostgresSettings, PostgresSource};

use super::{
    AssembledSource, Assembly, Reader,
    connection::{address, tls},
    position,
};
use crate::manifest::namespace;

impl Assembly<'_> {
    pub(super) fn postgres(
        &self,
        postgres: &spec::PostgresSource,
        reader: Reader,
    ) -> Result<AssembledSource> {
        let address = address("source.postgres", &postgres.host, postgres.port)?;
        let password = postgres.password_secret_ref.as_ref().map(|key| self.secrets.get(key));
        let login = Login {
            host: address.host,
            port: address.port,
            database: postgres.database.clone(),
            username: postgres.username.clone(),
            password: password.transpose()?,
            tls: postgres.tls.as_ref().map(|settings| tls(self.secrets, settings)).transpose()?,
        };
        let settings = PostgresSettings {
            login,
            pipeline: format!("{}/{}", namespace(self.pipeline), self.pipeline.name_any()),
            slot: postgres.slot(self.pipeline),
            is_temporary: reader == Reader::Visitor,
            publication: postgres.publication(self.pipeline),
            tables: self.tables()?,
            start: self.start(position)?,
            reset_position: self.reset_position(position)?,
            snapshot: self.snapshot(),
            resnapshot: self.resnapshot(),
            reporting: self.reporting(),
        };
        Ok((Arc::new(PostgresSource::new(settings)?), &ORIGIN))
    }
}
