//! The table `_tailrace_checkpoints`, which has for each pipeline:
//!
//! - `claim/…` and `unit/…`: the checkpoint.
//! - `seat/…`: the connection that may commit. Each commit updates this row, so one who takes the
//!   seat waits for a commit under way, and fails every later one.
//! - Notes, in which the sink remembers what it has done to tables.

use std::{collections::BTreeMap, mem};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tailrace_checkpoint::{decode, encode};
use tailrace_core::{Checkpoint, Epoch, Error, Reason, Result, Seat, TableName};
use tailrace_mysql_family::quote_table;

use crate::{
    SqlSettings,
    connection::{Identity, Purpose, Session, Statement, Transaction},
    rows::text_literal,
};

/// No table of the user's may begin so.
pub(crate) const RESERVED: &str = "_tailrace_";
const TABLE: &str = "_tailrace_checkpoints";
const COLUMNS: &str = "pipeline VARBINARY(255) NOT NULL, entry VARBINARY(767) NOT NULL, \
    value LONGBLOB NOT NULL, commits BIGINT UNSIGNED NOT NULL DEFAULT 0, PRIMARY KEY (pipeline, entry)";
const STATEMENT_BYTES: usize = 256 << 10;

pub(crate) struct Ledger {
    pub(crate) name: TableName,
    table: String,
    /// As a literal.
    pipeline: String,
    /// A condition for the row of this worker's seat, while this connection has it.
    seat: String,
    /// That of the latest reset, which makes the earlier notes void.
    era: Epoch,
    /// What the next commit writes.
    unwritten: BTreeMap<String, Vec<u8>>,
}

#[derive(Serialize, Deserialize)]
struct Note<T> {
    era: Epoch,
    content: T,
}

impl Ledger {
    pub(crate) fn new(settings: &SqlSettings) -> Self {
        let name = settings.table(TABLE);
        Self {
            table: quote_table(&name),
            name,
            pipeline: text_literal(&settings.pipeline),
            seat: "FALSE".into(),
            era: Epoch::default(),
            unwritten: BTreeMap::new(),
        }
    }

    pub(crate) fn definition(&self) -> String {
        format!("CREATE TABLE IF NOT EXISTS {} ({COLUMNS}) ENGINE = InnoDB", self.table)
    }

    pub(crate) async fn take_seat(&mut self, session: &mut Session) -> Result<()> {
        let seat = session.settings.seat;
        let identity = session.identity.as_ref().map(Identity::to_string).unwrap_or_default();
        let holder = format!("{:016x} {identity}", fastrand::u64(..));
        self.give_seat(session, seat, &holder).await?;
        self.seat =
            format!("{} AND value = {}", self.row(&format!("seat/{seat}")), text_literal(&holder));
        Ok(())
    }

    pub(crate) async fn vacate(&self, session: &mut Session, seat: Seat) -> Result<()> {
        self.give_seat(session, seat, "").await
    }

    async fn give_seat(&self, session: &mut Session, seat: Seat, holder: &str) -> Result<()> {
        let entry = format!("seat/{seat}");
        let former = self.value(session, &entry).await?.unwrap_or_default();
        if let Some(identity) = former.split_once(' ').and_then(|(_, rest)| Identity::parse(rest)) {
            session.evict(&identity).await?;
        }
        session.execute(&self.replace(&[self.tuple(&entry, holder)])).await
    }

    /// Merges the committed entries into `checkpoint`, and returns them.
    pub(crate) async fn read(
        &self,
        session: &mut Session,
        checkpoint: &mut Checkpoint,
    ) -> Result<Vec<Checkpoint>> {
        let query = format!(
            "SELECT value FROM {} WHERE pipeline = {} AND (entry LIKE 'claim/%' OR entry LIKE 'unit/%') ORDER BY entry",
            self.table, self.pipeline
        );
        let values = match session.try_query(&query).await {
            Err(failure) if failure.is_absent_table() => Vec::new(),
            answer => answer.map_err(|failure| session.explain(failure))?.concat(),
        };
        let merge = |value: &String| {
            let entry = decode(value.as_bytes())?;
            checkpoint.merge(&entry).map(|_| entry)
        };
        values.iter().map(merge).collect::<Result<_>>().map_err(|error| error.at(&self.name))
    }

