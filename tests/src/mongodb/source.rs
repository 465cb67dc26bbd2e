//! MongoDB as a source for the fault harness.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, Ordering},
};

use mongodb::{
    bson::{Bson, Document, doc},
    error::Result,
    sync::{ClientSession, Collection},
};
use serde_json::{Value, json};

use super::{Database, Deployment, document};
use crate::{
    Bed, Pipeline, Proxy, Record,
    harness::{Change, Row, Sink, Source, Upheaval},
};

const COLLECTIONS: [&str; 2] = ["first", "second"];
const UNITS: usize = 4;

/// Two collections whose ids are of four types. Two sessions write to each, all four at once.
pub struct MongodbSource {
    database: Database,
    proxy: Proxy,
    /// Every other election follows a kill.
    kills_primary: AtomicBool,
}

impl MongodbSource {
    /// A worker finds the members of a larger replica set by itself, and so passes the proxy by.
    pub fn new(deployment: &Deployment) -> Self {
        let database = deployment.database();
        for name in COLLECTIONS {
            database.create(name);
            if deployment.admin(doc! {"hello": 1}).contains_key("msg") {
                deployment.admin(
                    doc! {"shardCollection": database.qualified(name), "key": {"_id": "hashed"}},
                );
            }
        }
        Self {
            proxy: Proxy::new(&deployment.members[0].address),
            database,
            kills_primary: true.into(),
        }
    }

    fn collection(&self, unit: usize) -> Collection<Document> {
        self.database.collection(COLLECTIONS[unit % COLLECTIONS.len()])
    }

    fn apply(&self, unit: usize, change: &Change, session: &mut ClientSession) -> Result<()> {
        let (collection, filter) = (self.collection(unit), |row: &Row| doc! {"_id": id_of(row)});
        match change {
            Change::Insert(row) => {
                collection.insert_one(stored(row)).session(session).run().map(drop)
            }
            Change::Delete(row) => {
                collection.delete_one(filter(row)).session(session).run().map(drop)
            }
            Change::Update(before, after) if before.id != after.id => {
                self.apply(unit, &Change::Delete(before.clone()), session)?;
                self.apply(unit, &Change::Insert(after.clone()), session)
            }
            Change::Update(_, row) if row.stamp.is_multiple_of(3) => {
                collection.replace_one(filter(row), stored(row)).session(session).run().map(drop)
            }
            Change::Update(_, row) => {
                let update = doc! {"$set": {"stamp": row.stamp as i32, "note": &row.note}};
                collection.update_one(filter(row), update).session(session).run().map(drop)
            }
        }
    }
}

fn id_of(row: &Row) -> Bson {
    let number = row.id as i32;
    match row.id / UNITS as u64 % 4 {
        0 => number.into(),
        1 => (f64::from(number) + 0.5).into(),
        2 => number.to_string().into(),
        _ => doc! {"n": number}.into(),
    }
}

/// The inverse of [`id_of`].
fn number_in(id: &Value) -> Option<u64> {
    match id {
        Value::String(text) => text.parse().ok(),
        Value::Object(_) => id["n"].as_u64(),
        _ => id.as_f64().map(|number| number as u64),
    }
}

fn stored(row: &Row) -> Document {
    doc! {"_id": id_of(row), "stamp": row.stamp as i32, "note": &row.note}
}

fn as_row(mut document: Value) -> Value {
    if let Some(id) = document.as_object_mut().and_then(|fields| fields.remove("_id")) {
        document["id"] = number_in(&id).into();
    }
    document
}

impl Source for MongodbSource {
    fn tables(&self) -> Vec<String> {
        COLLECTIONS.map(|name| self.database.qualified(name)).into()
    }

    fn pipeline(&self) -> Pipeline {
        let deployment = &self.database.deployment;
        let mut pipeline = deployment.pipeline();
        if !deployment.uri.contains(',') {
            let uri = format!("mongodb://{}/?directConnection=true", self.proxy.address());
            pipeline.set("spec.source.mongodb.uri", uri);
        }
        pipeline
    }

    fn proxy(&self) -> &Proxy {
        &self.proxy
    }

    fn units(&self) -> usize {
        UNITS
    }

    fn writers(&self) -> usize {
        UNITS
    }

    fn commit(&self, unit: usize, transactions: &[Vec<Change>]) {
        let mut session =
            self.database.deployment.client.start_session().run().expect("a session starts");
        for changes in transactions {
            let committed = match &changes[..] {
                [only] => self.apply(unit, only, &mut session),
                _ => session.start_transaction().and_run(|session| {
                    changes.iter().try_for_each(|change| self.apply(unit, change, session))
                }),
            };
            committed.expect("the changes are committed");
        }
    }

    fn load(&self, unit: usize, rows: &[Row]) {
        self.collection(unit)
            .insert_many(rows.iter().map(stored))
            .run()
            .expect("the rows are inserted");
    }

    fn rows(&self) -> BTreeMap<u64, Row> {
        let find =
            |unit| self.collection(unit).find(doc! {}).run().expect("a collection can be read");
        let read = |found: Result<Document>| {
            let row = as_row(json!(found.expect("a document can be read")));
            serde_json::from_value::<Row>(row).expect("the document is a row")
        };
        (0..COLLECTIONS.len()).flat_map(find).map(read).map(|row| (row.id, row)).collect()
    }

    fn restart(&self, _bed: &Bed) {
        self.database.deployment.primary().control("restart");
        self.database.deployment.await_all_members();
    }

    fn prepare<'a>(&'a self, _bed: &Bed, upheaval: Upheaval) -> Box<dyn FnOnce() + 'a> {
        let database = &self.database;
        Box::new(move || {
            match upheaval {
            Upheaval::Reparent => {
                database.deployment.elect_another(self.kills_primary.fetch_not(Ordering::Relaxed))
            }
            Upheaval::AddIndex => COLLECTIONS.iter().for_each(|name| {
                database.run(doc! {"createIndexes": *name, "indexes": [{"key": {"stamp": 1}, "name": "stamp"}]});
            }),
            Upheaval::Swap => COLLECTIONS.iter().for_each(|name| {
                database.create("spare");
                database.run(doc! {"aggregate": *name, "pipeline": [{"$merge": "spare"}], "cursor": {}});
                database.rename("spare", name);
            }),
            _ => panic!("MongoDB has no {upheaval:?}"),
        }
        })
    }
}

/// A sink whose events of documents read as events of the harness's rows.
pub struct AsRows<S>(pub S);

fn as_rows(mut records: Vec<Record>) -> Vec<Record> {
    for Record { key, value, .. } in &mut records {
        if key["id"].is_string() {
            key["id"] = number_in(&document(&key["id"])).into();
        }
        for image in ["before", "after"] {
            if value[image].is_string() {
                value[image] = as_row(document(&value[image]));
            }
        }
    }
    records
}

impl<S: Sink> Sink for AsRows<S> {
    fn attach(&mut self, pipeline: &mut Pipeline, tables: &[String]) {
        self.0.attach(pipeline, tables);
    }

    fn arrivals(&mut self) -> Vec<Record> {
        as_rows(self.0.arrivals())
    }

    fn contents(&self) -> Vec<Record> {
        as_rows(self.0.contents())
    }

    fn proxy(&self) -> Option<&Proxy> {
        self.0.proxy()
    }
}
