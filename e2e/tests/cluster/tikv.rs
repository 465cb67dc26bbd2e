//! A pipeline that streams from the simulator of TiKV.

use serde_json::{Value, json};
use tailrace_crds::{Delivery, Phase};
use tailrace_e2e::{Namespace, Operator, Pipeline, eventually};
use tailrace_tests::{Bed, Tikv, replay, setting};
use tailrace_tikv_simulator::{Change, Column, ColumnType, Options, Table, row};

const TABLES: usize = 6;

#[test]
fn the_tso_advances_in_status_over_several_workers_and_the_safe_point_goes_with_the_pipeline() {
    let (operator, tikv) = (Operator::shared(), Tikv::simulated(Options::default()));
    let (namespace, cluster) = (Namespace::new(&operator, "tikv"), tikv.simulator());
    let create = |number| {
        let table =
            Table::new(tikv.name(&format!("t{number}")), [Column::new("id", ColumnType::BigInt)]);
        tikv.create(table.clustered(&["id"]))
    };
    let tables = Vec::from_iter((0..TABLES).map(create));
    let write = |id: i64| {
        tikv.commit(tables.iter().map(|it| Change::Insert(it.clone(), row([("id", id.into())]))));
        tikv.now()
    };
    write(1);
    namespace.apply(&tikv.tidb.manifest());
    let spec = json!({
        "source": {"tidb": {"catalogRef": {"name": "prod"}}},
        "sink": {"kafka": {"bootstrapServers": [setting("KAFKA")]}},
        "checkpoint": {"interval": "1s"},
        "workers": 2,
    });
    let pipeline = Pipeline::apply(&namespace, "shop", &spec);
    let passes = |tso: u64| {
        pipeline.shows("a later TSO", |status| {
            let position = status.0.position.as_ref().map(|text| text.parse::<u64>().unwrap());
            position >= Some(tso) && status.is("Ready") && status.0.lag_seconds == Some(0.0)
        })
    };

    let first = passes(tikv.now()).0;
    assert_eq!(
        (first.phase, first.delivery),
        (Some(Phase::Streaming), Some(Delivery::ExactlyOnce))
    );
    passes(write(2));
    pipeline.scale(3);
    write(3);
    pipeline.shows("three workers", |status| status.0.replicas == Some(3) && status.is("Ready"));
    passes(write(4));
    for table in &tables {
        let records =
            Bed::shared().kafka().read(&format!("shop.{}.{}", table.database, table.table));
        assert_eq!(replay(&records), tikv.rows(table));
    }

    pipeline.suspend();
    cluster.expire_service_safe_points();
    cluster.collect_garbage();
    pipeline.change(json!({"suspend": false}));
    pipeline.shows("the remedy", |status| {
        status.is("Stalled") && status.says().contains("offsets reset")
    });
    pipeline.change(json!({"resetOffsets": {"token": "1", "to": "Start"}}));
    passes(write(5));

    assert_eq!(cluster.service_safe_points().len(), 1);
    assert_eq!(namespace.get("job/shop-releaser")["spec"]["suspend"], true);
    namespace.kubectl("delete --cascade=foreground tidbcatalog/prod cdc/shop").run();
    eventually(90, "the releaser has run", || {
        match namespace.get("job/shop-releaser")["status"].take() {
            status if status["succeeded"] == 1 => Ok(()),
            status => Err(Value::to_string(&status)),
        }
    });
    assert!(cluster.service_safe_points().is_empty());
}
