use tailrace_mysql_family::apply_vitess_json_diff as apply;

use crate::json::normalize;

const ONE: &str = "CAST(1 as JSON)";

#[track_caller]
fn assert_gives(before: &str, expression: &str, after: &str) {
    assert_eq!(apply(before, expression), Ok(normalize(after).unwrap()), "{expression}");
}

fn insert(path: &str, value: &str) -> String {
    format!("JSON_INSERT(%s, _utf8mb4'{path}', {value})")
}

fn replace(path: &str, value: &str) -> String {
    format!("JSON_REPLACE(%s, _utf8mb4'{path}', {value})")
}

fn remove(path: &str) -> String {
    format!("JSON_REMOVE(%s, _utf8mb4'{path}')")
}

#[test]
fn an_empty_diff_changes_nothing() {
    assert_gives(r#"{"a": 1}"#, "", r#"{"a": 1}"#);
}

#[test]
fn a_bare_null_is_the_whole_document() {
    assert_gives(r#"{"a": 1}"#, "CAST(_utf8mb4'null' as JSON)", "null");
}

#[test]
fn the_innermost_call_comes_first() {
    let expression = "JSON_REPLACE(JSON_INSERT(JSON_REMOVE(%s, _utf8mb4'$.a'), \
        _utf8mb4'$.a', JSON_ARRAY(0)), _utf8mb4'$.a[0]', CAST(1 as JSON))";
    assert_gives(r#"{"a": 5, "bb": "],\""}"#, expression, r#"{"a": [1], "bb": "],\""}"#);
}

#[test]
fn inserting_a_cell_shifts_the_rest_and_stays_within_the_array() {
    for (path, after) in [
        ("$[0]", "[1,7,8]"),
        ("$[1]", "[7,1,8]"),
        ("$[9]", "[7,8,1]"),
        ("$[last]", "[7,1,8]"),
        ("$[last-9]", "[1,7,8]"),
    ] {
        assert_gives("[7, 8]", &insert(path, ONE), after);
    }
}

#[test]
fn an_empty_container_takes_its_first_entry() {
    assert_gives("[[]]", &insert("$[0][3]", ONE), "[[1]]");
    assert_gives("[{}]", &insert("$[0].a", ONE), r#"[{"a": 1}]"#);
}

#[test]
fn any_entry_can_be_removed() {
    for (path, after) in [
        ("$[0]", r#"[{"a":2},3]"#),
        ("$[last-1]", "[1,3]"),
        ("$[2]", r#"[1,{"a":2}]"#),
        ("$[1].a", "[1,{},3]"),
    ] {
        assert_gives(r#"[1, {"a": 2}, 3]"#, &remove(path), after);
    }
}

#[test]
fn a_quoted_member_is_unescaped_as_sql_and_then_as_json() {
    let expression = replace(r#"$."a.\\"\'\\n%s".é"#, ONE);
    assert_gives(r#"{"a.\"'\n%s": {"é": 0}}"#, &expression, r#"{"a.\"'\n%s": {"é": 1}}"#);
}

#[test]
fn values_read_as_they_do_in_a_whole_document() {
    for (sql, json) in [
        (r"CAST(JSON_QUOTE(_utf8mb4'\'\0\Z\\\%\_') as JSON)", r#""'\u0000\u001a\\\\%\\_""#),
        ("CAST(JSON_QUOTE(_utf8mb4'null') as JSON)", r#""null""#),
        ("CAST(_utf8mb4'null' as JSON)", "null"),
        ("CAST(-0 as JSON)", "-0.0"),
        ("CAST(1.2345678901234565e15 as JSON)", "1234567890123456.5"),
        ("CAST(date '2024-02-29' as JSON)", r#""2024-02-29""#),
        ("CAST(time '01:02:03.000000' as JSON)", r#""01:02:03.000000""#),
        ("CAST(timestamp '2024-02-29 01:02:03.120000' as JSON)", r#""2024-02-29 01:02:03.120000""#),
        ("CAST(x'00FF' as JSON)", r#""base64:type252:AP8=""#),
        (
            "JSON_OBJECT(_utf8mb4'aa', JSON_ARRAY(1.50, true, null), _utf8mb4'b', JSON_OBJECT())",
            r#"{"b": {}, "aa": [1.50, true, null]}"#,
        ),
    ] {
        assert_gives("[0]", &replace("$[0]", sql), &format!("[{json}]"));
    }
}

#[test]
fn a_diff_made_for_another_document_is_refused() {
    for expression in [
        replace("$", ONE),
        replace("$.b", ONE),
        replace("$.a[1]", ONE),
        insert("$.a", ONE),
        insert("$.a.b", ONE),
        insert("$[0]", ONE),
        insert("$.a[0][0]", ONE),
        remove("$.a[last-1]"),
        remove("$.b.c"),
    ] {
        assert!(apply(r#"{"a": [0]}"#, &expression).is_err(), "{expression}");
    }
}

#[test]
fn what_is_not_understood_is_refused_without_quoting_it() {
    for expression in [
        "%s".to_owned(),
        "JSON_SET(%s, _utf8mb4'$.secret', 1)".to_owned(),
        remove("$.secret") + "secret",
        remove("$.secret[*]"),
        remove("$**.secret"),
        replace("$.secret", "secret()"),
        replace("$.secret", "CAST(_utf8mb4'1, secret' as JSON)"),
        replace("$.secret", "CAST(x'0' as JSON)"),
        replace("$.secret", &"JSON_ARRAY(".repeat(100_000)),
    ] {
        let error = apply(r#"{"secret": [0]}"#, &expression).unwrap_err();
        assert!(!format!("{error} {error:?}").contains("secret"), "{error}");
    }
}

#[test]
fn a_value_that_vitess_has_damaged_is_refused() {
    for value in ["b'101'", "time ''", "date '-0001-11-30'"] {
        assert!(apply("[0]", &replace("$[0]", &format!("CAST({value} as JSON)"))).is_err());
    }
}

#[test]
fn an_update_may_hold_any_number_of_diffs() {
    let calls = "JSON_REPLACE(".repeat(20_000);
    let arguments = format!(", _utf8mb4'$[0]', {ONE})").repeat(20_000);
    assert_gives("[0]", &format!("{calls}%s{arguments}"), "[1]");
}

#[test]
fn damaged_expressions_never_panic() {
    let expression = r#"JSON_REMOVE(JSON_INSERT(%s, _utf8mb4'$."é"[1]', JSON_ARRAY(x'0a', -1e5, _utf8mb4'\n')), _utf8mb4'$.é[last-1][0]')"#;
    assert!(apply(r#"{"é": [[1], [2]]}"#, expression).is_ok());
    crate::damaged(expression).for_each(|text| _ = apply(r#"{"é": [[1], [2]]}"#, &text));
}
