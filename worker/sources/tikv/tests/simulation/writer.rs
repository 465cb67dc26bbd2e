//! Seeded transactions and DDL on tables of every kind.

use std::{collections::BTreeSet, thread::sleep, time::Duration};

use fastrand::Rng;
use tailrace_tikv_simulator::{
    Abandon, Change, Cluster, Column, ColumnType, Ddl, Partition, Table, TableName, Value, row,
};

/// What every column that is added has in every row.
pub const DEFAULT: i64 = 7;
pub const TABLES: [&str; 6] = ["clustered", "unclustered", "keyless", "named", "ranged", "spare"];
/// Few, so that each is created, moved and deleted again and again.
const KEYS: i64 = 12;
/// The first partition holds the keys below this, and so does the table that is exchanged with it.
const BORDER: i64 = 5;
const STEPS: usize = 30;

pub struct Writer<'a> {
    cluster: &'a Cluster,
    random: Rng,
    stamp: i64,
    /// The partitions after the first.
    upper: Vec<String>,
}

pub fn name(table: &str) -> TableName {
    TableName { database: "shop".into(), table: table.into() }
}

fn id(table: &str, key: i64) -> Value {
    if table == "named" { format!("Key {key}").into() } else { key.into() }
}

impl<'a> Writer<'a> {
    /// Creates the tables, with some rows.
    pub fn new(cluster: &'a Cluster, random: Rng) -> Self {
        let table = |table, kind| {
            let columns =
                [("id", kind), ("stamp", ColumnType::BigInt), ("note", ColumnType::Varchar(400))];
            Table::new(name(table), columns.map(|(name, kind)| Column::new(name, kind)))
        };
        let numbered = |name| table(name, ColumnType::BigInt);
        let ranges = [Partition::new("low", BORDER), Partition::new("high", None)];
        cluster.ddl(&Ddl::CreateDatabase("shop".into()));
        for table in [
            numbered("clustered").clustered(&["id"]),
            numbered("unclustered").nonclustered(&["id"]),
            numbered("keyless"),
            table("named", ColumnType::VarcharCi(20)).clustered(&["id"]),
            numbered("ranged").clustered(&["id"]).partitioned("id", ranges),
            numbered("spare").clustered(&["id"]),
        ] {
            cluster.ddl(&Ddl::CreateTable(table));
        }
        let mut writer = Self { cluster, random, stamp: 0, upper: vec!["high".into()] };
        (0..6).for_each(|_| writer.commit());
        writer
    }

    pub fn write(&mut self) {
        use Abandon::*;
        for _ in 0..STEPS {
            sleep(Duration::from_millis(self.random.u64(..12)));
            match self.random.u8(..20) {
                0..3 => self.alter(),
                3 => {
                    let all = [
                        BeforePrimary,
                        BeforeCommit,
                        AfterPrimary,
                        AsyncPrewritten,
                        AsyncPartlyPrewritten,
                    ];
                    self.cluster.abandon(self.random.choice(all).unwrap(), &self.transaction());
                }
                4..6 => {
                    let open = self.cluster.begin(&self.transaction());
                    sleep(Duration::from_millis(self.random.u64(..30)));
                    open.heartbeat();
                    if self.random.bool() { _ = open.commit() } else { open.roll_back() }
                }
                _ => self.commit(),
            }
        }
    }

    fn commit(&mut self) {
        self.cluster.commit(&self.transaction());
    }

    fn transaction(&mut self) -> Vec<Change> {
        let (mut changes, count) = (Vec::new(), self.random.usize(1..4));
        for table in self.random.choose_multiple(TABLES, count) {
            let rows = self.cluster.rows(name(table));
            let mut held =
                BTreeSet::from_iter(rows.into_iter().map(|mut row| row.swap_remove(0).1));
            for _ in 0..self.random.usize(1..8) {
                changes.push(self.change(table, &mut held));
            }
        }
        changes
    }

    fn change(&mut self, table: &str, held: &mut BTreeSet<Value>) -> Change {
        let keys = if table == "spare" { BORDER } else { KEYS };
        let [key, other] = [(); 2].map(|()| id(table, self.random.i64(0..keys)));
        // TiKV keeps a value of over 255 bytes apart from its lock.
        let note =
            [Value::Null, "n".into(), "n".repeat(300).into()][self.random.usize(..3)].clone();
        self.stamp += 1;
        let written =
            |key: &Value| row([("id", key.clone()), ("stamp", self.stamp.into()), ("note", note)]);
        let (name, picked) = (name(table), row([("id", key.clone())]));
        match self.random.u8(..4) {
            _ if held.insert(key.clone()) => Change::Insert(name, written(&key)),
            0 if held.remove(&key) => Change::Delete(name, picked),
            1 | 2 if held.insert(other.clone()) && held.remove(&key) => {
                Change::Update(name, picked, written(&other))
            }
            _ => Change::Update(name, picked, written(&key)),
        }
    }

    fn alter(&mut self) {
        self.stamp += 1;
        let (table, fresh) =
            (name(TABLES[self.random.usize(..4)]), format!("added_{}", self.stamp));
        let [one, other, aside, ranged] = ["clustered", "unclustered", "aside", "ranged"].map(name);
        let at_once = match self.random.u8(..9) {
            0..2 => {
                let (number, text) = (
                    Column::new(&fresh, ColumnType::BigInt),
                    Column::new(&fresh, ColumnType::Varchar(9)),
                );
                let ddls = [
                    Ddl::AddColumn(table.clone(), number.not_null().default(DEFAULT)),
                    Ddl::ModifyColumn(table.clone(), text.default(DEFAULT.to_string())),
                    Ddl::DropColumn(table, fresh),
                ];
                return ddls
                    .iter()
                    .take(self.random.usize(1..=3))
                    .for_each(|ddl| self.under_writes(ddl));
            }
            2 => {
                let old = std::mem::replace(
                    &mut self.upper,
                    vec![format!("{fresh}_a"), format!("{fresh}_b")],
                );
                let new = vec![
                    Partition::new(&self.upper[0], self.random.i64(BORDER + 1..KEYS)),
                    Partition::new(&self.upper[1], None),
                ];
                return self.under_writes(&Ddl::ReorganizePartitions(ranged, old, new));
            }
            3 => vec![Ddl::TruncateTable(table)],
            4 => vec![Ddl::DropTable(table.clone()), Ddl::RecoverTable(table)],
            5 => vec![Ddl::RenameTables(vec![
                (one.clone(), aside.clone()),
                (other.clone(), one),
                (aside, other),
            ])],
            6 => [(table.clone(), aside.clone()), (aside, table)]
                .map(|pair| Ddl::RenameTables(vec![pair]))
                .into(),
            7 => vec![Ddl::TruncatePartition(ranged, "low".into())],
            _ => vec![Ddl::ExchangePartition(ranged, "low".into(), name("spare"))],
        };
        at_once.iter().for_each(|ddl| _ = self.cluster.ddl(ddl));
    }

    fn under_writes(&mut self, ddl: &Ddl) {
        let cluster = self.cluster;
        cluster.ddl_with(ddl, |_| self.commit());
    }
}
