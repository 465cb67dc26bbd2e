//! The simulator, seen through its gRPC interface.

mod client;

use client::{Feed, channel, header, kv, pd};
use tailrace_tikv_simulator::proto::cdcpb::event::LogType;
use tailrace_tikv_simulator::proto::{pdpb, tikvpb};
use tailrace_tikv_simulator::*;

const T: &str = "shop.t";

fn definition(name: &str) -> Table {
    let columns = [Column::new("id", ColumnType::BigInt), Column::new("v", ColumnType::BigInt)];
    Table::new(name, columns).clustered(&["id"])
}

fn start(options: Options, table: Table) -> Cluster {
    let cluster = Cluster::start(options).expect("a cluster");
    cluster.ddl(&Ddl::CreateDatabase("shop".into()));
    cluster.ddl(&Ddl::CreateTable(table));
    cluster
}

fn id(id: i64) -> Row {
    row([("id", id.into())])
}

fn insert(key: i64) -> Change {
    Change::Insert(T.into(), id(key))
}

async fn scan(cluster: &Cluster, version: u64) -> Vec<tikvpb::KvPair> {
    let (mut store, context) = kv(cluster).await;
    let request = tikvpb::ScanRequest { context, version, limit: 1000, ..Default::default() };
    store.kv_scan(request).await.expect("a scan").into_inner().pairs
}

