//! `spec.sink.mysql` and `spec.sink.tidb`.

use kube::ResourceExt;
use tailrace_core::{OriginLayout, Reason, Result};
use tailrace_crds as spec;
use tailrace_mysql_client::{Endpoint, Pool, Role};
use tailrace_sink_sql::{
    CONNECTIONS, ColumnFormat, Deletes, SchemaChanges, SqlSettings, SqlSink, WideTable, WriteMode,
};

use crate::{
    assemble::{
        Assembly,
        connection::{address, login},
        invalid,
    },
    manifest::namespace,
};

impl Assembly<'_> {
    pub(in crate::assemble) fn mysql_sink(
        &self,
        mysql: &spec::MysqlSink,
        origin: &OriginLayout,
    ) -> Result<SqlSink> {
        const FIELD: &str = "sink.mysql";
        let endpoint = Endpoint::new(
            address(FIELD, &mysql.host, mysql.port)?,
            &login(self.secrets, &mysql.username, &mysql.password_secret_ref, &mysql.tls)?,
            Role { field: FIELD.into(), unreachable: Reason::SinkUnreachable },
        )?;
        let settings = self.sql_settings(FIELD, &mysql.options, origin)?;
        Ok(SqlSink::new(Pool::single(endpoint, CONNECTIONS), settings))
    }

    pub(in crate::assemble) fn tidb_sink(
        &self,
        tidb: &spec::TidbSink,
        origin: &OriginLayout,
    ) -> Result<SqlSink> {
        let pool = self.catalog_pool(&tidb.catalog_ref, Reason::SinkUnreachable)?;
        Ok(SqlSink::new(pool, self.sql_settings("sink.tidb", &tidb.options, origin)?))
    }

    fn sql_settings(
        &self,
        field: &'static str,
        options: &spec::SqlOptions,
        origin: &OriginLayout,
    ) -> Result<SqlSettings> {
        let own_name = || format!("{}.{}", namespace(self.pipeline), self.pipeline.name_any());
        let wide = |wide: &spec::WideTable| WideTable {
            table: wide.table.clone(),
            allows_unsafe: wide.allow_unsafe,
        };
        let format = |(index, format): (usize, &spec::TimestampFormat)| {
            let field = format!("{field}.timestampFormats[{index}].format");
            Ok(ColumnFormat {
                table: format.table.clone(),
                column: format.column.clone(),
                format: format.format.parse().map_err(|problem| invalid(&field, problem))?,
            })
        };
        Ok(SqlSettings {
            field,
            database: options.database.clone(),
            pipeline: options.checkpoint_name.clone().unwrap_or_else(own_name),
            seat: self.seat,
            shard: origin.value_index("shard"),
            big_endian_bits: origin.connector == "vitess",
            write_mode: match options.write_mode {
                spec::WriteMode::Upsert => WriteMode::Upsert,
                spec::WriteMode::Append => WriteMode::Append,
            },
            deletes: match options.deletes() {
                spec::Deletes::Apply => Deletes::Apply,
                spec::Deletes::Ignore => Deletes::Ignore,
                spec::Deletes::Stop => Deletes::Stop,
            },
            truncates: self.pipeline.spec.format.truncate_events,
            deduplicates: options.deduplicate,
            statement_rows: options.flush.max_rows.unsigned_abs() as usize,
            commit_interval: options.flush.interval.duration(),
            creates_tables: options.create_tables,
            schema_changes: match options.schema_changes {
                spec::SchemaChanges::Additive => SchemaChanges::Additive,
                spec::SchemaChanges::Lenient => SchemaChanges::Lenient,
                spec::SchemaChanges::Manual => SchemaChanges::Manual,
            },
            all_or_nothing: options.all_or_nothing,
            assigns_auto_increment: options.assign_auto_increment,
            assigns_auto_random: options.assign_auto_random,
            wide_tables: options.wide_tables.iter().map(wide).collect(),
            formats: options
                .timestamp_formats
                .iter()
                .enumerate()
                .map(format)
                .collect::<Result<_>>()?,
        })
    }
}