    /// Fails if `known` has a position that was committed here, and is here no longer.
    pub(crate) fn check_nothing_lost(
        &self,
        entries: &[Checkpoint],
        known: &Checkpoint,
    ) -> Result<()> {
        let mut units = entries.iter().flat_map(|entry| &entry.units);
        match units.find(|(id, unit)| {
            known.units.get(id).is_some_and(|known| known.revision > unit.revision)
        }) {
            None => Ok(()),
            Some((unit, _)) => {
                let cause = format!(
                    "{} has an older position for {unit} than the pipeline has delivered, as after a \
                     restore or a failover that lost transactions",
                    self.name
                );
                Err(Error::new(Reason::SinkRefused, cause).remedy(
                    "To send those changes again, stop the pipeline and remove its checkpoint from the ConfigMap, volume or state directory",
                ))
            }
        }
    }

    /// Has the next commit keep `content` under this name.
    pub(crate) fn note(&mut self, name: String, content: &impl Serialize) {
        self.unwritten.insert(name, encode(&Note { era: self.era, content }));
    }

    pub(crate) async fn recall<T: DeserializeOwned>(
        &self,
        session: &mut Session,
        name: &str,
    ) -> Result<Option<T>> {
        let value = match self.unwritten.get(name) {
            Some(value) => Some(value.clone()),
            None => self.value(session, name).await?.map(String::into_bytes),
        };
        let note = value.map(|value| decode::<Note<T>>(&value)).transpose();
        let note = note.map_err(|error| error.at(&self.name))?;
        Ok(note.filter(|note| note.era == self.era).map(|note| note.content))
    }

    /// The names of the committed notes that begin so, void ones too.
    pub(crate) async fn notes(&self, session: &mut Session, prefix: &str) -> Result<Vec<String>> {
        let (Self { table, pipeline, .. }, length, prefix) =
            (self, prefix.len(), text_literal(prefix));
        let query = format!(
            "SELECT entry FROM {table} WHERE pipeline = {pipeline} AND LEFT(entry, {length}) = {prefix} ORDER BY entry"
        );
        Ok(session.query(&query).await?.concat())
    }

    pub(crate) async fn forget(&self, session: &mut Session, name: &str) -> Result<()> {
        session.execute(&format!("DELETE FROM {} WHERE {}", self.table, self.row(name))).await
    }

    /// Has the next commit write these.
    pub(crate) fn record(&mut self, entries: &Checkpoint) {
        if !entries.claims.is_empty() {
            self.era = entries.resets.values().copied().max().unwrap_or_default();
        }
        self.unwritten.extend(entries.ledger_entries().map(|(name, entry)| (name, encode(&entry))));
    }

    pub(crate) async fn commit(&mut self, transaction: &mut Transaction) -> Result<()> {
        let sql = format!("UPDATE {} SET commits = commits + 1 WHERE {}", self.table, self.seat);
        transaction.send(Statement { sql, purpose: Purpose::Fence }).await?;
        let room = STATEMENT_BYTES.min(transaction.session().await?.server.max_packet / 4);
        let mut unwritten = mem::take(&mut self.unwritten).into_iter().peekable();
        while unwritten.peek().is_some() {
            let (mut tuples, mut size) = (Vec::new(), 0);
            while let Some((name, value)) = unwritten.next_if(|_| size < room) {
                size += value.len();
                tuples.push(self.tuple(&name, &String::from_utf8_lossy(&value)));
            }
            transaction
                .send(Statement { sql: self.replace(&tuples), purpose: Purpose::Ledger })
                .await?;
        }
        transaction.commit().await
    }

    async fn value(&self, session: &mut Session, entry: &str) -> Result<Option<String>> {
        let query = format!("SELECT value FROM {} WHERE {}", self.table, self.row(entry));
        Ok(session.query(&query).await?.concat().pop())
    }

    fn row(&self, entry: &str) -> String {
        format!("pipeline = {} AND entry = {}", self.pipeline, text_literal(entry))
    }

    fn tuple(&self, entry: &str, value: &str) -> String {
        format!("({}, {}, {})", self.pipeline, text_literal(entry), text_literal(value))
    }

    fn replace(&self, tuples: &[String]) -> String {
        format!("REPLACE INTO {} (pipeline, entry, value) VALUES {}", self.table, tuples.join(", "))
    }
}
