//! What DDL means for the selected tables.

use std::sync::Arc;

use tailrace_core::{
    Batch, Error, Operation, Reason, Result, SchemaChange, TableChange, TableName,
};
use tailrace_mysql_family::{Charset, Dialect};
use tailrace_mysql_schema::{Effect, Session, Statement};
use tailrace_source_tidb::{DIALECT, Tso};

use super::{Tables, folded, schema_of};
use crate::{Event, Start, TicdcSettings, topic::START_OVER};

impl Tables {
    /// Follows a statement, and adds to `batch` what the sink must know of it.
    pub(crate) async fn follow(
        &mut self,
        settings: &TicdcSettings,
        event: Event<'_>,
        text: &str,
        batch: &mut Batch,
    ) -> Result<()> {
        let subject = TableName::new(event.database, event.table);
        let statement = parse(text, &folded(&subject).database);
        let mut former = self.catalog.threatened_by(&statement);
        let mut effects = self.catalog.apply(&statement, &|_| true);
        if brings_back_rows(text) {
            effects.extend(self.brought_back(&subject)?);
        }
        // A rename has moved the definition that its old name's truncate event needs.
        for effect in &effects {
            if let Effect::Renamed { from, to } = effect {
                former.extend(self.catalog.table(to).map(|table| (from.clone(), table.clone())));
            }
        }

        let mut changes = Vec::new();
        for effect in &effects {
            if let Effect::Dropped(key) | Effect::Renamed { from: key, .. } = effect
                && let Some(name) = self.names.remove(key)
            {
                batch.add(&Arc::new(schema_of(&name, former.get(key))), Operation::Truncate);
                self.notes.unlogged.remove(&name);
                changes.push(TableChange::Dropped(name));
            }
            let (Effect::Created(key)
            | Effect::Altered(key)
            | Effect::Renamed { to: key, .. }
            | Effect::Truncated(key)
            | Effect::Written(key)
            | Effect::RowsChangedUnlogged(key)) = effect
            else {
                continue;
            };
            let name = match effect {
                Effect::Created(_) | Effect::Renamed { .. } => {
                    self.admit(settings, effect, key, &subject)
                }
                _ => self.names.get(key).cloned(),
            };
            let Some(name) = name else { continue };
            self.recall(settings, &name, event.tso).await?;
            let schema = Arc::new(self.schema(&name));
            match effect {
                Effect::Created(_) => changes.push(TableChange::Created(schema)),
                Effect::Altered(_) | Effect::Renamed { .. } => {
                    changes.push(TableChange::Altered(schema))
                }
                Effect::Truncated(_) => {
                    batch.add(&schema, Operation::Truncate);
                    self.notes.unlogged.remove(&name);
                }
                _ => _ = self.notes.unlogged.insert(name),
            }
        }
        self.tidy();
        changes.dedup();
        if settings.reporting.schema_changes && !changes.is_empty() {
            let (database, statement) = (subject.database, Some(text.into()));
            batch.add_schema_change(SchemaChange { database, statement, tables: changes });
        }
        Ok(())
    }

    /// Begins to follow a table that has got the name `key`, if that is selected and the table
    /// needs no copy first. Returns its name.
    fn admit(
        &mut self,
        settings: &TicdcSettings,
        effect: &Effect,
        key: &TableName,
        subject: &TableName,
    ) -> Option<TableName> {
        let name = if folded(subject) == *key { subject } else { key };
        if !self.selects(name) {
            return None;
        }
        let has_rows = !matches!(effect, Effect::Created(_));
        if settings.start == Start::Snapshot && (has_rows || self.notes.stale.contains(name)) {
            self.notes.is_incomplete = true;
            return None;
        }
        self.notes.unlogged.extend(has_rows.then(|| name.clone()));
        self.names.insert(key.clone(), name.clone());
        Some(name.clone())
    }

    /// A table that is brought back arrives as one that is renamed does, from a name of nobody's.
    fn brought_back(&self, subject: &TableName) -> Result<Option<Effect>> {
        if !subject.table.is_empty() {
            return Ok(Some(Effect::Renamed { from: TableName::new("", ""), to: folded(subject) }));
        }
        if !subject.database.is_empty() && !self.notes.scope.tracks(&subject.database) {
            return Ok(None);
        }
        Err(Error::new(
            Reason::NotUnderstood,
            "it brings back tables, whose rows TiCDC does not send",
        )
        .remedy(format!("Take {START_OVER}")))
    }

    /// Asks TiDB for a definition that could not be followed.
    async fn recall(&mut self, settings: &TicdcSettings, name: &TableName, tso: Tso) -> Result<()> {
        if self.catalog.table(&folded(name)).is_some() {
            return Ok(());
        }
        let table = settings.cluster_as_of(tso).declaration(name).await;
        // An open connection would hold back the cluster's garbage collection.
        settings.tidb.pool.close_idle().await;
        let table = table.map_err(|fault| match fault.reason() {
            Reason::LogPurged => Error::new(
                Reason::SchemaUnknown,
                format!("it does not say what {name} became, and TiDB no longer has that version"),
            )
            .remedy(format!("Take {START_OVER}")),
            _ => fault,
        })?;
        self.define(name, table);
        Ok(())
    }

    /// Drops what a statement has left of the tables that are not followed.
    fn tidy(&mut self) {
        let others =
            self.catalog.tables().map(|(key, _)| key).filter(|key| !self.names.contains_key(key));
        others.cloned().collect::<Vec<_>>().iter().for_each(|key| self.catalog.remove(key));
        self.readers.clear();
        self.is_saved = false;
    }
}

/// TiCDC prints a statement anew, so the `sql_mode` of its session does not matter.
fn parse(text: &str, database: &str) -> Statement {
    let session = Session {
        database: Some(database).filter(|name| !name.is_empty()),
        sql_mode: 0,
        server_charset: Some(Charset::UTF8),
        explicit_timestamp_defaults: Some(true),
    };
    Statement::parse(text, &session, Dialect { lower_case_names: true, ..DIALECT })
}

fn brings_back_rows(text: &str) -> bool {
    let verb = text.split_whitespace().next().unwrap_or_default();
    ["RECOVER", "FLASHBACK"].iter().any(|word| verb.eq_ignore_ascii_case(word))
}
