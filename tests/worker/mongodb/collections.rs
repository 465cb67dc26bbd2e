//! Choosing collections, and their drops and renames.

use serde_json::json;
use tailrace_tests::{
    Pipeline,
    mongodb::{Database, Deployment, doc, outline},
};

use super::{database, news, state};

/// Pipelines of `t` whose streams are on the collection, the database and the deployment.
fn at_each_width(database: &Database) -> [Pipeline; 3] {
    let name = database.qualified("t");
    [None, Some(database.qualified("absent")), Some("absent.absent".into())].map(|other| {
        let rules =
            [Some(name.clone()), other].into_iter().flatten().map(|it| json!({"match": it}));
        let mut pipeline = database.deployment.pipeline();
        pipeline.set("spec.tables", Vec::from_iter(rules)).copy_in_chunks_of(10).catch_up();
        pipeline
    })
}

#[test]
fn a_drop_or_a_rename_empties_the_collection_and_the_stream_goes_on() {
    Deployment::each_database(|database| {
        let pipelines = at_each_width(database.create("t"));
        let all_deliver = |expected| pipelines.iter().for_each(|it| assert_eq!(news(it), expected));
        database.insert("t", [1]).run(doc! {"drop": "t"});
        database.insert("t", [2]).rename("t", "away").insert("away", [3]);
        all_deliver("t c 1, t t, t c 2, t t");
        database.insert("t", [4]).run(doc! {"dropDatabase": 1});
        all_deliver("t c 4, t t");
        database.insert("t", [5]);
        all_deliver("t c 5");
    });
}

#[test]
fn a_collection_that_is_renamed_to_a_captured_name_is_copied() {
    Deployment::each_database(|database| {
        let pipelines = at_each_width(database.create("t").insert("t", [1]));
        database.create("new").insert("new", [2]).rename("new", "t").insert("t", [3]);
        pipelines.iter().for_each(|it| assert_eq!(news(it), "t t, t r 2, t r 3"));
    });
}

#[test]
fn a_pipeline_that_takes_no_snapshot_says_that_it_lacks_what_a_rename_brought() {
    let database = database();
    let pipeline = database.insert("new", [1]).started(&["t"]);
    database.rename("new", "t");
    assert_eq!(news(&pipeline), "");
    assert_eq!(
        state(&pipeline)["caveats"][1],
        json!({"replaced": {"database": database.name, "table": "t"}})
    );
}

#[test]
fn the_servers_working_collections_and_views_are_passed_over() {
    Deployment::each_database(|database| {
        database.create("t").insert("t", [1]).run(doc! {"create": "view", "viewOn": "t"});
        let mut pipeline = database.pipeline(&["*"]);
        let exit = pipeline.copy_in_chunks_of(10).catch_up().expect_code(0, &["view is a view"]);
        assert_eq!(outline(&exit.records()), "t r 1");
        database.run(doc! {"aggregate": "t", "pipeline": [{"$out": "report"}], "cursor": {}});
        database.run(doc! {"create": "another", "viewOn": "t"});
        assert_eq!(news(&pipeline), "report t, report r 1");
    });
}

#[test]
fn a_collection_is_copied_when_it_is_selected_and_emptied_first_when_it_is_selected_again() {
    Deployment::each_database(|database| {
        let mut pipeline = database.insert("a", [1]).insert("b", [1]).pipeline(&["a"]);
        assert_eq!(news(pipeline.copy_in_chunks_of(10)), "a r 1");
        // The token is now that of an event which the next stream leaves out.
        database.insert("a", [2]);
        assert_eq!(news(&pipeline), "a c 2");
        database.insert("b", [2]).insert("a", [3]);
        assert_eq!(news(pipeline.set("spec.tables", database.rules(&["b"]))), "b r 1, b r 2");
        database.insert("b", [3]).delete("a", 1);
        pipeline.set("spec.tables", database.rules(&["*"]));
        assert_eq!(news(&pipeline), "b c 3, a t, a r 2, a r 3");
    });
}

#[test]
fn a_patterns_punctuation_is_plain_text_and_rules_exclude_and_route() {
    let database = database();
    let mut pipeline = database.deployment.pipeline();
    let rule = json!({
        "match": format!("{}*.(a+)[*", database.name),
        "exclude": [database.qualified("*old")],
        "route": {"topic": "all.routed", "merge": true},
    });
    pipeline.set("spec.tables", json!([rule])).catch_up();
    for (id, name) in (1..).zip(["(a+)[", "aa[", "(a+)[.é", "(a+)[old"]) {
        database.create(name).insert(name, [id]);
    }
    database.update("(a+)[", 1, doc! {"$set": {"n": 1}});
    let records = pipeline.catch_up().records();
    assert_eq!(outline(&records), "routed c 1, routed c 3, routed u 1");
    assert_eq!(records[1].value["source"]["collection"], "(a+)[.é");
    assert_eq!(records[2].value["updateDescription"]["updatedFields"], r#"{"n": 1}"#);
}
