//! TiBigData's catalog and connector, and the cluster of `tidb-cdc`.

use serde_json::json;

use super::{jdbc, shape::Wants, table::Table};
use crate::{
    Result,
    draft::{Draft, UNKNOWN_HOST, UNKNOWN_NAME},
    kafka::Producer,
    options::{Options, misspelling},
    setting::Setting,
    url::addresses,
};

/// These options belong to the TidbCatalog, as do those that begin with one of `CLUSTER_PREFIXES`.
/// The others belong to the pipelines.
const OF_CLUSTER: [&str; 10] = [
    "type",
    "pd-addresses",
    "host-mapping",
    "tidb.database.url",
    "tidb.username",
    "tidb.password",
    "tidb.maximum.pool.size",
    "tidb.minimum.idle.size",
    "tidb.dns.search",
    "tidb.catalog.load-mode",
];
const CLUSTER_PREFIXES: [&str; 3] = ["tidb.jdbc.", "tidb.cluster-", "tidb.telemetry."];

pub(super) fn is_tidb(table: &Table) -> bool {
    matches!(table.connector(), "tidb" | "tidb-cdc")
}

/// Takes the cluster's options out of the table's.
pub(super) fn take_cluster(table: &mut Table) -> Options {
    let mut cluster = table.options.clone();
    // A name is its own nearest, and one that is misspelt must be found where it was meant to be.
    let is_clusters = |setting: &Setting| {
        misspelling(setting, OF_CLUSTER).is_some()
            || CLUSTER_PREFIXES.iter().any(|prefix| setting.name.starts_with(prefix))
    };
    cluster.settings.retain(is_clusters);
    table.options.settings.retain(|setting| !is_clusters(setting));
    cluster
}

pub(super) fn catalog(options: &Options, connector: &str, draft: &mut Draft) -> Result<()> {
    if connector == "tidb-cdc" {
        let placement = options.require("pd-addresses")?;
        draft.map(placement, "cluster.pdEndpoints", addresses(placement, 2379)?);
        let why = "tidb-cdc does not log in to TiDB, and a catalog does";
        draft.leave_open("endpoints", json!([format!("{UNKNOWN_HOST}:4000")]), why);
        draft.leave_open("username", UNKNOWN_NAME, why);
        return Ok(());
    }
    let setting = options.require("tidb.database.url")?;
    let url = jdbc::url(setting)?;
    draft.map(setting, "endpoints", addresses(&setting.part(&url.hosts.join(",")), 4000)?);
    draft.map(setting, "discovery.enabled", url.scheme == "jdbc:tidb");
    jdbc::login((setting, &url), options, ["tidb.username", "tidb.password"], "", draft)?;

    for (name, field, least) in [
        ("tidb.maximum.pool.size", "pool.maxConnections", 2),
        ("tidb.minimum.idle.size", "pool.maxIdle", 1),
    ] {
        if let Some(size) = options.get(name) {
            draft.map(size, field, size.number::<u32>()?.clamp(least, 256));
        }
    }
    if let Some(mapper) = options.get("tidb.jdbc.url-mapper") {
        let is_in_turn = mapper.value.to_lowercase().contains("roundrobin");
        draft.map(mapper, "balancing", if is_in_turn { "RoundRobin" } else { "Random" });
    }
    if let Some(suffix) = options.get("tidb.dns.search") {
        draft.map(suffix, "discovery.dnsSuffix", suffix.value.trim_start_matches('.'));
    }
    if let Some(mode) = options.get("tidb.catalog.load-mode") {
        draft.map(mode, "loadMode", mode.choice(&[("eager", "Eager"), ("lazy", "Lazy")])?);
    }
    let encrypts = options.or("tidb.cluster-tls-enable", "false");
    let [authority, certificate, key] =
        ["ca", "cert", "key"].map(|it| options.get(&format!("tidb.cluster-tls-{it}")));
    let [trusted, keys] =
        ["trust", "key"].map(|it| options.get(&format!("tidb.cluster-jks-{it}-path")));
    if encrypts.flag()? {
        draft.map(&encrypts, "cluster.tls.mode", "VerifyFull");
        draft.certificates("cluster", [authority.or(trusted), certificate.or(keys), key.or(keys)]);
    }
    Ok(())
}

