//! A rule, bound to one version of a table.

use std::{collections::BTreeSet, sync::Arc};

use tailrace_core::{Batch, Error, Operation, Reason, Result, Row, RowId, TableSchema, Value};
use tailrace_expression::{Context, Failure, Predicate, Projection, Scratch};

use crate::rule::{Rule, refusal};

/// A message shows this many characters of each value of a key.
const SHOWN: usize = 100;

pub(crate) struct Shape {
    pub(crate) output: Arc<TableSchema>,
    projection: Option<Projection>,
    predicate: Option<Predicate>,
    /// The rule's path in the spec.
    rule: String,
}

impl Shape {
    /// That of a table which no rule shapes.
    pub(crate) fn unchanged(table: &Arc<TableSchema>) -> Self {
        Self { output: Arc::clone(table), projection: None, predicate: None, rule: String::new() }
    }

    pub(crate) fn new(rule: &Rule, table: &TableSchema, prefix: &str) -> Result<Self> {
        let at = |field: &str, error: Error| {
            error.at(format!("{}, for {}", rule.field(field), table.name))
        };
        let mut output = table.clone();
        if let Some(router) = &rule.router {
            let route = router.route(&table.name, &rule.tables, prefix);
            output.route = route.map_err(|error| error.at(rule.field("route")))?;
        }
        let (mut projection, mut predicate) = (None, None);
        if !table.columns.is_empty() {
            let bound = rule.select.as_ref().map(|select| select.bind(table)).transpose();
            projection = bound.map_err(|invalid| at("select", refusal(&invalid)))?;
            let bound = rule.filter.as_ref().map(|filter| filter.bind(table)).transpose();
            predicate = bound.map_err(|invalid| at("where", refusal(&invalid)))?;
            if let Some(projection) = &projection {
                output.columns =
                    projection.outputs().iter().map(|output| output.column.clone()).collect();
            }
            output.key = match (&*rule.key, &projection) {
                ([], None) => table.key.clone(),
                ([], Some(projection)) => {
                    kept_key(table, projection).map_err(|error| at("select", error))?
                }
                (names, _) => chosen_key(names, &output, projection.as_ref())
                    .map_err(|error| at("key", error))?,
            };
        }
        if !table.has_old_rows {
            let filtered =
                rule.filter.as_ref().map(|filter| filter.reads(table)).unwrap_or_default();
            let filtered = (0..filtered.len()).filter(|column| filtered[*column]);
            require_old_values(table, filtered).map_err(|error| at("where", error))?;
            let copied = |&column: &usize| match &projection {
                Some(projection) => projection.outputs()[column].copy_of,
                None => Some(column),
            };
            let keyed = output.key.iter().filter_map(copied);
            require_old_values(table, keyed).map_err(|error| at("key", error))?;
        }
        Ok(Self { output: Arc::new(output), projection, predicate, rule: rule.path() })
    }

