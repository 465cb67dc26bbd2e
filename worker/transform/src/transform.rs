//! Applies the rules to batches.

use std::{collections::HashMap, sync::Arc};

use tailrace_core::{
    Batch, Change, Changes, Error, Finding, Notice, Operation, Origin, OriginLayout, Reason,
    Result, SchemaChange, Source, TableChange, TableName, TableSchema, TableSelection, Topics,
    Value,
};
use tailrace_expression::{Context, Scratch};

use crate::{Needs, Rule, shape::Shape};

/// An expression can make a row many times larger, so a batch is shaped a part at a time.
const PART_BYTES: usize = 1 << 20;
const MOST_FAULTS: usize = 20;

/// What a transform needs to know of its pipeline.
#[derive(Clone, Debug)]
pub struct TransformSettings {
    /// With the topics that are not for tables reserved.
    pub topics: Topics,
    /// The source's.
    pub origin: &'static OriginLayout,
    /// The sink is told when a table is emptied.
    pub truncates: bool,
}

/// Shapes the changes of the tables that its rules match, and passes the others on.
pub struct Transform {
    rules: Vec<Rule>,
    settings: TransformSettings,
    /// Each table's latest version, and its shape.
    shapes: HashMap<TableName, (Arc<TableSchema>, Arc<Shape>)>,
    shard: Option<usize>,
    scratch: Scratch,
}

impl Transform {
    /// A transform that has seen no table yet.
    pub fn new(rules: Vec<Rule>, settings: TransformSettings) -> Self {
        let (shapes, scratch) = Default::default();
        Self { rules, shard: settings.origin.value_index("shard"), settings, shapes, scratch }
    }

    /// What the rules read, for a source that can leave the rest in its database.
    pub fn needs(&self) -> Needs {
        Needs(self.rules.clone())
    }

    /// Tries the rules on the tables as they are now, and learns how the source spells names.
    pub async fn check(&mut self, source: &dyn Source) -> Vec<Finding> {
        let reading = self.rules.iter().filter(|rule| rule.reads_columns());
        let wanted = TableSelection::exactly(reading.map(|rule| rule.tables.clone()).collect());
        let description = match source.describe(&wanted).await {
            Ok(description) => description,
            Err(fault) => return vec![Finding::new("rules", Err(fault))],
        };
        if description.lower_case_names {
            self.rules.iter_mut().for_each(|rule| rule.tables = rule.tables.for_lower_case_names());
        }
        let (mut topics, mut shaped) = (self.settings.topics.clone(), 0);
        let mut try_table = |table| {
            let shape = self.bind(&Arc::new(table))?;
            shaped += usize::from(self.rule_for(&shape.output.name)?.is_some());
            topics.name(&shape.output)
        };
        let faults = description.tables.into_iter().filter_map(|table| try_table(table).err());
        let findings: Vec<_> =
            faults.take(MOST_FAULTS).map(|fault| Finding::new("rules", Err(fault))).collect();
        match findings.is_empty() {
            true => vec![Finding::new("rules", Ok(format!("they fit; tables shaped: {shaped}")))],
            false => findings,
        }
    }

    /// What becomes of a table.
    pub(crate) fn output(&self, table: TableSchema) -> Result<TableSchema> {
        Ok(Arc::unwrap_or_clone(self.bind(&Arc::new(table))?.output))
    }

