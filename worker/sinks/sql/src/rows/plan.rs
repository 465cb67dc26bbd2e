//! How the rows of one schema are written into one table.

use std::sync::Arc;

use tailrace_core::{Error, Reason, Result, Row, TableName, TableSchema, Value};
use tailrace_mysql_family::{quote_identifier, quote_table};

use super::{Draft, Insertion, Misfit, field::Field, insertion::KeyColumn};
use crate::{
    Deletes, SqlSettings, WriteMode,
    connection::{Purpose, Server, Statement},
    schema::{Target, TargetColumn, is_text},
};

/// A message shows this many characters of a key.
const SHOWN: usize = 300;

pub(crate) struct Plan {
    /// The table that the user knows.
    pub(crate) table: TableName,
    /// The changes of plans that share this stay in their order.
    pub(crate) lane: usize,
    pub(crate) is_wide: bool,
    pub(crate) insertion: Insertion,
    /// Only the last of a row's versions need be written.
    pub(super) deduplicates: bool,
    /// What comes before and after the rows that are added, and those that are removed.
    pub(super) adding: (String, String),
    pub(super) removing: (String, String),
    /// The table that is written, quoted.
    written: String,
    fields: Vec<Field>,
    key: Vec<Field>,
}

impl Plan {
    /// `target` has each of the source's columns, and is fit for its rows.
    pub(crate) fn new(
        source: &TableSchema,
        target: &Target,
        lane: usize,
        settings: &SqlSettings,
        server: &Server,
    ) -> Result<Self> {
        let upserts = settings.write_mode == WriteMode::Upsert;
        let (mut fields, mut key, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (index, column) in source.columns.iter().enumerate() {
            let is_key = source.key.contains(&index);
            let held = target.column(&column.name).ok_or_else(|| {
                Error::new(
                    Reason::SinkUnreachable,
                    format!("{} has just lost the column {:?}", target.name, column.name),
                )
            })?;
            let is_assigned = held.is_assigned(settings);
            if is_key && is_assigned && (upserts || settings.deletes == Deletes::Apply) {
                let cause = format!(
                    "{} is to assign {:?}, so no row could be found again by that key",
                    target.name, held.name
                );
                return Err(Error::new(Reason::InvalidSpec, cause).remedy(
                    "Name other unique columns in the rule's key, or use writeMode Append",
                ));
            }
            let field = || Field::new((index, column), (target, held), is_key, settings, server);
            if is_key {
                key.push(field()?);
            }
            if !is_assigned && !held.is_generated {
                fields.push(field()?);
                values.extend((!is_key).then_some(held));
            }
        }

        let is_written =
            |part: &&Field| upserts && fields.iter().any(|field| field.index == part.index);
        let key_column =
            |part: &Field| KeyColumn { name: part.name.clone(), is_text: is_text(&part.kind) };
        let insertion = Insertion {
            columns: fields.iter().map(|field| field.name.clone()).collect(),
            key: key.iter().filter(is_written).map(key_column).collect(),
        };
        let mut plan = Self {
            table: target.name.clone(),
            lane,
            is_wide: settings.wide(&target.name.table).is_some(),
            // With a second unique index, a version that is left out may be the one that frees a value.
            deduplicates: settings.deduplicates && upserts && target.unique_keys.len() == 1,
            insertion,
            adding: Default::default(),
            removing: Default::default(),
            written: String::new(),
            fields,
            key,
        };
        plan.divert(&target.name, server);
        if plan.is_wide {
            let keep = || format!("{0} = {0}", plan.key[0].quoted);
            let assignments = if values.is_empty() { keep() } else { clearing(values.into_iter()) };
            plan.removing.0 = format!("UPDATE {} SET {assignments} WHERE ", plan.written);
        }
        Ok(plan)
    }

    /// Has the rows go to `table`, which has no other writer.
    pub(crate) fn divert(&mut self, table: &TableName, server: &Server) {
        self.written = quote_table(table);
        self.adding = self.insertion.around_values(table, server);
        self.removing = (format!("DELETE FROM {} WHERE ", self.written), self.limit().into());
    }

    /// A table without a key may hold the same row twice.
    fn limit(&self) -> &'static str {
        if self.is_keyless() { " LIMIT 1" } else { "" }
    }

    pub(crate) fn is_keyless(&self) -> bool {
        self.key.is_empty()
    }

