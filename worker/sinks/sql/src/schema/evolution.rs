//! Makes a table ready for a schema.
//!
//! What to do follows from the table as it is, so a step that is repeated after a crash, or that
//! two workers take at once, does no harm. No step loses a value or refuses an earlier row.

use tailrace_core::{Error, Reason, Result, TableName, TableSchema};
use tailrace_mysql_family::{SqlType, quote_identifier, quote_table};

use super::{
    Target, TargetColumn,
    create::{Use, column_definition, table_definition},
    delivered::{Delivered, DeliveredColumn},
    types::{self, holds, keeps_values},
};
use crate::{
    SchemaChanges, SqlSettings, WriteMode,
    connection::{Server, Transaction},
    rows::Notation,
};

const DUPLICATE_COLUMN: u16 = 1060;

pub(crate) struct Evolution<'a> {
    source: &'a TableSchema,
    pub(crate) now: Delivered,
    earlier: Option<&'a Delivered>,
    settings: &'a SqlSettings,
    server: &'a Server,
}

/// A clause of ALTER TABLE, and any doubt about what it does to the rows that are there.
type Alteration = (String, Option<String>);

impl<'a> Evolution<'a> {
    pub(crate) fn new(
        source: &'a TableSchema,
        table: &str,
        earlier: Option<&'a Delivered>,
        settings: &'a SqlSettings,
        server: &'a Server,
    ) -> Self {
        Self { source, now: Delivered::new(source, table, server), earlier, settings, server }
    }

    pub(crate) async fn prepare(
        &self,
        name: &TableName,
        transaction: &mut Transaction,
    ) -> Result<Target> {
        let target = match Target::describe(transaction.session().await?, name).await? {
            Some(target) => target,
            None => self.create(name, transaction).await?,
        };
        self.alter(target, transaction).await
    }

    async fn create(&self, name: &TableName, transaction: &mut Transaction) -> Result<Target> {
        let purpose = match self.settings.write_mode {
            WriteMode::Append => Use::History,
            WriteMode::Upsert if self.is_wide() => Use::Wide,
            WriteMode::Upsert => Use::Copy,
        };
        let ddl = table_definition(name, self.source, purpose, self.server);
        if !self.settings.creates_tables {
            return Err(Error::new(Reason::SinkRefused, format!("there is no table {name}"))
                .remedy(format!(
                    "Set {}.createTables, or run {}",
                    self.settings.field,
                    printable(&ddl)
                )));
        }
        let created = transaction.define(&ddl).await?;
        let session = transaction.session().await?;
        created.map_err(|failure| refused(session.explain(failure), &ddl))?;
        match self.earlier {
            None => tracing::info!("created {name}"),
            Some(_) => tracing::warn!(
                "{name} was gone, and is created again. To bring back its rows, name {} in spec.resnapshot",
                self.source.name
            ),
        }
        described_again(name, transaction).await
    }

    async fn alter(&self, mut target: Target, transaction: &mut Transaction) -> Result<Target> {
        loop {
            let (clauses, doubts): (Vec<_>, Vec<_>) =
                self.alterations(&target)?.into_iter().unzip();
            if clauses.is_empty() {
                return Ok(target);
            }
            let ddl = format!("ALTER TABLE {} {}", quote_table(&target.name), clauses.join(", "));
            match transaction.define(&ddl).await? {
                Ok(()) => {
                    tracing::info!("ran {}", printable(&ddl));
                    doubts.iter().flatten().for_each(|doubt| tracing::warn!("{doubt}"));
                    return described_again(&target.name, transaction).await;
                }
                Err(failure) => {
                    let altered = described_again(&target.name, transaction).await;
                    let was_overtaken =
                        |altered: &Target| altered.columns.len() > target.columns.len();
                    match altered {
                        Ok(altered)
                            if failure.code() == Some(DUPLICATE_COLUMN)
                                && was_overtaken(&altered) =>
                        {
                            target = altered
                        }
                        _ => {
                            return Err(refused(
                                transaction.session().await?.explain(failure),
                                &ddl,
                            ));
                        }
                    }
                }
            }
        }
    }

    fn alterations(&self, target: &Target) -> Result<Vec<Alteration>> {
        let mut alterations = Vec::new();
        // Before any column is added, so that one which was renamed can still be renamed.
        let earlier = self.earlier.iter().flat_map(|earlier| &earlier.columns);
        let dropped = earlier.filter(|column| self.now.column(&column.name).is_none());
        for held in dropped.filter_map(|column| target.column(&column.name)) {
            match self.settings.schema_changes {
                SchemaChanges::Additive => {
                    let cause = format!(
                        "no longer has the column {:?}. If it was renamed, rename it in {} too",
                        held.name, target.name
                    );
                    let fix = format!("DROP COLUMN {}", quote_identifier(&held.name));
                    return Err(self.stop(target, &cause, &fix));
                }
                SchemaChanges::Lenient if held.needs_value() => {
                    alterations.push((held.made_nullable(), None))
                }
                SchemaChanges::Lenient | SchemaChanges::Manual => {}
            }
        }
        for (index, column) in self.now.columns.iter().enumerate() {
            match target.column(&column.name) {
                Some(held) => alterations
                    .extend(self.widening(target, column, held)?.map(|clause| (clause, None))),
                None if self.settings.schema_changes == SchemaChanges::Manual => {
                    let cause = format!(
                        "{} has the column {:?}, and {} does not",
                        self.source.name, column.name, target.name
                    );
                    let (table, clause) =
                        (quote_table(&target.name), self.addition(target, index).0);
                    return Err(Error::new(Reason::SinkRefused, cause).remedy(printable(
                        &format!("Run ALTER TABLE {table} {clause}; or leave it out with select"),
                    )));
                }
                None => alterations.push(self.addition(target, index)),
            }
        }
        Ok(alterations)
    }

