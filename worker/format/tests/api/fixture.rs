//! Tables, batches and an encoder to give them to.

use std::{
    convert::Infallible,
    sync::{Arc, Mutex},
    time::{Duration, UNIX_EPOCH},
};

use async_trait::async_trait;
use futures::executor::block_on;
use serde_json::Value as Json;
use tailrace_core::{
    Batch, Column, ColumnType, Encoder, Envelope, Finding, Operation, OriginField, OriginLayout,
    Result, TableName, TableSchema, Topics, Value,
};
use tailrace_format::{Encoding, SchemaRegistry, Settings};

pub(crate) const INT: ColumnType = ColumnType::Integer { bits: 32, unsigned: false };

static ORIGIN: OriginLayout = OriginLayout {
    connector: "mysql",
    names_database: true,
    fields: &[
        ("table", OriginField::Table),
        ("file", OriginField::Value(ColumnType::Text)),
        ("row", OriginField::Ordinal),
    ],
    optional: &["table"],
    envelope: Envelope::Rows,
};

pub(crate) fn settings() -> Settings {
    Settings::new(Topics::new("my-app".into()), &ORIGIN)
}

/// `shop.<name>`, with the key `id` before these columns.
pub(crate) fn table(name: &str, columns: impl IntoIterator<Item = Column>) -> Arc<TableSchema> {
    let columns = [Column::new("id", INT, false)].into_iter().chain(columns).collect();
    Arc::new(TableSchema::new(TableName::new("shop", name), columns, vec![0]))
}

/// An empty batch with an origin.
pub(crate) fn batch() -> Batch {
    let mut batch = Batch::default();
    begin(&mut batch);
    batch
}

pub(crate) fn begin(batch: &mut Batch) {
    batch.begin(UNIX_EPOCH + Duration::from_secs(7), &[Value::Text("log.1")]);
}

pub(crate) fn add(batch: &mut Batch, table: &Arc<TableSchema>, operation: Operation<&[Value]>) {
    let Ok(operation) = operation.try_map(|row| {
        row.iter().for_each(|value| batch.push(*value));
        Ok::<_, Infallible>(batch.end_row())
    });
    batch.add(table, operation);
}

pub(crate) fn insert(table: &Arc<TableSchema>, row: &[Value]) -> Batch {
    let mut batch = batch();
    add(&mut batch, table, Operation::Create(row));
    batch
}

#[derive(Debug)]
pub(crate) struct Written {
    pub(crate) topic: String,
    pub(crate) key: Option<Vec<u8>>,
    pub(crate) value: Option<Vec<u8>>,
    pub(crate) header: Option<String>,
    pub(crate) for_all_keys: bool,
    pub(crate) shown_key: Option<String>,
}

impl Written {
    pub(crate) fn key(&self) -> Json {
        serde_json::from_slice(self.key.as_deref().unwrap_or(b"null")).unwrap()
    }

    pub(crate) fn value(&self) -> Json {
        self.text().parse().unwrap()
    }

    pub(crate) fn text(&self) -> &str {
        str::from_utf8(self.value.as_deref().unwrap_or(b"null")).unwrap()
    }
}

pub(crate) fn drain(encoder: &mut dyn Encoder, batch: &Batch) -> Result<Vec<Written>> {
    let (mut changes, mut all) = (batch.changes(), Vec::new());
    while let Some(records) = block_on(encoder.encode(&mut changes))? {
        all.extend(records.iter().map(|record| Written {
            topic: record.destination.topic.clone(),
            key: record.key.map(Vec::from),
            value: record.value.map(Vec::from),
            header: record.header.map(|(name, key)| format!("{name}={}", key.escape_ascii())),
            for_all_keys: record.for_all_keys,
            shown_key: record.key.map(record.destination.show_key),
        }));
    }
    Ok(all)
}

pub(crate) fn encode(
    settings: Settings,
    encoding: Encoding,
    batch: &Batch,
) -> Result<Vec<Written>> {
    drain(&mut *tailrace_format::encoder(settings, encoding), batch)
}

/// Keeps each subject and schema that it is given. The ids count from 1.
#[derive(Clone, Default)]
pub(crate) struct Notebook(Arc<Mutex<Vec<(String, String)>>>);

impl Notebook {
    pub(crate) fn encoding(&self) -> Encoding {
        Encoding::Avro(Box::new(self.clone()))
    }

    pub(crate) fn subjects(&self) -> Vec<String> {
        self.0.lock().unwrap().iter().map(|(subject, _)| subject.clone()).collect()
    }

    pub(crate) fn schema(&self, id: usize) -> String {
        self.0.lock().unwrap()[id - 1].1.clone()
    }
}

#[async_trait]
impl SchemaRegistry for Notebook {
    async fn check(&mut self) -> Finding {
        Finding::new("registry", Ok("is in memory".into()))
    }

    async fn register(&mut self, subject: &str, schema: &str) -> Result<u32> {
        let mut entries = self.0.lock().unwrap();
        entries.push((subject.into(), schema.into()));
        Ok(entries.len() as u32)
    }

    async fn schema(&mut self, id: u32) -> Result<Option<String>> {
        Ok(self.0.lock().unwrap().get(id as usize - 1).map(|(_, schema)| schema.clone()))
    }
}
