//! One version of a table, as the snapshot reads it.

use std::sync::Arc;

use async_trait::async_trait;
use tailrace_core::{Batch, Error, Operation, Reason, Result, TableName, TableSchema};
use tailrace_mysql_client::{Cells, Failure, Wire, grant};
use tailrace_mysql_family::{
    CellReader, ColumnDefinition, JsonNormalizer, RawKey, SqlType, TableDefinition,
    key::{self, Exceeds, KeyColumn},
    parse_number, quote_identifier, quote_table,
};
use tailrace_snapshot::{KeyRange, Rows, TableReader};

use super::{LogPosition, Pool};
use crate::{origin::Origin, position::Place};

/// Well within the smallest max_allowed_packet that a server comes with.
const LONGEST_QUESTION: usize = 256 << 10;

/// Keys further apart than this would leave ranges mostly empty.
const WIDEST_GAP: i128 = 4;

pub(crate) struct MysqlTable {
    pool: Arc<Pool>,
    schema: Arc<TableSchema>,
    key: Vec<KeyColumn>,
    cells: CellReader,
    /// `SELECT … FROM …`.
    select: String,
    /// Where in a selected row each part of the key is.
    key_cells: Vec<usize>,
}

pub(crate) struct Cursor {
    wire: Option<Wire>,
    place: Place,
}

impl MysqlTable {
    pub(crate) fn new(
        pool: Arc<Pool>,
        name: &TableName,
        definition: &TableDefinition,
        key: Vec<KeyColumn>,
    ) -> Self {
        let cells = CellReader::new(name, definition, None);
        let schema = Arc::clone(cells.schema());
        let mut expressions: Vec<_> =
            definition.delivered().map(ColumnDefinition::selected).collect();
        let cell = |(column, index): (&KeyColumn, &usize)| {
            if !column.is_labelled() {
                return *index;
            }
            expressions.push(column.selected());
            expressions.len() - 1
        };
        let key_cells = key.iter().zip(&schema.key).map(cell).collect();
        let select = format!("SELECT {} FROM {}", expressions.join(", "), quote_table(name));
        Self { pool, schema, key, cells, select, key_cells }
    }

    #[inline]
    fn read_row(
        &self,
        mut cells: Cells<'_>,
        batch: &mut Batch,
        json: &mut JsonNormalizer,
    ) -> Result<()> {
        for index in 0..self.schema.columns.len() {
            let cell = cells.take().map_err(|failure| self.explain(failure))?;
            self.cells.push(index, cell, batch, json).map_err(|_| self.differs())?;
        }
        let row = batch.end_row();
        batch.add(&self.schema, Operation::Read(row));
        Ok(())
    }

    fn filter(&self, range: &KeyRange<RawKey>) -> Result<String> {
        let conditions = key::between(&self.key, range.after.as_ref(), range.through.as_ref());
        Ok(key::filter(&conditions.map_err(|_| self.differs())?))
    }

    fn valid(&self, key: RawKey) -> Result<RawKey> {
        key::validate(&self.key, &key).map(|()| key).map_err(|_| self.differs())
    }

    /// Where whole numbers lie close together, a bound can be looked up instead of counted out: the
    /// first key that is `rows` or more above `after` is at most that many rows on.
    async fn dense_bound(&self, after: &RawKey, rows: u32) -> Result<Option<RawKey>> {
        let ([KeyColumn { kind: SqlType::Integer { .. }, name, .. }], [after]) =
            (&self.key[..], &after[..])
        else {
            return Ok(None);
        };
        let least = parse_number::<i128>(after).map_err(|_| self.differs())? + i128::from(rows);
        let (name, table) = (quote_identifier(name), quote_table(&self.schema.name));
        let query = format!(
            "SELECT {name} FROM {table} WHERE {name} >= {least} AND {name} < {} ORDER BY {name} LIMIT 1",
            least + WIDEST_GAP
        );
        let bound = self.pool.rows(&query).await.map_err(|failure| self.explain(failure))?.pop();
        bound.map(|key| self.valid(key)).transpose()
    }

    /// Has the server work out each of some expressions that are 0 or 1.
    async fn ask(&self, mut questions: &[String]) -> Result<Vec<bool>> {
        let mut answers = Vec::with_capacity(questions.len());
        while !questions.is_empty() {
            let mut length = 0;
            let fitting = questions.iter().take_while(|question| {
                length += question.len();
                length < LONGEST_QUESTION
            });
            let asked;
            (asked, questions) = questions.split_at(fitting.count().max(1));
            let answer =
                self.pool.rows(&format!("SELECT CONCAT({}) AS answers", asked.join(","))).await;
            let digits = answer.map_err(|failure| self.explain(failure))?.concat().concat();
            if digits.len() != asked.len() {
                return Err(
                    self.explain(Failure::broken("it did not compare the keys that it was given"))
                );
            }
            answers.extend(digits.iter().map(|digit| *digit == b'1'));
        }
        Ok(answers)
    }

    fn explain(&self, failure: Failure) -> Error {
        explain(&self.pool, &self.schema.name, failure)
    }

    fn differs(&self) -> Error {
        differs(&self.schema.name)
    }
}