    fn widening(
        &self,
        target: &Target,
        column: &DeliveredColumn,
        held: &TargetColumn,
    ) -> Result<Option<String>> {
        let was = self.earlier.and_then(|earlier| earlier.column(&column.name));
        let (Some(was), Some(kind)) = (was, &held.kind) else { return Ok(None) };
        if self.settings.schema_changes == SchemaChanges::Manual || held.is_generated {
            return Ok(None);
        }
        let new_type = types::print(&column.kind);
        // MariaDB's JSON is a LONGTEXT.
        let has_followed =
            *kind == column.kind || column.kind == SqlType::Json && types::is_text(kind);
        if self.settings.schema_changes == SchemaChanges::Additive
            && !keeps_values(&was.kind, &column.kind)
            && !has_followed
        {
            let cause = format!(
                "has converted {:?} from {} to {new_type}, which may have changed its values",
                column.name,
                types::print(&was.kind)
            );
            return Err(self.stop(target, &cause, &held.modified(&new_type, column.nullable)));
        }
        let is_outgrown =
            was.kind != column.kind && !holds(kind, &column.kind) && holds(&column.kind, kind);
        let takes_null = column.nullable && !was.nullable && !held.nullable && !column.key;
        let printed_type = if is_outgrown { &new_type } else { &held.printed_type };
        Ok((is_outgrown || takes_null).then(|| held.modified(printed_type, takes_null)))
    }

    /// Rows that were written before the column, or that come from a shard which lacks it so far,
    /// get its default. That must be what the source gave them.
    fn addition(&self, target: &Target, index: usize) -> Alteration {
        let (column, DeliveredColumn { kind, .. }) =
            (&self.source.columns[index], &self.now.columns[index]);
        let takes_default = !self.is_wide()
            && !matches!(
                kind,
                SqlType::Text { .. }
                    | SqlType::Blob { .. }
                    | SqlType::Json
                    | SqlType::Geometry { .. }
                    | SqlType::Vector
            );
        let known =
            column.declared.default.as_ref().filter(|_| takes_default).and_then(|default| {
                let mut literal = String::new();
                let notation = Notation::new(column.kind, kind, self.settings, self.server);
                notation.write(default.get(), &mut literal).ok().map(|()| literal)
            });
        let implicit = match kind {
            _ if column.nullable || !takes_default => None,
            SqlType::Integer { .. }
            | SqlType::Decimal { .. }
            | SqlType::Float
            | SqlType::Double
            | SqlType::Bit { .. } => Some("0"),
            SqlType::Char { .. }
            | SqlType::VarChar { .. }
            | SqlType::VarBinary { .. }
            | SqlType::Set { .. } => Some("''"),
            _ => None,
        };
        let default = known.as_deref().or(implicit);
        let definition = column_definition(
            &column.name,
            kind,
            column.nullable || default.is_none(),
            self.server,
        );
        let doubt = (known.is_none() && self.earlier.is_some()).then(|| {
            format!(
                "the rows that {} already has get {} in {:?}. If those of {} got anything else, name it in spec.resnapshot",
                target.name,
                default.unwrap_or("NULL"),
                column.name,
                self.source.name
            )
        });
        (
            format!(
                "ADD COLUMN {definition}{}",
                default.map(|literal| format!(" DEFAULT {literal}")).unwrap_or_default()
            ),
            doubt,
        )
    }

    fn is_wide(&self) -> bool {
        self.settings.wide(&self.now.table).is_some()
    }

    fn stop(&self, target: &Target, cause: &str, fix: &str) -> Error {
        Error::new(Reason::SinkRefused, printable(&format!("{} {cause}", self.source.name))).remedy(
            printable(&format!(
                "Run ALTER TABLE {} {fix}; or set {}.schemaChanges to Lenient",
                quote_table(&target.name),
                self.settings.field
            )),
        )
    }
}

async fn described_again(name: &TableName, transaction: &mut Transaction) -> Result<Target> {
    let gone = || {
        Error::new(
            Reason::SinkUnreachable,
            format!("{name} was dropped as it was being made ready"),
        )
    };
    Target::describe(transaction.session().await?, name).await?.ok_or_else(gone)
}

fn refused(error: Error, ddl: &str) -> Error {
    match error.reason() {
        Reason::SinkRefused => {
            error.remedy(format!("Do by hand what this was to do: {}", printable(ddl)))
        }
        _ => error,
    }
}

/// So that a name cannot forge a line of the log.
fn printable(sql: &str) -> String {
    sql.replace(char::is_control, " ")
}
