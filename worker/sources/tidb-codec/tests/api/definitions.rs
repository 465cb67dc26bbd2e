//! What is taken from the JSON of a table.

use serde_json::json;
use tailrace_core::TableName;
use tailrace_mysql_family::{Dialect, Flavor, TableDefinition, Version};
use tailrace_mysql_schema::Table;
use tailrace_tidb_codec::{RowDecoder, TableInfo};

use crate::{decoder, encoder::*, parse};

/// What the snapshot makes of a `SHOW CREATE TABLE`.
pub fn shown(body: &str) -> TableDefinition {
    let dialect =
        Dialect { flavor: Flavor::MySql, version: Version(8, 0, 11), lower_case_names: false };
    let statement = format!("CREATE TABLE `t` ({body}) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4");
    Table::from_create(&statement, dialect).expect("TiDB could print it").definition()
}

#[test]
fn a_declared_default_is_the_one_that_the_snapshot_reads() {
    let is = |default: &str| json!({"default": default});
    for (declared, field, stored) in [
        ("int(11) DEFAULT '-5'", int(), is("-5")),
        ("int(11) DEFAULT NULL", int(), json!({"origin_default": "5"})),
        ("int(11) NOT NULL", flagged(int(), NOT_NULL | 4096), is("5")),
        ("int(11) NOT NULL AUTO_INCREMENT", flagged(int(), 512), json!({})),
        ("tinyint(1) unsigned DEFAULT '1'", flagged(field(1, 1, 0), UNSIGNED), is("1")),
        ("decimal(5,2) DEFAULT '1.5'", field(246, 5, 2), is("1.5")),
        (
            "bit(9) DEFAULT b'111111111'",
            field(16, 9, 0),
            json!({"default": "?", "default_bit": "Af8="}),
        ),
        (
            "timestamp(3) NULL DEFAULT CURRENT_TIMESTAMP(3)",
            field(7, 23, 3),
            is("CURRENT_TIMESTAMP"),
        ),
        (
            "timestamp NULL DEFAULT '2024-01-02 03:04:05'",
            field(7, 19, 0),
            is("2024-01-02 03:04:05"),
        ),
        ("date DEFAULT (CURRENT_DATE)", field(10, 10, 0), is("CURRENT_DATE")),
        (r"binary(2) DEFAULT 'a\0'", field(254, 2, 0), is("a\0")),
        ("set('a','b') DEFAULT 'a,b'", labelled(248, &["a", "b"]), is("a,b")),
        (
            "varchar(36) DEFAULT (uuid())",
            text(15, 36, "utf8mb4_bin"),
            json!({"default": "uuid()", "default_is_expr": true}),
        ),
    ] {
        let expected = shown(&format!("`c1` {declared}")).schema(TableName::new("d", "t"));
        assert_eq!(**decoder(&alter(table([field]), 0, stored)).schema(), expected, "{declared}");
    }
}

#[test]
fn only_public_visible_and_stored_columns_are_delivered() {
    let mut table = table(vec![int(); 6]);
    for (offset, changes) in [
        (0, json!({"state": 2})),
        (1, json!({"generated_expr_string": "1", "hidden": true})),
        (2, json!({"generated_expr_string": "1"})),
        (3, json!({"generated_expr_string": "1", "generated_stored": true})),
    ] {
        table = alter(table, offset, changes);
    }
    table["index_info"] = json!([with(unique(&[(5, -1), (3, -1)]), json!({"is_primary": true}))]);
    let decoder = decoder(&table);
    let names = Vec::from_iter(decoder.schema().columns.iter().map(|column| &*column.name));
    assert_eq!((names, &decoder.schema().key[..]), (vec!["c4", "c5", "c6"], &[2, 0][..]));
    assert_eq!(parse(&table).virtual_columns(), ["c3"]);
}

#[test]
fn without_a_primary_key_the_first_unique_key_that_identifies_every_row_serves() {
    let required = flagged(field(15, 9, 0), NOT_NULL);
    let table = table([int(), required.clone(), required.clone(), required]);
    let table = alter(table, 3, json!({"generated_expr_string": "1"}));
    let mut indexes = vec![
        unique(&[(1, -1), (0, -1)]),
        unique(&[(1, 3)]),
        unique(&[(3, -1)]),
        with(unique(&[(1, -1)]), json!({"is_unique": false})),
        with(unique(&[(1, -1)]), json!({"state": 3})),
        with(unique(&[(1, -1)]), json!({"condition_expr_string": "c1 > 0"})),
    ];
    let key = |indexes: &[_]| {
        decoder(&with(table.clone(), json!({"index_info": indexes}))).schema().key.clone()
    };
    assert!(key(&indexes).is_empty());
    indexes.extend([unique(&[(2, -1)]), unique(&[(1, -1)])]);
    assert_eq!(key(&indexes), [2]);
}

#[test]
fn an_unknown_type_fails_only_the_decoder() {
    for field in [field(255, -1, 0), field(16, 65, 0), text(15, 9, "klingon_bin")] {
        let table = parse(&table([int(), field]));
        assert_eq!((table.name(), table.holds_rows()), ("Orders", true));
        let fault = RowDecoder::new(TableName::new("d", "t"), &table).unwrap_err();
        assert!(fault.to_string().starts_with("column \"c2\" has a type that is not known"));
    }
    assert!(TableInfo::parse(b"{}").is_err());
}

#[test]
fn only_a_public_lasting_table_holds_rows() {
    for changes in [
        json!({"state": 2}),
        json!({"view": {"view_select": "SELECT 1"}}),
        json!({"sequence": {}, "cols": null}),
        json!({"temp_table_type": 1}),
    ] {
        assert!(!parse(&with(table([int()]), changes)).holds_rows());
    }
}

#[test]
fn a_step_that_no_query_can_see_makes_an_equal_version() {
    let adding = alter(table([int(), field(255, -1, 0)]), 1, json!({"state": 1}));
    assert_eq!(parse(&with(adding, json!({"comment": "new"}))), parse(&table([int()])));
}
