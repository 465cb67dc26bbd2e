//! A database of one test's, and the events that come of it.

use std::collections::BTreeMap;

use mongodb::{
    bson::{Bson, Document, doc},
    sync::Collection,
};
use serde_json::{Value, json};

use super::Deployment;
use crate::{Pipeline, Record};

/// A database, which exists once it has a collection.
pub struct Database {
    /// Where it is.
    pub deployment: Deployment,
    /// Its name.
    pub name: String,
}

impl Database {
    /// Runs a command, in which no write may fail.
    #[track_caller]
    pub fn run(&self, command: Document) -> Document {
        let database = self.deployment.client.database(&self.name);
        let reply = database.run_command(command).run().expect("the command succeeds");
        assert!(!reply.contains_key("writeErrors"), "{reply}");
        reply
    }

    /// Creates a collection that keeps pre- and post-images.
    pub fn create(&self, collection: &str) -> &Self {
        self.create_with(collection, doc! {})
    }

    /// The same, with more options.
    pub fn create_with(&self, collection: &str, options: Document) -> &Self {
        let mut create =
            doc! {"create": collection, "changeStreamPreAndPostImages": {"enabled": true}};
        create.extend(options);
        self.run(create);
        self
    }

    /// The driver's handle for a collection.
    pub fn collection(&self, name: &str) -> Collection<Document> {
        self.deployment.client.database(&self.name).collection(name)
    }

    /// Inserts a document for each id, with no other field.
    #[track_caller]
    pub fn insert(&self, collection: &str, ids: impl IntoIterator<Item: Into<Bson>>) -> &Self {
        let documents = ids.into_iter().map(|id| doc! {"_id": id.into()});
        self.collection(collection).insert_many(documents).run().expect("the ids are new");
        self
    }

    /// Updates or replaces a document.
    #[track_caller]
    pub fn update(&self, collection: &str, id: impl Into<Bson>, update: impl Into<Bson>) -> &Self {
        self.run(
            doc! {"update": collection, "updates": [{"q": {"_id": id.into()}, "u": update.into()}]},
        );
        self
    }

    /// Deletes a document.
    #[track_caller]
    pub fn delete(&self, collection: &str, id: impl Into<Bson>) -> &Self {
        self.run(doc! {"delete": collection, "deletes": [{"q": {"_id": id.into()}, "limit": 1}]});
        self
    }

    /// Renames a collection, in place of any that has the new name.
    pub fn rename(&self, from: &str, to: &str) -> &Self {
        let [from, to] = [from, to].map(|name| self.qualified(name));
        self.deployment.admin(doc! {"renameCollection": from, "to": to, "dropTarget": true});
        self
    }

    /// `database.collection`.
    pub fn qualified(&self, collection: &str) -> String {
        format!("{}.{collection}", self.name)
    }

    /// `spec.tables` for some of its collections, each a name or a pattern.
    pub fn rules(&self, collections: &[&str]) -> Value {
        collections.iter().map(|name| json!({"match": self.qualified(name)})).collect()
    }

    /// A pipeline of these, from now on, to standard output.
    pub fn pipeline(&self, collections: &[&str]) -> Pipeline {
        let mut pipeline = self.deployment.pipeline();
        pipeline.set("spec.tables", self.rules(collections));
        pipeline
    }

    /// The same, with its start position stored.
    pub fn started(&self, collections: &[&str]) -> Pipeline {
        let pipeline = self.pipeline(collections);
        pipeline.catch_up();
        pipeline
    }
}

/// Reads a field of an event that holds JSON as text. Null stays null.
#[track_caller]
pub fn document(field: &Value) -> Value {
    field.as_str().map_or(Value::Null, |text| text.parse().expect("the field holds JSON"))
}

/// Each record's collection, op and key, such as `orders c 1, orders t`. Tombstones are left out.
pub fn outline(records: &[Record]) -> String {
    let part = |record: &Record| {
        let id = record.key["id"].as_str().unwrap_or_default();
        format!("{} {} {id}", record.table(), record.op()).trim_end().to_owned()
    };
    records.iter().filter(|record| !record.value.is_null()).map(part).collect::<Vec<_>>().join(", ")
}

/// Replays one collection's records strictly, and returns the documents that they leave, by key.
#[track_caller]
pub fn documents_left(records: &[Record]) -> BTreeMap<String, Value> {
    let mut held = BTreeMap::new();
    for record in records {
        let Some(key) = record.key["id"].as_str() else {
            held.clear();
            continue;
        };
        let before = held.remove(key);
        assert_eq!(before.is_some(), matches!(record.op(), "u" | "d"), "{} of {key}", record.op());
        assert_eq!(document(&record.value["before"]), before.unwrap_or_default(), "{key}");
        if record.value["after"].is_string() {
            held.insert(key.to_owned(), document(&record.value["after"]));
        }
    }
    held
}
