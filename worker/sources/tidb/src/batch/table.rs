//! The queries that read one table.

use std::sync::Arc;

use tailrace_core::{
    Batch, Consumer, Demand, Error, Operation, Reason, Result, TableName, TableSchema, Value,
};
use tailrace_mysql_client::{Cells, code};
use tailrace_mysql_family::{
    CellReader, Charset, ColumnDefinition, JsonNormalizer, RawKey, SqlType, Unreadable,
    key::{self, KeyColumn},
    parse_vector, quote_identifier, quote_table,
};

use super::pushdown;
use crate::Catalog;

const ROW_ID: &str = "_tidb_rowid";
const NO_SUCH_COLUMN: u16 = 1054;
const SAMPLE_REFUSED: u16 = 8128;
/// They are sent back in one query. In a partition with more regions, a span has several.
const MOST_BOUNDS: usize = 4096;

/// A range of one partition's handles. Two partitions can have the same handle.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Span {
    pub(super) partition: usize,
    pub(super) after: Option<RawKey>,
    pub(super) through: Option<RawKey>,
}

pub(super) struct Table {
    cells: CellReader,
    columns: Vec<Fetch>,
    /// What TiKV orders the rows by: the primary key if that is clustered, and else the row id.
    handle: Vec<KeyColumn>,
    /// The fetched columns, and then the handle.
    selected: String,
    /// Each partition, as a FROM names it.
    partitions: Vec<String>,
    pushed: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Fetch {
    Unwanted,
    Cell,
    VectorAsText,
}

impl Table {
    pub(super) async fn open(
        catalog: &Catalog,
        name: &TableName,
        consumer: Option<&dyn Consumer>,
    ) -> Result<Self> {
        let (definition, quoted) = (catalog.definition(name).await?, quote_table(name));
        let expected = [NO_SUCH_COLUMN, code::TABLE_DENIED, code::COLUMN_DENIED];
        let handle: Vec<_> = match catalog
            .ask(&format!("SELECT {ROW_ID} FROM {quoted} LIMIT 0"), &expected)
            .await?
        {
            Ok(_) => vec![KeyColumn::of(&row_id())],
            Err(failure) if failure.is_denied_table() => return Err(catalog.denied(name).await),
            Err(_) => definition
                .key
                .iter()
                .map(|index| KeyColumn::of(&definition.columns[*index]))
                .collect(),
        };
        if handle.is_empty() {
            return Err(unreadable(name, "it has neither a key nor row ids"));
        }
        let named = catalog.partitions(name).await?;
        let partitions = match named.is_empty() {
            true => vec![quoted],
            false => named
                .iter()
                .map(|part| format!("{quoted} PARTITION ({})", quote_identifier(part)))
                .collect(),
        };

        let cells = CellReader::new(name, &definition, Some(Charset::UTF8));
        let demand = consumer
            .map_or_else(|| Demand::everything(cells.schema()), |it| it.demand(cells.schema()));
        let (mut columns, mut selected) = (Vec::new(), Vec::new());
        for (column, is_wanted) in definition.columns.iter().zip(demand.columns) {
            let (fetch, expression) = match (is_wanted, &column.kind) {
                (false, _) => (Fetch::Unwanted, None),
                (true, SqlType::Vector) => {
                    (Fetch::VectorAsText, Some(format!("VEC_AS_TEXT({})", column.selected())))
                }
                (true, _) => (Fetch::Cell, Some(column.selected())),
            };
            columns.push(fetch);
            selected.extend(expression);
        }
        selected.extend(handle.iter().map(KeyColumn::selected));
        let pushed = pushdown::sql(&demand.rows, &definition.columns);
        Ok(Self { cells, columns, handle, selected: selected.join(", "), partitions, pushed })
    }

    pub(super) fn schema(&self) -> &Arc<TableSchema> {
        self.cells.schema()
    }

    pub(super) fn name(&self) -> &TableName {
        &self.schema().name
    }

    pub(super) fn partition_count(&self) -> usize {
        self.partitions.len()
    }