pub(super) fn source(options: &Options, draft: &mut Draft) -> Result<()> {
    let stream = options.or("tidb.streaming.source", "none");
    if stream.choice(&[("kafka", true), ("none", false)])? {
        draft.map(&stream, "start.mode", "Snapshot");
        changefeed(options, draft)?;
    } else {
        draft.map(&stream, "start.mode", "SnapshotOnly");
    }
    if let Some(at) = options.any(&["tidb.snapshot_version", "tidb.snapshot_timestamp"]) {
        let field = if at.name.ends_with("version") { "tso" } else { "time" };
        // Java may follow the offset with its zone's name in brackets.
        draft.map(at, &format!("source.tidb.readAt.{field}"), at.value.split('[').next());
    }
    if let Some(pushdown) = options.get("tidb.filter-push-down") {
        draft.map(pushdown, "source.tidb.read.pushdown", pushdown.flag()?);
    }
    if let Some(replicas) = options.get("tidb.replica-read") {
        let first = replicas.part(replicas.list().first().unwrap_or(&""));
        let modes = [("leader", "Leader"), ("follower", "Follower"), ("learner", "Learner")];
        draft.map(replicas, "source.tidb.read.replica", first.choice(&modes)?);
    }
    Ok(())
}

fn changefeed(options: &Options, draft: &mut Draft) -> Result<()> {
    let brokers = options.require("tidb.streaming.kafka.bootstrap.servers")?;
    draft.map(brokers, "source.tidb.ticdc.bootstrapServers", addresses(brokers, 9092)?);
    draft.copy(
        options.require("tidb.streaming.kafka.topic")?,
        "source.tidb.ticdc.topic",
        UNKNOWN_NAME,
    );
    let codec = options.or("tidb.streaming.codec", "craft");
    let protocols = [("craft", "Craft"), ("json", "OpenProtocol"), ("canal-json", "CanalJson")];
    draft.map(&codec, "source.tidb.ticdc.protocol", codec.choice(&protocols)?);
    Producer { options, prefixes: &["tidb.streaming.kafka."] }.security("source.tidb.ticdc", draft)
}

/// Returns the target's name, as `database.table`.
pub(super) fn sink(options: &Options, wants: &mut Wants, draft: &mut Draft) -> Result<String> {
    let (database, table) =
        (options.require("tidb.database.name")?, options.require("tidb.table.name")?);
    draft.map(database, "sink.tidb.database", &*database.value);
    draft.mapped(table, "tables");
    let mode = options.or("tidb.write_mode", "append");
    draft.map(
        &mode,
        "sink.tidb.writeMode",
        mode.choice(&[("append", "Append"), ("upsert", "Upsert")])?,
    );

    // Only the sink that writes to TiKV has these.
    if options.or("tidb.sink.impl", "jdbc").choice(&[("jdbc", false), ("tikv", true)])? {
        let deletes = options.or("tikv.sink.delete_enable", "false");
        draft.map(&deletes, "sink.tidb.deletes", if deletes.flag()? { "Apply" } else { "Ignore" });
        for (name, field) in [
            ("tikv.sink.deduplicate", "deduplicate"),
            ("tikv.sink.ignore-autoincrement-column-value", "assignAutoIncrement"),
            ("tikv.sink.ignore-autorandom-column-value", "assignAutoRandom"),
        ] {
            if let Some(flag) = options.get(name) {
                draft.map(flag, &format!("sink.tidb.{field}"), flag.flag()?);
            }
        }
        if let Some(scope) = options.get("tikv.sink.transaction") {
            match scope.choice(&[("minibatch", false), ("global", true)])? {
                true if draft.get("start.mode") == "SnapshotOnly" => {
                    draft.map(scope, "sink.tidb.allOrNothing", true)
                }
                true => draft.differs(scope, "a stream has no end, so it is committed as it comes"),
                false => draft.needless(scope, "rows are committed as they come, exactly once"),
            }
        }
    }
    let is_unchecked = options.or("tidb.sink.skip-check-update-columns", "false");
    if let Some(columns) = options.get("tidb.sink.update-columns") {
        wants.columns = columns.list().into_iter().map(String::from).collect();
        let wide = json!([{"table": table.value, "allowUnsafe": is_unchecked.flag()?}]);
        draft.map(columns, "sink.tidb.wideTables", wide);
        draft.mapped(&is_unchecked, "sink.tidb.wideTables");
    }
    Ok(format!("{}.{}", database.value, table.value))
}
