//! Lists, keys and routers, judged by what the worker makes of the rules.

use serde_json::{Value, json};
use tailrace_core::{Narrowing, TableName, TablePattern};

use crate::{Imported, MYSQL, mysql, refusal};

/// The rules that capture `database.table`.
fn rules_of(imported: &Imported, name: &str) -> Vec<Value> {
    let (database, table) = name.split_once('.').unwrap();
    let captures = |rule: &&Value| {
        let text = |field: &str| rule[field].as_str().map(str::to_owned);
        let by = Narrowing {
            regex: text("matchRegex"),
            exclude: Vec::new(),
            exclude_regex: text("excludeRegex"),
        };
        let pattern = TablePattern::narrowed(text("match").unwrap_or("*.*".into()), by).unwrap();
        pattern.matches(&TableName::new(database, table))
    };
    imported.spec()["tables"].as_array().unwrap().iter().filter(captures).cloned().collect()
}

#[test]
fn lists_are_anchored_ignore_case_and_all_apply() {
    let names = [
        "shop.orders",
        "Shop.ORDERS",
        "shop.orders_old",
        "shop.tmp1",
        "shop2.orders",
        "crm.orders",
    ];
    for (options, expected) in [
        ("table.include.list=SHOP.orders", &[0, 1][..]),
        ("database.include.list=shop|crm", &[0, 1, 2, 3, 5]),
        ("database.exclude.list=^shop$", &[4, 5]),
        (r"table.exclude.list=.*_old,shop\\.tmp\\d{1,3}", &[0, 1, 4, 5]),
        ("database.include.list=crm,shop2\ntable.include.list=.*[.]orders", &[4, 5]),
        ("database.exclude.list=crm\ntable.include.list=(shop2|crm).orders", &[4]),
    ] {
        let imported = mysql(options);
        let captured =
            (0..names.len()).filter(|index| !rules_of(&imported, names[*index]).is_empty());
        assert_eq!(Vec::from_iter(captured), expected, "{options}");
    }
}

#[test]
fn lists_that_leave_no_table_or_look_ahead_are_refused() {
    let problem = refusal(&format!("{MYSQL}database.include.list=a\ntable.include.list=b.c"));
    assert!(problem.starts_with("file:7: table.include.list: no table passes"), "{problem}");
    assert!(refusal(&format!("{MYSQL}table.include.list=(?!a).*")).contains("without look-around"));
}

#[test]
fn columns_and_keys_shape_a_captured_table_and_capture_no_other() {
    let imported = mysql(
        "database.include.list=shop\ncolumn.exclude.list=shop.users.(pin|hash),crm.users.pin\n\
         column.mask.with.3.chars=shop.Users.email\nmessage.key.columns=shop.users:org,id",
    );
    let shaped = &rules_of(&imported, "shop.users")[1];
    assert_eq!(shaped["select"], "* EXCEPT (`pin`, `hash`, `email`), '***' AS `email`");
    assert_eq!(shaped["key"], json!(["org", "id"]));
    assert!(rules_of(&imported, "crm.users").is_empty() && imported.0.is_faithful);
}

#[test]
fn a_column_that_cannot_be_hidden_as_debezium_hides_it_suspends_the_pipeline() {
    assert_eq!(mysql("column.exclude.list=.*[.]password").spec()["suspend"], true);
    let hashed = mysql("column.mask.hash.v2.SHA-256.with.salt.s=shop.users.email");
    assert_eq!(rules_of(&hashed, "shop.users")[1]["select"], "* EXCEPT (`email`)");
    assert_eq!(hashed.spec()["suspend"], true);
}

fn routed(lists: &str, regex: &str, replacement: &str) -> Imported {
    mysql(&format!(
        "{lists}\ninclude.schema.changes=false\nvalue.converter.schemas.enable=false\ntransforms=r\n\
         transforms.r.type=RegexRouter\ntransforms.r.regex={regex}\ntransforms.r.replacement={replacement}"
    ))
}

#[test]
fn a_router_becomes_the_one_route_of_each_table() {
    let (last, shards) = ("([^.]+)[.]([^.]+)[.]([^.]+)", "(.*)orders_[0-9]+");
    for (lists, regex, replacement, table, route) in [
        ("", last, "$3", "a.b", json!({"topic": "{table}", "merge": true})),
        ("", "(.*)", "x.$1_v2", "a.b", json!({"topic": "x.shop.{database}.{table}_v2"})),
        (
            "database.include.list=a",
            "shop.a.(.*)",
            "cdc.$1",
            "a.b",
            json!({"topic": "cdc.{table}"}),
        ),
        (
            "table.include.list=a.b.*,a.bc,a.*",
            last,
            "$2-$3",
            "a.bc",
            json!({"topic": "{database}-{table}"}),
        ),
        (
            "table.include.list=a.orders_[0-9]+",
            shards,
            "$1all",
            "a.orders_1",
            json!({"topic": "shop.{database}.all", "merge": true}),
        ),
        (
            "table.include.list=a.orders_(1|2),a.b",
            shards,
            "all",
            "a.orders_1",
            json!({"topic": "all", "merge": true}),
        ),
    ] {
        let imported = routed(lists, regex, replacement);
        let routes =
            Vec::from_iter(rules_of(&imported, table).iter().map(|rule| rule["route"].clone()));
        assert_eq!(routes, [route], "{lists} {regex}");
        assert!(imported.0.is_faithful, "{}", imported.0.report);
    }
}

#[test]
fn a_router_that_no_template_can_follow_suspends_the_pipeline() {
    for (lists, regex) in
        [("", "shop.a.(.*)"), ("database.include.list=a", "(.*)orders_[0-9]+"), ("", "(.*)_.*")]
    {
        assert_eq!(
            routed(lists, regex, "$1").verdict("transforms.r.type"),
            "UNSUPPORTED",
            "{regex}"
        );
    }
}