    /// The first handle of each region within a span, in order. Any handles would do.
    pub(super) async fn region_bounds(
        &self,
        catalog: &Catalog,
        span: &Span,
    ) -> Result<Vec<RawKey>> {
        let handle = Vec::from_iter(self.handle.iter().map(KeyColumn::selected)).join(", ");
        let (from, mut conditions) = self.place(span)?;
        // Some versions refuse the sample if they would rather read an index.
        let query = format!("SELECT {handle} FROM {from} USE INDEX () TABLESAMPLE REGIONS()");
        let sample = catalog.ask(&query, &[SAMPLE_REFUSED]).await?.unwrap_or_default();
        let thinned = sample.iter().step_by(sample.len().div_ceil(MOST_BOUNDS).max(1));
        let Some(is_sampled) = key::among(&self.handle, thinned) else { return Ok(Vec::new()) };

        // A sample ignores WHERE, and some versions repeat or misorder its rows. Spans made from
        // those would overlap, so an ordinary query picks and orders them.
        conditions.push(is_sampled);
        let (filter, order) = (key::filter(&conditions), key::order(&self.handle));
        let query = format!("SELECT {handle} FROM {from}{filter}{order}");
        let mut bounds = catalog.ask(&query, &[]).await?.unwrap_or_default();
        // The first would end a span of one row.
        bounds.drain(..usize::from(span.after.is_none()).min(bounds.len()));
        Ok(bounds)
    }

    pub(super) fn query(&self, span: &Span) -> Result<String> {
        let (from, mut conditions) = self.place(span)?;
        conditions.extend(self.pushed.clone());
        Ok(format!(
            "SELECT {} FROM {from}{}{}",
            self.selected,
            key::filter(&conditions),
            key::order(&self.handle)
        ))
    }

    fn place(&self, span: &Span) -> Result<(&str, Vec<String>)> {
        let within = key::between(&self.handle, span.after.as_ref(), span.through.as_ref()).ok();
        self.partitions
            .get(span.partition)
            .map(String::as_str)
            .zip(within)
            .ok_or_else(|| self.misfit())
    }

    pub(super) fn misfit(&self) -> Error {
        Error::new(Reason::PositionUnknown, format!("the checkpoint's place in {} does not fit that table", self.name()))
            .remedy("Point the TidbCatalog at the cluster that the pipeline began with, or reset the offsets")
    }

    /// Adds a row, and leaves `cells` at its handle.
    #[inline]
    pub(super) fn read_row(
        &self,
        cells: &mut Cells<'_>,
        batch: &mut Batch,
        json: &mut JsonNormalizer,
    ) -> Result<()> {
        for (index, fetch) in self.columns.iter().enumerate() {
            if *fetch == Fetch::Unwanted {
                batch.push(Value::Unavailable);
                continue;
            }
            let pushed = match cells.take() {
                Ok(Some(text)) if *fetch == Fetch::VectorAsText => {
                    parse_vector(text).map(|floats| batch.push(Value::Bytes(&floats)))
                }
                Ok(cell) => self.cells.push(index, cell, batch, json),
                Err(_) => Err(Unreadable),
            };
            pushed.map_err(|_| {
                unreadable(
                    self.name(),
                    &format!(
                        "a value of {:?} is not of its type",
                        self.schema().columns[index].name
                    ),
                )
            })?;
        }
        let row = batch.end_row();
        batch.add(self.schema(), Operation::Read(row));
        Ok(())
    }
}

fn row_id() -> ColumnDefinition {
    let kind = SqlType::Integer { bytes: 8, unsigned: false, flag: false };
    ColumnDefinition { name: ROW_ID.into(), kind, nullable: false, internal: true, default: None }
}

#[cold]
fn unreadable(name: &TableName, cause: &str) -> Error {
    Error::new(Reason::NotUnderstood, format!("cannot read {name}: {cause}"))
        .remedy("Report its SHOW CREATE TABLE, and exclude it in spec.tables")
}
