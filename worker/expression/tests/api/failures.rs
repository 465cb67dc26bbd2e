//! What stops at a row. Whole messages are compared, which shows that they hold no value.

use crate::orders::{admits, evaluate};

#[track_caller]
fn assert_failures(cases: &[(&str, &str, usize)]) {
    for (expression, problem, column) in cases {
        let failure = evaluate(expression).expect_err(expression);
        assert_eq!(
            failure.cause(),
            format!("{problem} at line 1, column {column}"),
            "{expression}"
        );
        assert!(!failure.remedy().is_empty() && !failure.remedy().ends_with('.'));
    }
}

#[test]
fn overflow_is_a_failure() {
    let large = format!("CAST(id AS DECIMAL(65, 30)) * 1{:030}", 0);
    assert_failures(&[
        ("id * id", "the result of * is out of range", 4),
        ("stock - 6", "the result of - is out of range", 7),
        ("ABS(-9223372036854775808)", "the result of ABS is out of range", 1),
        ("-9223372036854775808 DIV -1", "the result of DIV is out of range", 22),
        ("1e308 * id", "the result of * is out of range", 7),
        (&format!("{} + 1", "9".repeat(65)), "the result of + is out of range", 67),
        (&large, "the result of `result` is out of range", large.len() + 5),
        ("due + INTERVAL 8000 YEAR", "the result of INTERVAL is out of range", 5),
        ("due - INTERVAL id WEEK", "the result of INTERVAL is out of range", 5),
        ("UNIX_TIMESTAMP('1969-12-31')", "the result of UNIX_TIMESTAMP is out of range", 1),
    ]);
}

#[test]
fn a_cast_never_wraps_clamps_or_cuts_short() {
    const MISFIT: &str = "CAST met a value that does not fit its type";
    assert_failures(&[
        ("CAST(-id AS UNSIGNED)", MISFIT, 1),
        ("CAST(18446744073709551615 AS SIGNED)", MISFIT, 1),
        ("CAST(total AS DECIMAL(3, 2))", MISFIT, 1),
        ("CAST(email AS CHAR(3))", MISFIT, 1),
        ("CAST(1e39 AS FLOAT)", MISFIT, 1),
        ("CAST('1e999999999' AS DECIMAL)", MISFIT, 1),
        ("CAST('9999-12-31 23:59:59.5' AS DATETIME)", MISFIT, 1),
        ("CAST(email AS SIGNED)", "CAST met a value that is not a number", 1),
        ("CAST('inf' AS DOUBLE)", "CAST met a value that is not a number", 1),
        ("CAST('1.5' AS SIGNED)", "CAST met a value that is not an integer", 1),
        ("CAST(email AS DATE)", "CAST met a value that is not a date", 1),
        ("CAST(email AS TIME)", "CAST met a value that is not a time", 1),
        ("CAST(token AS CHAR)", "CAST met a value that is not UTF-8", 1),
        ("email->'$.a'", "-> met a value that is not JSON", 1),
        ("UNHEX(email)", "UNHEX met a value that is not hexadecimal", 1),
        ("BIN_TO_UUID(token)", "BIN_TO_UUID met a value that is not 16 bytes long", 1),
    ]);
}

#[test]
fn a_value_that_the_log_left_out_is_not_taken_for_null() {
    assert_failures(&[("COALESCE(body, '')", "the log left out the value of `body`", 10)]);
    let failure = admits("body IS NULL").unwrap().unwrap_err();
    let setting = "binlog_row_image or REPLICA IDENTITY set to FULL";
    assert!(failure.remedy().contains(setting), "{failure}");
}

#[test]
fn a_result_may_have_64_mib_and_no_more() {
    const MIB: &str = "REPEAT(REPEAT('a', 1024), 1024)";
    assert_eq!(evaluate(&format!("LENGTH(REPEAT({MIB}, 64))")).unwrap(), "Int(67108864)");
    assert_failures(&[
        (&format!("CONCAT(REPEAT({MIB}, 64), 'a')"), "the result of CONCAT is over 64 MiB", 1),
        (&format!("REPLACE({MIB}, 'a', SHA2('', 512))"), "the result of REPLACE is over 64 MiB", 1),
        ("REPEAT(email, 18446744073709551615)", "the result of REPEAT is over 64 MiB", 1),
        ("LPAD(email, id, 'é')", "the result of LPAD is over 64 MiB", 1),
    ]);
}

#[test]
fn the_steps_of_an_expression_share_a_limit() {
    let step = "LENGTH(REPEAT(REPEAT('a', 8000), 8000))";
    let column = (step.len() + 1) * 4 + 8;
    assert_failures(&[(&[step; 5].join("+"), "the steps up to REPEAT need over 256 MiB", column)]);
}
