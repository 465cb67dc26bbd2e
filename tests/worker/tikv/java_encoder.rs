//! Records from an encoder that is not ours, TiKV's Java client, read as a query would give them.

mod columns;

use std::{fs, process::Command};

use fastrand::Rng;
use serde_json::{Value as Json, json};
use tailrace_core::{Batch, TableName};
use tailrace_mysql_family::{CellReader, Charset, Dialect, Flavor, JsonNormalizer, Version};
use tailrace_mysql_schema::Table;
use tailrace_tidb_codec::{PhysicalId, RowDecoder, Scratch, TableInfo, key, meta};
use tempfile::NamedTempFile;

use self::columns::{Column, KINDS};

const DIALECT: Dialect =
    Dialect { flavor: Flavor::MySql, version: Version(8, 0, 11), lower_case_names: false };
const NOT_NULL_PRIMARY: u64 = 3;

/// A table of one row. Its primary key is its first columns.
struct Case {
    seed: u64,
    database: i64,
    table: i64,
    handle: Handle,
    columns: Vec<Column>,
    is_null: Vec<bool>,
}

#[derive(Clone, Copy, PartialEq)]
enum Handle {
    RowId,
    Integer,
    Common(usize),
}

impl Case {
    fn draw(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let handle =
            [Handle::RowId, Handle::Integer, Handle::Common(rng.usize(1..4))][rng.usize(..3)];
        // The client fails on ids from 128 to 255, unless a higher one makes the row big.
        let count = if rng.u8(..20) == 0 { 300 } else { rng.usize(3..30) };
        let (database, table) = (rng.i64(1..1 << 40), rng.i64(1..1 << 40));
        let mut case = Self { seed, database, table, handle, columns: vec![], is_null: vec![] };
        for at in 0..count {
            let kind = rng.usize(..if (at, handle) == (0, Handle::Integer) { 5 } else { KINDS });
            let mut column = columns::draw(rng, kind);
            let is_key = at < case.key_length();
            if is_key {
                column.field["Flag"] =
                    json!(column.field["Flag"].as_u64().map(|flags| flags | NOT_NULL_PRIMARY));
                column.declared += " NOT NULL";
            }
            case.columns.push(column);
            case.is_null.push(!is_key && rng.u8(..6) == 0);
        }
        case
    }

    fn key_length(&self) -> usize {
        match self.handle {
            Handle::RowId => 0,
            Handle::Integer => 1,
            Handle::Common(parts) => parts,
        }
    }

    fn definition(&self) -> Json {
        let name = |at: usize| json!({"O": format!("c{at}"), "L": format!("c{at}")});
        let columns = self.columns.iter().enumerate().map(|(at, column)| {
            json!({"id": at + 1, "name": name(at), "offset": at, "type": column.field, "state": 5, "comment": ""})
        });
        let parts =
            (0..self.key_length()).map(|at| json!({"name": name(at), "offset": at, "length": -1}));
        let primary = json!({"id": 1, "idx_name": name(0), "tbl_name": name(0), "state": 5,
            "idx_cols": Vec::from_iter(parts), "is_unique": true, "is_primary": true, "index_type": 1});
        let is_common = matches!(self.handle, Handle::Common(_));
        json!({"id": self.table, "name": name(0), "state": 5, "cols": Vec::from_iter(columns),
            "pk_is_handle": self.handle == Handle::Integer, "is_common_handle": is_common,
            "index_info": Vec::from_iter(is_common.then_some(primary))})
    }

    fn cells(&self) -> impl Iterator<Item = Option<&columns::Cell>> {
        self.columns
            .iter()
            .zip(&self.is_null)
            .map(|(column, is_null)| (!is_null).then_some(&column.cell))
    }

    fn request(&self) -> String {
        let handle = match self.handle {
            Handle::Integer => {
                self.columns[0].cell.given.parse::<i128>().expect("an integer") as i64
            }
            _ => self.seed as i64,
        };
        let row = Vec::from_iter(self.cells().map(|cell| Some(&cell?.given)));
        let request = json!({"database": self.database, "table": self.definition(),
            "handle": handle, "row": row, "format": self.seed % 2 + 1});
        format!("{request}\n")
    }

    /// What the snapshot reads the table with.
    fn query(&self, name: &TableName) -> CellReader {
        let columns =
            self.columns.iter().zip(0..).map(|(column, at)| format!("c{at} {}", column.declared));
        let key = Vec::from_iter((0..self.key_length()).map(|at| format!("c{at}"))).join(", ");
        let key = (!key.is_empty()).then(|| format!("PRIMARY KEY ({key})"));
        let body = Vec::from_iter(columns.chain(key)).join(", ");
        let table =
            Table::from_create(&format!("CREATE TABLE t ({body}) CHARSET=utf8mb4"), DIALECT);
        CellReader::new(name, &table.expect("it is understood").definition(), Some(Charset::UTF8))
    }
}

/// For each case its key, that key as a region's bound, its table's meta key, and its value.
fn encode(cases: &[Case]) -> Vec<[Vec<u8>; 4]> {
    let requests = NamedTempFile::new().expect("a temporary file can be made");
    fs::write(&requests, String::from_iter(cases.iter().map(Case::request))).expect("and written");
    let output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/worker/tikv/java_encoder/run"))
        .stdin(requests.reopen().expect("and read"))
        .output()
        .expect("the encoder starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let bytes = |hex: &str| {
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).expect("it is hexadecimal");
        (0..hex.len()).step_by(2).map(byte).collect()
    };
    let fields = |line: &str| Vec::from_iter(line.split_whitespace().map(bytes)).try_into();
    let printed = String::from_utf8_lossy(&output.stdout);
    printed.lines().map(|line| fields(line).expect("a line has four fields")).collect()
}

#[test]
fn what_the_java_client_encodes_reads_as_a_query_gives_it() {
    let cases = Vec::from_iter((0..1000).map(Case::draw));
    let encoded = encode(&cases);
    assert_eq!(encoded.len(), cases.len());
    let (name, mut scratch) = (TableName::new("d", "t"), Scratch::default());
    for (case, [record, bound, meta_key, value]) in cases.iter().zip(encoded) {
        let Case { seed, database, table, .. } = *case;
        assert_eq!(PhysicalId::of_record(&record), Some(PhysicalId(table)));
        assert!(PhysicalId(table).records().contains(&record));
        assert_eq!((&key::encode(&record), key::decode(&bound)), (&bound, Some(record.clone())));
        assert_eq!(meta::Key::parse(&meta_key), Some(meta::Key::Table { database, table }));
        assert!(meta::span().contains(&meta_key));

        let info = TableInfo::parse(case.definition().to_string().as_bytes()).unwrap();
        let (decoder, query) = (RowDecoder::new(name.clone(), &info).unwrap(), case.query(&name));
        assert_eq!(decoder.schema(), query.schema(), "seed {seed}");

        let mut batch = Batch::default();
        for (at, cell) in case.cells().enumerate() {
            let printed = cell.map(|cell| &cell.printed[..]);
            query.push(at, printed, &mut batch, &mut JsonNormalizer::default()).unwrap();
        }
        let selected = batch.end_row();
        let decoded = decoder.decode(&record, &value, &mut batch, &mut scratch);
        let decoded = decoded.unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
        for (at, column) in case.columns.iter().enumerate() {
            let [decoded, selected] = [decoded, selected].map(|row| batch.row(row).get(at));
            assert_eq!(decoded, selected, "seed {seed}: c{at} {}", column.declared);
        }
    }
}
