//! Signs of life.

use std::time::SystemTime;

use tailrace_core::{Records, Result, SideTopic};

use super::Topic;
use crate::{
    Encoding,
    datum::Datum,
    schema::{Kind, Schema},
    syntax::Syntax,
};

pub(crate) struct Heartbeats(Topic);

impl Heartbeats {
    pub(crate) async fn new(prefix: &str, encoding: &mut Encoding) -> Result<Self> {
        let record = |name: &str, field: &str, kind: Kind| {
            let name = format!("io.debezium.connector.common.{name}");
            Schema::record(name, [(field, kind.required())]).version(1)
        };
        let key = record("ServerNameKey", "serverName", Kind::String);
        let value = record("Heartbeat", "ts_ms", Kind::Int64);
        Topic::new(SideTopic::Heartbeats, prefix, key, value, encoding).await.map(Self)
    }

    pub(crate) fn write(&self, syntax: impl Syntax, prefix: &str, records: &mut Records) {
        self.0.add(syntax, prefix, &[Datum::millis(SystemTime::now())], records);
    }
}
