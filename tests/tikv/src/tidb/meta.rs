//! The catalog as JSON under the meta keys.

use std::collections::BTreeSet;

use serde_json::{Value as Json, json};

use super::Tidb;
use super::catalog::{ColumnInfo, Index, PartitionInfo, Partitioning, TableInfo};
use super::keys::{meta_field, meta_string};
use super::statement::{ColumnType, Value};
use crate::tikv::transaction::Writes;

const NOT_NULL: u32 = 1;
const PRIMARY_KEY: u32 = 2;
const BINARY: u32 = 128;
const NO_DEFAULT: u32 = 4096;

impl Tidb {
    /// The writes that bring the stores' copy of the catalog up to date, as a new schema version.
    pub fn publish(&mut self, now: u64) -> Writes {
        let (mut writes, mut present) = (Writes::new(), BTreeSet::new());
        let mut put = |key, value: String| writes.insert(key, Some(value.into()));
        for (database_name, database) in &mut self.databases {
            let key = meta_field("DBs", &format!("DB:{}", database.id));
            present.insert(key.clone());
            if std::mem::take(&mut database.changed) {
                let info = json!({
                    "id": database.id, "db_name": name(database_name), "charset": "utf8mb4",
                    "collate": "utf8mb4_bin", "Deprecated": {}, "state": database.state as u8,
                    "policy_ref_info": null,
                });
                put(key, info.to_string());
            }
        }
        for table in self.tables.values_mut() {
            let database = self.databases[&table.name.database].id;
            let key = meta_field(&format!("DB:{database}"), &format!("Table:{}", table.id));
            let counter = format!("TID:{}", table.id);
            let counter = meta_field(&format!("DB:{}", table.first_database), &counter);
            present.extend([key.clone(), counter.clone()]);
            if std::mem::take(&mut table.changed) {
                table.revision += 1;
                put(key, table.json(database, now).to_string());
                put(counter, (self.last_row_id + 30_000).to_string());
            }
        }
        self.schema_version += 1;
        let version = self.schema_version;
        put(meta_string("SchemaVersionKey"), version.to_string());
        put(meta_string("NextGlobalID"), self.last_id.to_string());
        put(meta_string(&format!("Diff:{version}")), json!({"version": version}).to_string());
        writes.extend(self.published.difference(&present).map(|key| (key.clone(), None)));
        self.published = present;
        writes
    }
}

fn name(name: &str) -> Json {
    json!({"O": name, "L": name.to_lowercase()})
}

/// Go writes an empty slice that was never allocated as null.
fn slice(items: impl Iterator<Item = Json>) -> Json {
    let items: Vec<_> = items.collect();
    if items.is_empty() { Json::Null } else { items.into() }
}

/// Even a number's default is a string.
fn default(value: &Value) -> Json {
    match ColumnType::Varchar(0).cast(value) {
        Value::Text(text) => text.into(),
        _ => Json::Null,
    }
}

fn partitioning(partitioning: &Partitioning) -> Json {
    let definitions = |all: &[PartitionInfo]| {
        slice(all.iter().map(|PartitionInfo { id, range }| {
            let bound = range.less_than.map_or("MAXVALUE".into(), |bound| bound.to_string());
            json!({
                "id": id, "name": name(&range.name), "less_than": [bound], "in_values": null,
                "policy_ref_info": null,
            })
        }))
    };
    json!({
        "type": 1, "expr": format!("`{}`", partitioning.column), "columns": null, "enable": true,
        "is_empty_columns": false, "definitions": definitions(&partitioning.definitions),
        "adding_definitions": definitions(&partitioning.adding),
        "dropping_definitions": definitions(&partitioning.dropping), "NewPartitionIDs": null,
        "states": null, "num": 0, "ddl_state": partitioning.state as u8, "new_table_id": 0,
        "ddl_type": 0, "ddl_expr": "", "ddl_columns": null,
    })
}

impl TableInfo {
    fn json(&self, database: i64, now: u64) -> Json {
        let common = self.is_clustered() && !self.has_integer_handle();
        let exchange = self.exchange.map(|(table, partition)| {
            json!({
                "exchange_partition_id": table, "exchange_partition_def_id": partition,
                "exchange_partition_flag": false,
            })
        });
        let mut info = json!({
            "id": self.id, "name": name(&self.name.table), "charset": "utf8mb4",
            "collate": "utf8mb4_bin",
            "cols": slice(self.columns.iter().map(|column| self.column_json(column))),
            "index_info": slice(self.indexes.iter().map(|index| self.index_json(index))),
            "constraint_info": null, "fk_info": null, "state": self.state as u8,
            "pk_is_handle": self.has_integer_handle(), "is_common_handle": common,
            "common_handle_version": u8::from(common), "comment": "", "auto_inc_id": 0,
            "max_col_id": self.last_column_id, "max_idx_id": self.last_index_id,
            "update_timestamp": now, "ShardRowIDBits": 0, "auto_random_bits": 0,
            "partition": self.partitioning.as_ref().map(partitioning), "view": null,
            "sequence": null, "Lock": null, "version": 5, "tiflash_replica": null,
            "temp_table_type": 0, "exchange_partition_info": exchange, "ttl_info": null,
            "revision": self.revision,
        });
        if database != self.first_database {
            info["old_schema_id"] = self.first_database.into();
        }
        info
    }

    fn column_json(&self, column: &ColumnInfo) -> Json {
        let definition = &column.definition;
        let (code, length, charset, collation, mut flags) = match definition.kind {
            ColumnType::BigInt => (8, 20, "binary", "binary", 0),
            ColumnType::Varchar(length) => (15, length, "utf8mb4", "utf8mb4_bin", 0),
            ColumnType::VarcharCi(length) => (15, length, "utf8mb4", "utf8mb4_general_ci", 0),
            ColumnType::Varbinary(length) => (15, length, "binary", "binary", BINARY),
            ColumnType::Blob => (251, u32::MAX, "binary", "binary", BINARY),
        };
        if !definition.nullable {
            flags |= NOT_NULL | if definition.default == Value::Null { NO_DEFAULT } else { 0 };
        }
        if self.key.columns().contains(&definition.name) {
            flags |= PRIMARY_KEY;
        }
        let change = column.cast_from.map(|id| json!({"relative_col_offset": self.offset_of(id)}));
        json!({
            "id": column.id, "name": name(&definition.name), "offset": self.offset_of(column.id),
            "origin_default": default(&column.origin_default), "origin_default_bit": null,
            "default": default(&definition.default), "default_bit": null, "default_is_expr": false,
            "generated_expr_string": "", "generated_stored": false, "dependences": null,
            "type": {
                "Tp": code, "Flag": flags, "Flen": length, "Decimal": 0, "Charset": charset,
                "Collate": collation, "Elems": null, "ElemsIsBinaryLit": null, "Array": false,
            },
            "state": column.state as u8, "comment": "", "hidden": false,
            "change_state_info": change, "version": 2,
        })
    }

    fn index_json(&self, index: &Index) -> Json {
        let columns = index.columns.iter().map(|&id| {
            let offset = self.offset_of(id);
            let column = name(&self.columns[offset].definition.name);
            json!({"name": column, "offset": offset, "length": -1})
        });
        json!({
            "id": index.id, "idx_name": name(&index.name), "tbl_name": name(""),
            "idx_cols": slice(columns), "state": index.state as u8, "backfill_state": 0,
            "comment": "", "index_type": 1, "is_unique": index.primary,
            "is_primary": index.primary, "is_invisible": false, "is_global": false,
            "mv_index": false,
        })
    }
}
