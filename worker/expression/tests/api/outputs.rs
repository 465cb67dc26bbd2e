//! The columns of a select.

use tailrace_core::{Column, ColumnType, ColumnType::*};
use tailrace_expression::{Filter, Predicate, Projection, Scratch, Select};

use crate::orders::{bind, project, schema};

fn names(projection: &Projection) -> Vec<&str> {
    projection.outputs().iter().map(|output| &*output.column.name).collect()
}

#[test]
fn a_star_copies_every_column() {
    let outputs = bind("*").unwrap().outputs().to_vec();
    assert_eq!(Vec::from_iter(outputs.iter().map(|it| it.column.clone())), schema().columns);
    assert!(
        outputs
            .iter()
            .enumerate()
            .all(|(at, it)| it.copy_of == Some(at) && !it.column.declared.varies)
    );
}

#[test]
fn a_column_that_is_left_out_can_be_replaced() {
    let projection = bind("* except (EMAIL, `doc`), UPPER(email) AS email").unwrap();
    let names = names(&projection);
    assert_eq!((names.len(), &names[..2], names[14]), (15, &["id", "total"][..], "email"));
    assert!(!names.contains(&"doc"));
    assert_eq!(project(&projection).unwrap()[14], r#"Text("ANN@EXAMPLE.COM")"#);
}

#[test]
fn a_bare_column_keeps_its_definition_and_an_unavailable_value() {
    let mut table = schema();
    table.columns[7].declared.type_name = Some("LONGTEXT");
    let projection = Select::parse("STATUS, (body) AS `a``b`").unwrap().bind(&table).unwrap();

    assert_eq!(names(&projection), ["Status", "a`b"]);
    assert_eq!(projection.outputs()[1].copy_of, Some(7));
    assert_eq!(projection.outputs()[1].column.declared, table.columns[7].declared);
    assert_eq!(project(&projection).unwrap(), [r#"Text("paid")"#, "Unavailable"]);
}

#[test]
fn types_and_nullability_are_inferred() {
    let signed = |bits| Integer { bits, unsigned: false };
    let cases: &[(&str, ColumnType, bool)] = &[
        ("total * quantity", Decimal { precision: 20, scale: 2 }, true),
        ("total / 4", Decimal { precision: 14, scale: 6 }, false),
        ("total / id", Decimal { precision: 14, scale: 6 }, true),
        ("id + 1", signed(64), false),
        ("stock + 1", signed(64), false),
        ("stock * stock", Integer { bits: 64, unsigned: true }, false),
        ("YEAR(due)", signed(32), false),
        ("weight * 2", Double, false),
        ("IF(paid, weight, NULL)", Float, true),
        ("total > 0", Boolean, false),
        ("quantity > 0", Boolean, true),
        ("place IS NULL", Boolean, false),
        ("COALESCE(note, status)", Text, false),
        ("CASE WHEN paid THEN email END", Text, true),
        ("NULL", Text, true),
        ("CONCAT(email, token)", Bytes, false),
        ("due + INTERVAL 1 DAY", Date, false),
        ("due + INTERVAL 1 HOUR", DateTime { digits: 0 }, false),
        ("COALESCE(placed, __commit_time__)", Timestamp { digits: 6 }, false),
        ("doc->'$.n'", Json, true),
        ("IF(paid, place, NULL)", Geometry { point: true }, true),
    ];
    for (expression, kind, nullable) in cases {
        let projection = bind(&format!("{expression} AS x")).unwrap();
        let mut expected = Column::new("x", *kind, *nullable);
        expected.declared.varies = expression.contains("__commit_time__");
        assert_eq!(projection.outputs()[0].column, expected, "{expression}");
        assert_eq!(projection.outputs()[0].copy_of, None);
    }
}

#[test]
fn metadata_are_columns_and_two_of_them_vary() {
    let select = "__database_name__, __TABLE_NAME__, __shard__, DATE(__commit_time__) AS day, \
                  __commit_time__";
    let projection = bind(select).unwrap();
    let each = |test: fn(&tailrace_expression::Output) -> bool| {
        Vec::from_iter(projection.outputs().iter().map(test))
    };

    assert_eq!(names(&projection)[1], "__table_name__");
    assert_eq!(each(|output| output.column.declared.varies), [false, false, true, true, true]);
    assert_eq!(each(|output| output.column.nullable), [false, false, true, false, false]);
    assert_eq!(
        project(&projection).unwrap(),
        [r#"Text("shop")"#, r#"Text("orders")"#, r#"Text("-80")"#, "Int(0)", "Int(9000001)"]
    );
}

#[test]
fn a_real_column_wins_over_metadata() {
    let mut table = schema();
    table.columns[1].name = "__shard__".into();
    let projection = Select::parse("LEFT(__shard__, 3) AS x").unwrap().bind(&table).unwrap();

    assert!(!projection.outputs()[0].column.declared.varies);
    assert_eq!(project(&projection).unwrap(), [r#"Text("ann")"#]);
    assert!(Filter::parse("__shard__ = ''").unwrap().bind(&table).is_ok());
}

#[test]
fn columns_that_differ_only_in_case_need_their_exact_names() {
    let mut table = schema();
    table.columns[1].name = "STATUS".into();
    let bind = |select| Select::parse(select).unwrap().bind(&table);

    assert_eq!(bind("*").unwrap().outputs().len(), table.columns.len());
    assert_eq!(bind("Status").unwrap().outputs()[0].copy_of, Some(5));
    assert_eq!(
        bind("status").unwrap_err().cause(),
        "`status` could be more than one column at line 1, column 1"
    );
}

const _: fn() = || {
    fn shared<T: Send + Sync>() {}
    fn sent<T: Send>() {}
    shared::<(Select, Filter, Projection, Predicate)>();
    sent::<Scratch>();
};
