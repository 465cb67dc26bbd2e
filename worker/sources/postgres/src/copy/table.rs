//! The selects of one version of one table.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use postgres_protocol::escape::escape_identifier;
use tailrace_core::{Batch, Error, Operation, Reason, Result, TableSchema};
use tailrace_snapshot::{KeyRange, Rows, TableReader};
use tokio::time::{Instant, sleep_until};

use super::{Key, Visibility, order::Order};
use crate::{
    Lsn,
    catalog::{Definition, KeyColumn},
    connection::{Answer, Connection},
    origin::{Origin, xid_of},
    pgoutput::{Attribute, Cells, Oid},
    row::RowReader,
    server::{Server, quote_table},
    values::Scratch,
};

const SNAPSHOT: &str = "SELECT txid_current_snapshot(), $1::regclass::oid";

/// A table's columns, and the order of its rows.
#[derive(Clone)]
pub(crate) struct Version {
    pub(crate) oid: Oid,
    pub(crate) is_partitioned: bool,
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) order: Vec<KeyColumn>,
    pub(crate) reader: RowReader,
}

pub(crate) struct PostgresTable {
    server: Arc<Server>,
    version: Version,
    visibility: Arc<Visibility>,
    not_before: Instant,
}

pub(crate) struct Cursor {
    /// Absent once the rows have ended.
    connection: Option<Connection>,
    reader: RowReader,
    position: Lsn,
}

impl PostgresTable {
    /// It asks the server nothing until `pause` has passed.
    pub(crate) fn new(
        server: Arc<Server>,
        version: Version,
        visibility: Arc<Visibility>,
        pause: Duration,
    ) -> Self {
        Self { server, version, visibility, not_before: Instant::now() + pause }
    }

    /// Begins a transaction whose snapshot sees `owed`, and in which the table is as expected.
    async fn begin(&self, connection: &mut Connection, owed: &[u32]) -> Result<()> {
        let (Version { oid, attributes, order, .. }, table) =
            (&self.version, quote_table(&self.schema().name));
        // Any select takes this lock. Taken before the snapshot, it keeps a TRUNCATE or a rewrite
        // from coming between the two, after which the snapshot would see no rows.
        let begin = format!(
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; LOCK {} IN ACCESS SHARE MODE",
            self.target()
        );
        let (snapshot, mut found) = loop {
            connection.run(&begin).await?;
            let mut found = connection.query_one(SNAPSHOT, &[&table]).await?;
            let snapshot = found.take()?;
            if self.visibility.admits(&snapshot, owed).await {
                break (snapshot, found);
            }
            connection.run("COMMIT").await?;
        };
        let definition = Definition::read(&self.server, connection, found.take()?).await?;
        if (&definition.relation.oid, &definition.relation.attributes, &definition.key)
            != (oid, attributes, order)
        {
            return Err(Error::new(
                Reason::SchemaUnknown,
                format!("{} was altered", self.schema().name),
            ));
        }
        if order.is_empty() {
            self.visibility.set_only(snapshot);
        }
        Ok(())
    }

    /// What to lock and to select from. The children of an ordinary table are captured under their
    /// own names.
    fn target(&self) -> String {
        let only = if self.version.is_partitioned { "" } else { "ONLY " };
        format!("{only}{}", quote_table(&self.schema().name))
    }

    /// The end of a select, and its parameters.
    fn range_clauses<'a>(
        &self,
        after: Option<&'a Key>,
        through: Option<&'a Key>,
    ) -> (String, Vec<&'a str>) {
        let (order, mut sql, mut parameters) =
            (Order(&self.version.order), "WHERE true".to_owned(), Vec::new());
        for (operator, key) in [(">", after), ("<=", through)] {
            if let Some(key) = key {
                sql += &format!(" AND {}", order.compares(operator, parameters.len() + 1));
                parameters.extend(key.iter().map(|text| &**text));
            }
        }
        if !self.version.order.is_empty() {
            sql += &format!(" ORDER BY {}", order.columns().join(", "));
        }
        (sql, parameters)
    }
}

#[async_trait]
impl TableReader for PostgresTable {
    type Key = Key;
    type Position = Lsn;
    type Mark = Lsn;
    type Cursor = Cursor;

    fn schema(&self) -> &Arc<TableSchema> {
        &self.version.reader.schema
    }

    async fn bound(&self, after: Option<&Key>, rows: u32) -> Result<Option<Key>> {
        sleep_until(self.not_before).await;
        let (rest, parameters) = self.range_clauses(after, None);
        let (columns, table) = (Order(&self.version.order).columns().join(", "), self.target());
        let sql = format!(
            "SELECT {columns} FROM {table} {rest} OFFSET {} LIMIT 1",
            rows.saturating_sub(1)
        );
        Ok(self.server.query(&sql, &parameters).await?.pop().map(Answer::texts))
    }

    async fn locate(&self, keys: &[&Key], bounds: &[&Key]) -> Result<Vec<usize>> {
        Order(&self.version.order).locate(&self.server, keys, bounds).await
    }

    async fn select(&self, range: &KeyRange<Key>, position: &Lsn) -> Result<Cursor> {
        sleep_until(self.not_before).await;
        let owed =
            self.visibility.owed(&self.server, self.version.oid, &self.schema().name).await?;
        let mut connection = self.server.lend().await?;
        self.begin(&mut connection, &owed).await?;
        let table = self.target();
        let columns = self.version.attributes.iter().map(|column| escape_identifier(&column.name));
        let (rest, parameters) = self.range_clauses(range.after.as_ref(), range.through.as_ref());
        let sql = format!("SELECT {} FROM {table} {rest}", Vec::from_iter(columns).join(", "));
        connection.start(&sql, &parameters).await?;
        Ok(Cursor {
            connection: Some(connection),
            reader: self.version.reader.clone(),
            position: *position,
        })
    }

    async fn fetch(&self, cursor: &mut Cursor, bytes: usize) -> Result<Rows<Key>> {
        let (mut batch, mut scratch) = (Batch::default(), Scratch::default());
        let origin = Origin::outside_log(&self.server.settings.login.database, cursor.position);
        origin.begin(&mut batch, &mut String::new());
        while let Some(connection) = &mut cursor.connection
            && let Some(row) = connection.next_row().await?
        {
            let cells = Cells::of_row(&row)?;
            let read = cursor.reader.read(cells.clone(), &mut batch, &mut scratch)?;
            batch.add(&cursor.reader.schema, Operation::Read(read));
            if batch.size() >= bytes {
                return Ok(Rows { batch, cut_at: Some(cursor.reader.key(&cells, None)?) });
            }
        }
        if let Some(mut connection) = cursor.connection.take() {
            connection.run("COMMIT").await?;
            self.server.give_back(connection);
        }
        Ok(Rows { batch, cut_at: None })
    }

    async fn high_mark(&self) -> Result<Lsn> {
        self.server.mark().await
    }

    fn has_seen(&self, change: &tailrace_core::Origin<'_>) -> bool {
        xid_of(change).is_some_and(|xid| self.visibility.only_select_sees(xid))
    }

    fn has_passed(position: &Lsn, mark: &Lsn) -> bool {
        position >= mark
    }
}