    /// Fills `out` from `changes` until they run out or it is full. Returns whether it is full.
    pub fn apply(&mut self, changes: &mut Changes<'_>, out: &mut Batch) -> Result<bool> {
        let (mut latest, mut begun): (Option<(_, Arc<Shape>)>, _) = (None, None);
        for Change { table, origin, operation } in changes.by_ref() {
            let shape = match &mut latest {
                Some((known, shape)) if *known == Arc::as_ptr(table) => shape,
                stale => &mut stale.insert((Arc::as_ptr(table), self.shape(table)?)).1,
            };
            let context = self.context(&origin);
            let Some(operation) = shape.filter(operation, &context, &mut self.scratch)? else {
                continue;
            };
            if matches!(operation, Operation::Truncate)
                && shape.output.route.merges
                && self.settings.truncates
            {
                return Err(merged_truncation(&table.name));
            }
            if begun.replace(origin.id) != Some(origin.id) {
                out.copy_origin(&origin);
            }
            out.set_ordinal(origin.ordinal);
            let operation = shape.project(operation, &context, &mut self.scratch, out)?;
            out.add(&shape.output, operation);
            if out.size() >= PART_BYTES {
                return Ok(true);
            }
        }
        while let Some(notice) = changes.next_notice() {
            match notice {
                Notice::SchemaChange(origin, change) => {
                    if let Some(change) = self.schema_change(&change) {
                        out.copy_origin(&origin);
                        out.add_schema_change(change);
                    }
                }
                Notice::Heartbeat => out.add_heartbeat(),
                Notice::BetweenTransactions => out.end_transactions(),
            }
        }
        Ok(false)
    }

    #[inline]
    fn context<'a>(&self, origin: &Origin<'a>) -> Context<'a> {
        let shard = match self.shard.map(|index| origin.values.get(index)) {
            Some(Value::Text(shard)) => Some(shard),
            _ => None,
        };
        Context { shard, committed: origin.committed }
    }

    fn shape(&mut self, table: &Arc<TableSchema>) -> Result<Arc<Shape>> {
        // Comparing two Arcs compares their addresses first.
        if let Some((known, shape)) =
            self.shapes.get_mut(&table.name).filter(|(known, _)| known == table)
        {
            *known = Arc::clone(table);
            return Ok(Arc::clone(shape));
        }
        let shape = Arc::new(self.bind(table)?);
        self.shapes.insert(table.name.clone(), (Arc::clone(table), Arc::clone(&shape)));
        Ok(shape)
    }

    fn bind(&self, table: &Arc<TableSchema>) -> Result<Shape> {
        match self.rule_for(&table.name)? {
            Some(rule) => Shape::new(rule, table, self.settings.topics.prefix()),
            None => Ok(Shape::unchanged(table)),
        }
    }

    /// If the first rule won, one that routes could hide a later one that masks.
    fn rule_for(&self, name: &TableName) -> Result<Option<&Rule>> {
        let mut matching = self.rules.iter().filter(|rule| rule.tables.matches(name));
        match (matching.next(), matching.next()) {
            (Some(first), Some(second)) => {
                let cause = format!("{} and {} both shape {name}", first.path(), second.path());
                Err(Error::new(Reason::InvalidSpec, cause)
                    .remedy("Add it to exclude in one of them"))
            }
            (only, _) => Ok(only),
        }
    }

    /// The change as it is to the shaped tables. `None` if nothing can be said of it.
    fn schema_change(&mut self, change: &SchemaChange) -> Option<SchemaChange> {
        // A table may pass through versions that a rule does not fit, as long as they have no rows.
        let mut shaped = |table: &Arc<TableSchema>| match self.shape(table) {
            Ok(shape) => Arc::clone(&shape.output),
            Err(_) => Arc::new(TableSchema::unknown(table.name.clone())),
        };
        let tables = change.tables.iter().map(|table| match table {
            TableChange::Created(table) => TableChange::Created(shaped(table)),
            TableChange::Altered(table) => TableChange::Altered(shaped(table)),
            TableChange::Dropped(_) => table.clone(),
        });
        let tables: Vec<_> = tables.collect();
        // Even one about another table can name a column that is left out, in a foreign key.
        let hides_columns = self.rules.iter().any(|rule| rule.select.is_some());
        let statement = change.statement.clone().filter(|_| !hides_columns);
        (statement.is_some() || !tables.is_empty()).then(|| SchemaChange {
            database: change.database.clone(),
            statement,
            tables,
        })
    }
}

fn merged_truncation(table: &TableName) -> Error {
    let cause = format!(
        "{table} was emptied, dropped or copied again, and an event that said so would remove the rows of the tables that it is merged with"
    );
    Error::new(Reason::TransformFailed, cause).remedy(
        "Set format.truncateEvents to false, and remove its rows from the consumers yourself",
    )
}