#[async_trait]
impl TableReader for MysqlTable {
    type Key = RawKey;
    type Position = LogPosition;
    type Mark = Place;
    type Cursor = Cursor;

    fn schema(&self) -> &Arc<TableSchema> {
        &self.schema
    }

    async fn bound(&self, after: Option<&RawKey>, rows: u32) -> Result<Option<RawKey>> {
        if let Some(after) = after
            && let Some(bound) = self.dense_bound(after, rows).await?
        {
            return Ok(Some(bound));
        }
        let parts: Vec<_> = self.key.iter().map(KeyColumn::selected).collect();
        let filter = self.filter(&KeyRange { after: after.cloned(), through: None })?;
        // An index of prefixes cannot sort. Any later key will do as a bound, and its own order is near enough.
        let clauses = match self.key.iter().any(|part| part.prefix) {
            true => format!(" FORCE INDEX (PRIMARY){filter}"),
            false => filter + &key::order(&self.key),
        };
        let query = format!(
            "SELECT {} FROM {}{clauses} LIMIT {}, 1",
            parts.join(", "),
            quote_table(&self.schema.name),
            rows - 1
        );
        let bound = self.pool.rows(&query).await.map_err(|failure| self.explain(failure))?.pop();
        bound.map(|key| self.valid(key)).transpose()
    }

    async fn locate(&self, keys: &[&RawKey], bounds: &[&RawKey]) -> Result<Vec<usize>> {
        if bounds.is_empty() {
            return Ok(vec![0; keys.len()]);
        }
        let (mut known, mut questions) =
            (Vec::with_capacity(keys.len() * bounds.len()), Vec::new());
        for (key, bound) in keys.iter().flat_map(|key| bounds.iter().map(move |bound| (key, bound)))
        {
            known.push(match key::exceeds(&self.key, key, bound).map_err(|_| self.differs())? {
                Exceeds::Known(exceeds) => Some(exceeds),
                Exceeds::Ask(question) => {
                    questions.push(question);
                    None
                }
            });
        }
        let mut answers = self.ask(&questions).await?.into_iter();
        let exceeds: Vec<_> =
            known.into_iter().map(|known| known.or_else(|| answers.next()) == Some(true)).collect();
        Ok(exceeds
            .chunks(bounds.len())
            .map(|row| row.iter().take_while(|exceeds| **exceeds).count())
            .collect())
    }

    async fn select(&self, range: &KeyRange<RawKey>, position: &LogPosition) -> Result<Cursor> {
        let query = format!("{}{}{}", self.select, self.filter(range)?, key::order(&self.key));
        let select = async {
            let mut wire = self.pool.take().await?;
            self.pool.visibility.wait(&mut wire, position).await?;
            wire.query(&query).await?;
            Ok(Cursor { wire: Some(wire), place: position.place.clone() })
        };
        select.await.map_err(|failure| self.explain(failure))
    }

    async fn fetch(&self, cursor: &mut Cursor, bytes: usize) -> Result<Rows<RawKey>> {
        let (mut batch, mut json) = (Batch::default(), JsonNormalizer::default());
        Origin::of_snapshot(&cursor.place.file, cursor.place.offset).begin(&mut batch);
        while let Some(wire) = &mut cursor.wire {
            if !wire.has_next() {
                wire.fill().await.map_err(|failure| self.explain(failure))?;
            }
            let Some(cells) = wire.take_row().map_err(|failure| self.explain(failure))? else {
                break;
            };
            self.read_row(cells.fork(), &mut batch, &mut json)?;
            if batch.size() >= bytes {
                let cells = cells.into_owned().map_err(|failure| self.explain(failure))?;
                let key =
                    self.key_cells.iter().filter_map(|index| cells.get(*index).cloned()).collect();
                return Ok(Rows { batch, cut_at: Some(self.valid(key)?) });
            }
        }
        cursor.wire.take().into_iter().for_each(|wire| self.pool.give_back(wire));
        Ok(Rows { batch, cut_at: None })
    }

    async fn high_mark(&self) -> Result<Place> {
        self.pool.end_of_log().await.map_err(|failure| self.pool.server.explain(failure))
    }

    fn has_passed(position: &LogPosition, mark: &Place) -> bool {
        position.place >= *mark
    }
}

pub(super) fn explain(pool: &Pool, name: &TableName, failure: Failure) -> Error {
    const NO_SUCH_COLUMN: u16 = 1054;
    const NO_SUCH_INDEX: u16 = 1176;
    if failure.is_denied_table() {
        Error::new(Reason::AccessDenied, format!("the user may not read all of {name}"))
            .remedy(grant("SELECT", &quote_table(name), &pool.server.account))
    } else if failure.is_absent_table()
        || matches!(failure.code(), Some(NO_SUCH_COLUMN | NO_SUCH_INDEX))
    {
        differs(name)
    } else {
        pool.server.explain(failure).at(format!("copying {name}"))
    }
}

#[cold]
pub(super) fn differs(name: &TableName) -> Error {
    Error::new(
        Reason::SchemaUnknown,
        format!("{name} is not as the log describes it, so it was changed with sql_log_bin = 0"),
    )
    .remedy("Name it in spec.resnapshot")
}
