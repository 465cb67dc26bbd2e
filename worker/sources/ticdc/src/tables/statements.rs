//! What DDL means for the selected tables.

use std::sync::Arc;

use tailrace_core::{
    Batch, Error, Operation, Reason, Result, SchemaChange, Start, TableChange, TableName,
};
use tailrace_mysql_family::{Charset, Dialect};
use tailrace_mysql_schema::{Catalog, Effect, Session, Statement, Table};
use tailrace_source_tidb::{DIALECT, Printer, Tso, with_labels_escaped};

use super::{Tables, folded, schema_of};
use crate::{Content, Event, TicdcSettings, topic::START_OVER};

/// No database can have this name, since it ends in a space.
const NOWHERE: &str = "nowhere ";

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
        let statement = parse(text, &self.session_database(settings, event, text).await?);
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

    /// Whether the event is a step of a RENAME that must wait for another to free its name. The
    /// older TiCDC sends the steps of one statement in any order.
    pub(crate) fn must_wait(&self, event: Event<'_>) -> bool {
        matches!(event.content, Content::Statement(text) if has_verb(text, "RENAME"))
            && self.names.contains_key(&folded(&TableName::new(event.database, event.table)))
    }

    /// The database of the statement's unqualified names. The event has it, unless the older TiCDC
    /// tells of `RENAME TABLE t TO other.u`; then it is the one that has lost its `t`.
    async fn session_database(
        &self,
        settings: &TicdcSettings,
        event: Event<'_>,
        text: &str,
    ) -> Result<String> {
        let moved = match &Catalog::default().apply(&parse(text, NOWHERE), &|_| true)[..] {
            [Effect::Renamed { from, to }]
                if from.database == NOWHERE && to.database != NOWHERE =>
            {
                from.table.clone()
            }
            _ => return Ok(event.database.to_lowercase()),
        };
        for (key, name) in self.names.iter().filter(|(key, _)| key.table == moved) {
            match ask_for(settings, name, event.tso).await {
                Err(fault) if fault.reason() == Reason::SourceNotFound => {
                    return Ok(key.database.clone());
                }
                other => _ = other?,
            }
        }
        Ok(NOWHERE.into())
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
        let table = ask_for(settings, name, tso).await?;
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

async fn ask_for(settings: &TicdcSettings, name: &TableName, tso: Tso) -> Result<Table> {
    let table = settings.cluster_as_of(tso).table(name).await;
    // An open connection would hold back the cluster's garbage collection.
    settings.tidb.pool.close_idle().await;
    table.map_err(|fault| match fault.reason() {
        Reason::LogPurged => Error::new(
            Reason::SchemaUnknown,
            format!("it does not say what {name} became, and TiDB no longer has that version"),
        )
        .remedy(format!("Take {START_OVER}")),
        _ => fault,
    })
}

/// TiCDC prints a statement anew, so the `sql_mode` of its session does not matter.
fn parse(text: &str, database: &str) -> Statement {
    let session = Session {
        database: Some(database).filter(|name| !name.is_empty()),
        sql_mode: 0,
        server_charset: Some(Charset::UTF8),
        explicit_timestamp_defaults: Some(true),
    };
    Statement::parse(
        &with_labels_escaped(text, Printer::Ticdc),
        &session,
        Dialect { lower_case_names: true, ..DIALECT },
    )
}

fn brings_back_rows(text: &str) -> bool {
    has_verb(text, "RECOVER") || has_verb(text, "FLASHBACK")
}

fn has_verb(text: &str, verb: &str) -> bool {
    text.split_whitespace().next().is_some_and(|first| first.eq_ignore_ascii_case(verb))
}