#[tokio::test]
async fn the_feed_scans_then_streams_and_ends_at_a_split() {
    let cluster = start(Options::default(), definition(T));
    let tso =
        cluster.commit(&[Change::Insert(T.into(), row([("id", 1.into()), ("v", 300.into())]))]);
    let mut feed = Feed::open(&cluster).await;
    let rows = feed.until(tso).await.unwrap();
    let kinds: Vec<_> = rows.iter().map(|row| row.r#type()).collect();
    assert_eq!(kinds, [LogType::Committed, LogType::Initialized]);
    assert_eq!(rows[0].key, b"t\x80\0\0\0\0\0\0\x61_r\x80\0\0\0\0\0\0\x01"[..]);
    assert_eq!(rows[0].value, [128, 0, 1, 0, 0, 0, 2, 2, 0, 44, 1][..]);

    let tso = cluster.begin(&[Change::Delete(T.into(), id(1))]).commit();
    let live = feed.until(tso).await.unwrap();
    assert_eq!((live[0].r#type(), &live[0].old_value), (LogType::Prewrite, &rows[0].value));
    assert_eq!((live[1].r#type(), live[1].commit_ts), (LogType::Commit, tso));

    cluster.split(T, &id(5));
    let error = feed.until(u64::MAX).await.unwrap_err();
    assert_eq!(error.epoch_not_match.unwrap().current_regions.len(), 2);
}

#[tokio::test]
async fn a_stopped_store_breaks_its_streams_and_serves_again_once_started() {
    let cluster = start(Options { stores: 1, ..Options::default() }, definition(T));
    let mut feed = Feed::open(&cluster).await;
    cluster.stop_store(0);
    while feed.0.message().await.is_ok_and(|message| message.is_some()) {}
    cluster.start_store(0);
    tokio::time::sleep(std::time::Duration::from_millis(500)).await;
    Feed::open(&cluster).await.until(cluster.tso()).await.unwrap();
}

#[tokio::test]
async fn an_abandoned_secondary_blocks_reads_until_it_is_resolved() {
    let cluster = start(Options::default(), definition(T));
    let tso = cluster.abandon(Abandon::AfterPrimary, &[insert(1), insert(2)]).unwrap();
    let lock = scan(&cluster, tso).await.remove(1).error.unwrap().locked.unwrap();
    let (mut store, context) = kv(&cluster).await;
    let check = tikvpb::CheckTxnStatusRequest {
        context: context.clone(),
        primary_key: lock.primary_lock,
        lock_ts: lock.lock_version,
        ..Default::default()
    };
    assert_eq!(store.kv_check_txn_status(check).await.unwrap().into_inner().commit_version, tso);
    let start_version = lock.lock_version;
    let wrong = tikvpb::ResolveLockRequest { context, start_version, ..Default::default() };
    store.kv_resolve_lock(wrong).await.unwrap();
    assert_eq!((cluster.locks(), cluster.violations().len()), (0, 1));
}

#[tokio::test]
async fn a_safe_point_holds_garbage_back_and_one_too_old_is_refused() {
    let cluster = start(Options::default(), definition(T));
    let hold = |safe_point, ttl| pdpb::UpdateServiceGcSafePointRequest {
        header: header(&cluster),
        service_id: "test".into(),
        ttl,
        safe_point,
    };
    let tso = cluster.commit(&[insert(1)]);
    let mut follower = pdpb::pd_client::PdClient::new(channel(cluster.pd_addresses()[1]));
    assert!(follower.update_service_gc_safe_point(hold(tso, 60)).await.is_err());
    pd(&cluster).update_service_gc_safe_point(hold(tso, 60)).await.unwrap();
    cluster.commit(&[Change::Delete(T.into(), id(1))]);
    assert_eq!((cluster.collect_garbage(), scan(&cluster, tso).await.len()), (tso, 1));

    pd(&cluster).update_service_gc_safe_point(hold(tso, 0)).await.unwrap();
    cluster.collect_garbage();
    assert!(scan(&cluster, tso).await.is_empty());
    let answer = pd(&cluster).update_service_gc_safe_point(hold(tso, 60)).await.unwrap();
    assert!(answer.into_inner().min_safe_point > tso && cluster.service_safe_points().is_empty());
}

#[tokio::test]
async fn a_modified_column_is_backfilled_unseen() {
    let cluster = start(Options::default(), definition(T));
    let tso = cluster.commit(&[Change::Insert(T.into(), row([("id", 1.into()), ("v", 7.into())]))]);
    let done = cluster.ddl(&Ddl::ModifyColumn(T.into(), Column::new("v", ColumnType::Varchar(9))));
    assert_eq!(Feed::open(&cluster).await.until(done).await.unwrap().len(), 2);
    assert!(scan(&cluster, done).await[0].value.ends_with(b"\x077"));
    assert_eq!(cluster.rows_at(T, tso)[0][1].1, 7.into());
    assert_eq!(cluster.rows(T)[0][1].1, "7".into());
}

#[test]
fn rows_written_between_schema_states_survive_every_ddl_under_chaos() {
    let t = || TableName::from(T);
    let halves = vec![Partition::new("a", 15), Partition::new("b", 1000)];
    for seed in 0..20 {
        let release = if seed % 2 == 0 { Release::V8 } else { Release::Next };
        let ranges = [Partition::new("p", 1000)];
        let options = Options { seed, chaos: true, release, ..Options::default() };
        let cluster = start(options, definition(T).partitioned("id", ranges));
        let mut count = 0;
        for ddl in [
            Ddl::CreateTable(definition("shop.u")),
            Ddl::AddPartition(t(), Partition::new("z", None)),
            Ddl::ExchangePartition(t(), "z".into(), "shop.u".into()),
            Ddl::AddColumn(t(), Column::new("w", ColumnType::BigInt).not_null().default(4)),
            Ddl::AddIndex(t(), "by_w".into(), "w".into()),
            Ddl::ReorganizePartitions(t(), vec!["p".into()], halves.clone()),
            Ddl::ModifyColumn(t(), Column::new("w", ColumnType::Varchar(9)).default("4")),
            Ddl::DropColumn(t(), "v".into()),
            Ddl::TruncatePartition(t(), "z".into()),
            Ddl::DropPartition(t(), "z".into()),
            Ddl::RenameTables(vec![(t(), "shop.x".into()), ("shop.x".into(), t())]),
        ] {
            cluster.ddl_with(&ddl, |_| {
                cluster.commit(&[insert(count + 500)]);
                cluster.commit(&[Change::Update(t(), id(count + 500), id(count))]);
                count += 1;
            });
        }
        cluster.ddl(&Ddl::DropTable(t()));
        cluster.ddl(&Ddl::RecoverTable(t()));
        let expected = (0..count).map(|key| row([("id", key.into()), ("w", "4".into())]));
        assert_eq!(cluster.rows(T), expected.collect::<Vec<_>>());
        cluster.ddl(&Ddl::TruncateTable(t()));
        cluster.ddl(&Ddl::DropDatabase("shop".into()));
        cluster.collect_garbage();
        assert_eq!((cluster.locks(), cluster.tables_at(u64::MAX)), (0, vec![]));
        assert_ne!(cluster.counters(), Counters::default());
    }
}

#[tokio::test]
async fn a_reader_that_falls_behind_is_congested_and_catches_up_by_scanning() {
    let table = Table::new(T, [Column::new("data", ColumnType::Blob)]);
    let cluster = start(Options { send_quota: 1 << 20, ..Options::default() }, table);
    let mut feed = Feed::open(&cluster).await;
    let change = Change::Insert(T.into(), row([("data", vec![1; 16 << 10].into())]));
    let tso = cluster.commit_by(Protocol::TwoPhase, &vec![change; 4096]);
    assert!(feed.until(tso).await.unwrap_err().congested.is_some());
    assert_eq!(Feed::open(&cluster).await.until(tso).await.unwrap().len(), 4097);
}

#[test]
fn statements_print_as_sql() {
    assert_eq!(
        Ddl::CreateTable(definition(T)).to_string(),
        "CREATE TABLE `shop`.`t` (`id` BIGINT, `v` BIGINT, PRIMARY KEY (`id`) CLUSTERED)"
    );
    assert_eq!(
        Change::Update(T.into(), id(1), row([("v", "it's".into())])).to_string(),
        "UPDATE `shop`.`t` SET `v` = 'it''s' WHERE `id` <=> 1 LIMIT 1"
    );
}
