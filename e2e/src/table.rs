//! A table to capture, and the specs of pipelines that capture it.

use serde_json::{Value, json};
use tailrace_tests::{
    Bed, Kafka, Record,
    harness::{Change, Row, Source, VitessSource, check, check_replay},
    setting,
};

use crate::eventually;

/// A new table on both shards of `commerce`, which remembers what is written to it.
pub struct Table {
    source: VitessSource,
    vitess: Value,
    kafka: Kafka,
    history: Vec<Change>,
}

impl Table {
    /// Creates it.
    pub fn create() -> Self {
        let bed = Bed::shared();
        let commerce = bed.commerce();
        Self {
            source: VitessSource::new(&bed),
            vitess: commerce.source(&commerce.address()),
            kafka: bed.kafka(),
            history: Vec::new(),
        }
    }

    /// `keyspace.table`.
    pub fn name(&self) -> String {
        self.source.tables().remove(0)
    }

    /// A spec from this table to standard output, altered by a JSON merge patch.
    pub fn spec(&self, change: Value) -> Value {
        let mut spec = json!({
            "source": self.vitess,
            "tables": [{"match": self.name()}],
            "start": {"mode": "Latest"},
            "sink": {"stdout": {}},
            "checkpoint": {"interval": "1s"},
        });
        json_patch::merge(&mut spec, &change);
        spec
    }

    /// A spec from this table to Kafka, altered by a JSON merge patch.
    pub fn spec_for_kafka(&self, change: Value) -> Value {
        let kafka = json!({"bootstrapServers": [setting("KAFKA")]});
        let mut spec = self.spec(json!({"sink": {"stdout": null, "kafka": kafka}}));
        json_patch::merge(&mut spec, &change);
        spec
    }

    /// Inserts one row.
    pub fn insert(&mut self, id: u64) {
        let shard = id as usize % self.source.units();
        self.commit(shard, vec![vec![Change::Insert(Row { id, stamp: 0, note: "one".into() })]]);
    }

    /// On each shard, inserts and updates this many rows, and deletes a third of them.
    pub fn churn(&mut self, rows: u64) {
        for shard in 0..self.source.units() {
            let first = 1000 + self.history.len() as u64;
            let transactions = (first..first + rows).map(|id| {
                let [new, changed] = [1, 2].map(|stamp| Row { id, stamp, note: "churn".into() });
                let mut changes =
                    vec![Change::Insert(new.clone()), Change::Update(new, changed.clone())];
                changes.extend((id % 3 == 0).then_some(Change::Delete(changed)));
                changes
            });
            self.commit(shard, transactions.collect());
        }
    }

    /// Waits until the topic with this prefix holds every change exactly once, in order.
    pub fn assert_strict_replay(&self, prefix: &str) {
        let (topic, rows) = (format!("{prefix}.{}", self.name()), self.source.rows());
        eventually(90, "every change in Kafka, exactly once", || {
            let verdict = check(&self.history, &self.kafka.read(&topic), &rows);
            if verdict.is_exact() { Ok(()) } else { Err(verdict.to_string()) }
        });
    }

    /// The same for a pipeline that began with a snapshot, and so has not seen every change.
    pub fn assert_replays_to_its_rows(&self, prefix: &str) {
        let (topic, rows) = (format!("{prefix}.{}", self.name()), self.source.rows());
        eventually(90, "every row in Kafka, exactly once", || {
            let verdict = check_replay(&self.kafka.read(&topic), &rows);
            if verdict.is_exact() { Ok(()) } else { Err(verdict.to_string()) }
        });
    }

    /// The id of each record, which must be an insert.
    pub fn inserted(records: &[Record]) -> Vec<u64> {
        let id = |record: &Record| {
            assert_eq!(record.op(), "c", "{record:?}");
            record.key["id"].as_u64().expect("an id in the key")
        };
        records.iter().map(id).collect()
    }

    fn commit(&mut self, shard: usize, transactions: Vec<Vec<Change>>) {
        self.source.commit(shard, &transactions);
        self.history.extend(transactions.into_iter().flatten());
    }
}
