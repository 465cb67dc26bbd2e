//! The doubles of TiDB and TiCDC as a source for the harness. A commit has only its net effect on
//! each row, so a run needs initial rows, and is then judged by the replay.

use std::{collections::BTreeMap, sync::Mutex};

use super::{Change, Row, Source, Upheaval, replay::ADDED, statements};
use crate::{
    Bed, Pipeline, Proxy, Session,
    proxy::lock,
    ticdc::{Cell, Changefeed, Event, Protocol},
};

const TABLES: [&str; 2] = ["first", "second"];

/// Two tables, and a changefeed that repeats itself now and then.
pub struct TicdcSource {
    feed: Changefeed,
    proxy: Proxy,
    state: Mutex<State>,
}

struct State {
    session: Session,
    rows: BTreeMap<u64, Row>,
    has_added_column: bool,
    turns: u64,
}

impl TicdcSource {
    /// The proxy is in front of the changefeed's topic.
    pub fn new(bed: &Bed, protocol: Protocol) -> Self {
        let tables = TABLES.map(|table| format!("CREATE TABLE {table} ({});", statements::COLUMNS));
        let feed = Changefeed::start(bed, protocol, &tables.concat());
        let session = feed.tidb.database.session();
        let state = State { session, rows: BTreeMap::new(), has_added_column: false, turns: 0 };
        Self { feed, proxy: Proxy::for_kafka(&bed.kafka().address), state: Mutex::new(state) }
    }

    fn transact(&self, table: &str, changes: &[Change], statements: &str) {
        let mut state = lock(&self.state);
        self.feed.commit(|| {
            state.session.sql(&statements.replace("$T", table));
            let before = state.apply(changes).into_iter();
            let images = before.map(|(id, before)| {
                (state.cells(before.as_ref()), state.cells(state.rows.get(&id)))
            });
            let changed = images.filter(|(before, after)| before != after);
            changed.map(|(before, after)| Event::row(table, before, after)).collect()
        });
    }
}

impl State {
    /// Returns what each row that it touches was before.
    fn apply(&mut self, changes: &[Change]) -> BTreeMap<u64, Option<Row>> {
        let mut before = BTreeMap::new();
        for change in changes {
            let (gone, come) = match change {
                Change::Insert(row) => (None, Some(row)),
                Change::Update(old, new) => (Some(old.id), Some(new)),
                Change::Delete(old) => (Some(old.id), None),
            };
            // The workload does not know of a TRUNCATE.
            if gone.is_some_and(|id| !self.rows.contains_key(&id)) {
                continue;
            }
            gone.inspect(|id| _ = before.entry(*id).or_insert(self.rows.remove(id)));
            come.inspect(|row| {
                _ = before.entry(row.id).or_insert(self.rows.insert(row.id, Row::clone(row)))
            });
        }
        before
    }

    fn cells(&self, row: Option<&Row>) -> Option<Vec<Cell>> {
        let Row { id, stamp, note } = row?;
        let added = self.has_added_column.then(|| Cell::number(ADDED.0, ADDED.1));
        let own =
            [Cell::number("id", *id), Cell::number("stamp", *stamp), Cell::text("note", note)];
        Some(added.into_iter().chain(own).collect())
    }
}

impl Source for TicdcSource {
    fn tables(&self) -> Vec<String> {
        TABLES.iter().map(|table| format!("{}.{table}", self.feed.tidb.database.name)).collect()
    }

    fn pipeline(&self) -> Pipeline {
        let mut pipeline = self.feed.pipeline();
        pipeline.set("spec.source.tidb.ticdc.bootstrapServers", vec![self.proxy.address()]);
        pipeline
    }

    fn proxy(&self) -> &Proxy {
        &self.proxy
    }

    fn units(&self) -> usize {
        TABLES.len()
    }

    fn copies_in_chunks(&self) -> bool {
        false
    }

    fn commit(&self, unit: usize, transactions: &[Vec<Change>]) {
        for transaction in transactions.chunks(1) {
            self.transact(TABLES[unit], &transaction[0], &statements::commit(transaction));
        }
        let mut state = lock(&self.state);
        state.turns += 1;
        if state.turns.is_multiple_of(5) {
            self.feed.restart();
        }
    }

    fn load(&self, unit: usize, rows: &[Row]) {
        let inserts: Vec<_> = rows.iter().cloned().map(Change::Insert).collect();
        self.transact(TABLES[unit], &inserts, &statements::load(rows));
    }

    fn rows(&self) -> BTreeMap<u64, Row> {
        let select = |table| self.feed.tidb.database.sql(&statements::SELECT.replace("$T", table));
        statements::selected(&TABLES.map(select).concat())
    }

    fn restart(&self, _bed: &Bed) {
        self.feed.restart();
    }

    fn prepare<'a>(&'a self, _bed: &Bed, upheaval: Upheaval) -> Box<dyn FnOnce() + 'a> {
        Box::new(move || {
            let (mut state, (added, default)) = (lock(&self.state), ADDED);
            let statement = match upheaval {
                Upheaval::AddColumn => {
                    state.has_added_column = true;
                    format!("ALTER TABLE $T ADD {added} BIGINT NOT NULL DEFAULT {default} FIRST")
                }
                Upheaval::DropColumn => {
                    state.has_added_column = false;
                    format!("ALTER TABLE $T DROP {added}")
                }
                Upheaval::Truncate => {
                    state.rows.clear();
                    "TRUNCATE TABLE $T".into()
                }
                _ => panic!("the double of TiCDC cannot stage {upheaval:?}"),
            };
            TABLES
                .iter()
                .for_each(|table| _ = self.feed.ddl(table, &statement.replace("$T", table)));
        })
    }
}
