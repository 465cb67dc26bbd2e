//! `spec.source.mysql`.

use std::sync::Arc;

use tailrace_core::Result;
use tailrace_crds as spec;
use tailrace_source_mysql::{MysqlSettings, MysqlSource, ORIGIN};

use super::{
    AssembledSource, Assembly,
    connection::{address, login},
    invalid, position,
};

impl Assembly<'_> {
    pub(super) fn mysql(&self, mysql: &spec::MysqlSource) -> Result<AssembledSource> {
        let spec = &self.pipeline.spec;
        let server_id = mysql.server_id.map(u32::try_from).transpose();
        let settings = MysqlSettings {
            address: address("source.mysql", &mysql.host, mysql.port)?,
            login: login(self.secrets, &mysql.username, &mysql.password_secret_ref, &mysql.tls)?,
            server_id: server_id
                .map_err(|_| invalid("source.mysql.serverId", "is not a server id"))?,
            tables: self.tables()?,
            start: self.start(position)?,
            reset_position: self.reset_position(position)?,
            copies_added_tables: spec.start.mode.copies(),
            snapshot: self.snapshot(),
            resnapshot: self.resnapshot(),
            reporting: self.reporting(),
        };
        Ok((Arc::new(MysqlSource::new(settings)?), &ORIGIN))
    }
}