    /// What a change is to a table that holds only the rows which pass the filter.
    #[inline]
    pub(crate) fn filter<'a>(
        &self,
        operation: Operation<Row<'a>>,
        context: &Context<'_>,
        scratch: &mut Scratch,
    ) -> Result<Option<Operation<Row<'a>>>> {
        let Some(predicate) = &self.predicate else { return Ok(Some(operation)) };
        let mut admits = |row| {
            predicate
                .admits(row, scratch)
                .map_err(|failure| self.failed("where", &failure, row, context))
        };
        Ok(match operation {
            Operation::Read(row) | Operation::Create(row) | Operation::Delete(row) => {
                admits(row)?.then_some(operation)
            }
            Operation::Update { before, after } => match (admits(before)?, admits(after)?) {
                (true, true) => Some(operation),
                (true, false) => Some(Operation::Delete(before)),
                (false, true) => Some(Operation::Create(after)),
                (false, false) => None,
            },
            Operation::Truncate => Some(operation),
        })
    }

    /// Adds what is selected of a change's rows to `out`.
    #[inline]
    pub(crate) fn project(
        &self,
        operation: Operation<Row<'_>>,
        context: &Context<'_>,
        scratch: &mut Scratch,
        out: &mut Batch,
    ) -> Result<Operation<RowId>> {
        Ok(match operation {
            Operation::Update { before, after } if !self.output.has_old_rows => Operation::Update {
                before: self.project_key(before, context, scratch, out)?,
                after: self.project_row(after, context, scratch, out)?,
            },
            Operation::Delete(row) if !self.output.has_old_rows => {
                Operation::Delete(self.project_key(row, context, scratch, out)?)
            }
            whole => whole.try_map(|row| self.project_row(row, context, scratch, out))?,
        })
    }

    fn project_key(
        &self,
        row: Row<'_>,
        context: &Context<'_>,
        scratch: &mut Scratch,
        out: &mut Batch,
    ) -> Result<RowId> {
        let Some(projection) = &self.projection else { return Ok(out.copy_row(row)) };
        for column in 0..self.output.columns.len() {
            match self.output.key.contains(&column) {
                true => (projection.push(column, row, context, scratch, out))
                    .map_err(|failure| self.failed("select", &failure, row, context))?,
                false => out.push(Value::Unavailable),
            }
        }
        Ok(out.end_row())
    }

    #[inline]
    fn project_row(
        &self,
        row: Row<'_>,
        context: &Context<'_>,
        scratch: &mut Scratch,
        out: &mut Batch,
    ) -> Result<RowId> {
        let Some(projection) = &self.projection else { return Ok(out.copy_row(row)) };
        projection
            .push_all(row, context, scratch, out)
            .map_err(|failure| self.failed("select", &failure, row, context))?;
        Ok(out.end_row())
    }

    #[cold]
    fn failed(&self, field: &str, failure: &Failure, row: Row<'_>, context: &Context<'_>) -> Error {
        let table = &self.output.name;
        let row = match self.delivered_key(row, context) {
            Some(key) => format!("the row of {table} with {key}"),
            None => format!("a row of {table}"),
        };
        Error::new(Reason::TransformFailed, failure.cause())
            .remedy(failure.remedy())
            .at(format!("{}.{field}, for {row}", self.rule))
    }

    /// The source's own key may be among the columns that are left out or masked.
    fn delivered_key(&self, row: Row<'_>, context: &Context<'_>) -> Option<String> {
        let (mut values, mut scratch) = (Batch::default(), Scratch::default());
        for &index in &self.output.key {
            match &self.projection {
                Some(projection) => {
                    projection.push(index, row, context, &mut scratch, &mut values).ok()?
                }
                None => values.push(row.get(index)),
            }
        }
        let key = values.end_row();
        let part = |(index, value): (&usize, _)| {
            format!("{} = {}", self.output.columns[*index].name.escape_debug(), shown(value))
        };
        let parts: Vec<_> =
            self.output.key.iter().zip(values.row(key).values()).map(part).collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}

fn require_old_values(table: &TableSchema, mut read: impl Iterator<Item = usize>) -> Result<()> {
    let Some(column) = read.find(|column| !table.key.contains(column)) else { return Ok(()) };
    let cause = format!(
        "it needs {:?} as it was before an update or a delete, and the log has only the key",
        table.columns[column].name
    );
    Err(Error::new(Reason::InvalidSpec, cause).remedy(
        "Set the table's REPLICA IDENTITY to FULL, and name it in spec.resnapshot if the pipeline has run",
    ))
}

fn kept_key(table: &TableSchema, projection: &Projection) -> Result<Vec<usize>> {
    let kept = |&column: &usize| {
        projection.outputs().iter().position(|output| output.copy_of == Some(column)).ok_or_else(
            || {
                let cause =
                    format!("it drops {:?}, which is part of the key", table.columns[column].name);
                Error::new(Reason::InvalidSpec, cause)
                    .remedy("Select that column as it is, or name other unique columns in key")
            },
        )
    };
    table.key.iter().map(kept).collect()
}

fn chosen_key(
    names: &[String],
    output: &TableSchema,
    projection: Option<&Projection>,
) -> Result<Vec<usize>> {
    let mut taken = BTreeSet::new();
    let chosen = |name: &String| {
        let refusal = |problem, remedy| {
            Err(Error::new(Reason::InvalidSpec, format!("{name:?} {problem}")).remedy(remedy))
        };
        match output
            .columns
            .iter()
            .position(|column| column.name.to_lowercase() == name.to_lowercase())
        {
            None => refusal("is not a column that is delivered", "Name a column as select does"),
            Some(index) if !taken.insert(index) => refusal("is there twice", "Remove one"),
            Some(index)
                if projection.is_some_and(|projection| {
                    projection.outputs()[index].column.declared.varies
                }) =>
            {
                refusal(
                    "depends on the shard or the commit time, so a row's key would not last",
                    "Choose other columns",
                )
            }
            Some(index) => Ok(index),
        }
    };
    names.iter().map(chosen).collect()
}

fn shown(value: Value<'_>) -> String {
    match value {
        Value::Null => "NULL".into(),
        Value::Unavailable => "an unknown value".into(),
        Value::Bool(value) => value.to_string(),
        Value::Int(value) => value.to_string(),
        Value::UInt(value) => value.to_string(),
        Value::Float(value) => value.to_string(),
        Value::Double(value) => value.to_string(),
        Value::Text(text) => format!("{:?}", String::from_iter(text.chars().take(SHOWN))),
        Value::Bytes(bytes) => {
            bytes.iter().take(SHOWN / 2).fold("0x".into(), |text, byte| format!("{text}{byte:02x}"))
        }
    }
}