    pub(crate) fn is_moved(&self, before: Row<'_>, after: Row<'_>) -> bool {
        self.key.iter().any(|part| before.get(part.index) != after.get(part.index))
    }

    pub(crate) fn lacks_values(&self, row: Row<'_>) -> bool {
        self.fields.iter().any(|field| matches!(row.get(field.index), Value::Unavailable))
    }

    /// The most that a statement holds besides its rows.
    pub(crate) fn overhead(&self) -> usize {
        let size = |(head, tail): &(String, String)| head.len() + tail.len();
        size(&self.adding).max(size(&self.removing))
    }

    pub(crate) fn column_names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|field| &*field.name)
    }

    pub(crate) fn draft_addition(&self, row: Row<'_>, draft: &mut Draft) -> Result<()> {
        self.draft_key(row, draft, false)?;
        let Draft { key, sql, .. } = draft;
        sql.push('(');
        self.write_each(self.fields.iter(), ",", key, sql, |field, sql| field.write(row, sql))?;
        sql.push(')');
        Ok(())
    }

    pub(crate) fn draft_removal(&self, row: Row<'_>, draft: &mut Draft) -> Result<()> {
        self.draft_key(row, draft, true)?;
        let Draft { key, sql, .. } = draft;
        let telling = if self.is_keyless() { &self.fields } else { &self.key };
        let known =
            telling.iter().filter(|field| !matches!(row.get(field.index), Value::Unavailable));
        self.write_each(known, " AND ", key, sql, |field, sql| {
            field.write_match(row, sql)?;
            field.write_exact_match(row, sql)
        })
    }

    /// An UPDATE that leaves alone the columns which the log left out, and the row's key.
    pub(crate) fn amendment(
        self: &Arc<Self>,
        before: Row<'_>,
        after: Row<'_>,
    ) -> Result<(String, Statement)> {
        let mut draft = Draft::default();
        self.draft_removal(before, &mut draft)?;
        let mut sql = format!("UPDATE {} SET ", self.written);
        let known = self
            .fields
            .iter()
            .filter(|field| !matches!(after.get(field.index), Value::Unavailable));
        self.write_each(known, ", ", &draft.key, &mut sql, |field, sql| {
            sql.extend([&field.quoted, " = "]);
            field.write(after, sql)
        })?;
        sql.extend([" WHERE ", &draft.sql, self.limit()]);
        let purpose = Purpose::Amend { plan: Arc::clone(self), key: draft.key.clone() };
        Ok((draft.key, Statement { sql, purpose }))
    }

    fn draft_key(&self, row: Row<'_>, draft: &mut Draft, removes: bool) -> Result<()> {
        draft.begin(removes);
        let written = self.write_each(self.key.iter(), " AND ", "", &mut draft.key, |part, key| {
            part.write_match(row, key)
        });
        draft.hash_key();
        written
    }

    #[inline]
    fn write_each<'a>(
        &self,
        fields: impl Iterator<Item = &'a Field>,
        separator: &str,
        key: &str,
        out: &mut String,
        write: impl Fn(&Field, &mut String) -> Result<(), Misfit>,
    ) -> Result<()> {
        for (index, field) in fields.enumerate() {
            out.push_str(if index > 0 { separator } else { "" });
            write(field, out).map_err(|misfit| self.refusal(key, Some(&field.name), misfit))?;
        }
        Ok(())
    }

    #[cold]
    pub(crate) fn refusal(&self, key: &str, column: Option<&str>, misfit: Misfit) -> Error {
        Error::new(Reason::SinkRefused, misfit.problem)
            .remedy(misfit.remedy)
            .at(self.place(key, column))
    }

    /// `key` is a condition in SQL, or empty.
    pub(crate) fn place(&self, key: &str, column: Option<&str>) -> String {
        let key = String::from_iter(key.chars().take(SHOWN)).replace(char::is_control, " ");
        let row = match &*key {
            "" => format!("a row of {}", self.table),
            key => format!("the row of {} with {key}", self.table),
        };
        match column {
            Some(column) => format!("column {column:?} in {row}"),
            None => row,
        }
    }
}

/// The assignments that take one writer's columns out of a wide row.
pub(crate) fn clearing<'a>(columns: impl Iterator<Item = &'a TargetColumn>) -> String {
    let clear = |column: &TargetColumn| {
        format!(
            "{} = {}",
            quote_identifier(&column.name),
            if column.nullable { "NULL" } else { "DEFAULT" }
        )
    };
    Vec::from_iter(columns.map(clear)).join(", ")
}
