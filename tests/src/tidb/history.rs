//! The double's versions of its database: a copy for each TSO that it gives out.

use std::{
    collections::BTreeMap,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    time::{SystemTime, UNIX_EPOCH},
};

use crate::{Database, proxy::lock};

pub(super) struct History {
    database: Database,
    versions: Mutex<BTreeMap<u64, Version>>,
    latest_tso: AtomicU64,
}

/// Two databases: one with the tables as they were defined, and one with their rows and row ids.
#[derive(Clone)]
pub(super) struct Version {
    original: String,
    tso: u64,
}

impl History {
    pub(super) fn new(database: Database) -> Self {
        Self { database, versions: Mutex::default(), latest_tso: AtomicU64::new(0) }
    }

    pub(super) fn database(&self) -> &str {
        &self.database.name
    }

    /// Makes a change, while no version is being kept. Returns its TSO.
    pub(super) fn commit(&self, change: impl FnOnce()) -> u64 {
        let _no_copies = lock(&self.versions);
        change();
        self.next_tso()
    }

    fn next_tso(&self) -> u64 {
        let millis =
            SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as u64;
        self.latest_tso.fetch_max(millis << 18, SeqCst);
        self.latest_tso.fetch_add(1, SeqCst)
    }

    /// Nothing may write meanwhile, other than through [`commit`](Self::commit).
    pub(super) fn keep_version(&self) -> u64 {
        self.keep_version_after(|| ())
    }

    /// Makes a change, and keeps the version of its TSO.
    pub(super) fn keep_version_after(&self, change: impl FnOnce()) -> u64 {
        let mut versions = lock(&self.versions);
        change();
        let version = Version { original: self.database.name.clone(), tso: self.next_tso() };
        let (defined, rows) = (version.defined(), version.rows());
        // Other tests follow this server's log.
        let mut script = format!(
            "SET sql_log_bin = 0, sql_mode = ''; CREATE DATABASE {defined}; CREATE DATABASE {rows};"
        );
        for line in self.database.sql(TABLES).lines() {
            let [table, stored, has_row_ids, partitions] = line.split('\t').collect::<Vec<_>>()[..]
            else {
                panic!("{line}")
            };
            script += &format!(
                "CREATE TABLE {defined}.{table} LIKE {table}; CREATE TABLE {rows}.{table} LIKE {table};
                 INSERT INTO {rows}.{table} ({stored}) SELECT {stored} FROM {table};"
            );
            if has_row_ids == "1" {
                script += &format!(
                    "ALTER TABLE {rows}.{table} ADD _tidb_rowid BIGINT INVISIBLE, ADD KEY (_tidb_rowid);"
                );
                // Each partition has the same ids, as after EXCHANGE PARTITION.
                for partition in partitions.split(',') {
                    script += &format!(
                        "SET @id = -70; UPDATE {rows}.{table} {partition} SET _tidb_rowid = (@id := @id + 7) ORDER BY RAND(1);"
                    );
                }
            }
        }
        self.database.sql(&script);
        versions.insert(version.tso, version.clone());
        version.tso
    }

    /// `None` if it is behind the safe point.
    pub(super) fn version_at(&self, tso: u64) -> Option<Version> {
        lock(&self.versions).range(..=tso).next_back().map(|(_, version)| version.clone())
    }

    pub(super) fn has(&self, version: &Version) -> bool {
        lock(&self.versions).contains_key(&version.tso)
    }

    pub(super) fn forget(&self) {
        for version in std::mem::take(&mut *lock(&self.versions)).values() {
            let statements = format!(
                "SET sql_log_bin = 0; DROP DATABASE {}; DROP DATABASE {}",
                version.defined(),
                version.rows()
            );
            _ = self.database.server.try_sql(&statements);
        }
    }
}

/// MySQL forgets the comment that makes a key `NONCLUSTERED`, so such a table also has the word as
/// its own comment.
const TABLES: &str = "SET group_concat_max_len = 1000000;
    SELECT sys.quote_identifier(t.table_name),
        (SELECT GROUP_CONCAT(sys.quote_identifier(column_name)) FROM information_schema.columns c
            WHERE (c.table_schema, c.table_name, c.generation_expression) = (t.table_schema, t.table_name, '')),
        table_comment = 'NONCLUSTERED' OR NOT EXISTS (SELECT 1 FROM information_schema.statistics s
            WHERE (s.table_schema, s.table_name, s.index_name) = (t.table_schema, t.table_name, 'PRIMARY')),
        (SELECT IFNULL(GROUP_CONCAT(CONCAT('PARTITION (', partition_name, ')')), '') FROM information_schema.partitions p
            WHERE (p.table_schema, p.table_name) = (t.table_schema, t.table_name))
    FROM information_schema.tables t WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE'";

impl Version {
    fn defined(&self) -> String {
        format!("v{}_{}", self.tso, self.original)
    }

    fn rows(&self) -> String {
        format!("r{}_{}", self.tso, self.original)
    }

    /// The same query, about this version.
    pub(super) fn redirect(&self, query: &str) -> String {
        let hex = |name: &str| String::from_iter(name.bytes().map(|byte| format!("{byte:02x}")));
        let copy = if query.starts_with("SHOW") { self.defined() } else { self.rows() };
        query
            .replace(&format!("`{}`.", self.original), &format!("`{copy}`."))
            .replace(&hex(&self.original), &hex(&copy))
    }
}
