//! Files as people save them, and as they get them wrong.

#![cfg(test)]

use std::{fs, path::Path};

use serde_json::{Value, json};
use tailrace_input::{DEEPEST_NESTING, Document, Input, LARGEST_FILE, Problem, did_you_mean};

fn documents(bytes: impl AsRef<[u8]>) -> Result<Vec<Document>, Problem> {
    Input::from_bytes("f", bytes.as_ref())?.documents()
}

#[track_caller]
fn values(bytes: impl AsRef<[u8]>) -> Value {
    documents(bytes).unwrap().iter().map(|document| document.value().clone()).collect()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, start: &str, words: &str) {
    let problem = documents(bytes).err().expect("a refusal").to_string();
    assert!(problem.starts_with(start) && problem.contains(words), "{problem}");
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let clean = "a: é😀\nb: |\n  one\n  two\n";
    for mark in ["", "\u{feff}"] {
        for line_end in ["\n", "\r\n", "\r"] {
            let text = format!("{mark}{}", clean.replace('\n', line_end));
            let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
            for bytes in
                [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
            {
                assert_eq!(Input::from_bytes("f", &bytes).unwrap().text(), clean);
            }
        }
    }
    assert_eq!(values("\u{feff}a: 1\n---\n\u{feff}a: 2"), json!([{"a": 1}, {"a": 2}]));
}

#[test]
fn what_is_not_text_is_refused() {
    assert_refused(b"a: 1\nb: caf\xe9\n", "f:2: ", "save the file as UTF-8");
    assert_refused(b"\x1f\x8b\x08\0\0\0", "f: ", "is not text");
    assert_refused(b"\xff\xfe\0\0a\0\0\0", "f: ", "is not text");
}

#[test]
fn a_path_that_cannot_be_read_is_named() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("shop.yaml");
    let refusal = |path: &Path| Input::read(path).err().unwrap().to_string();
    assert!(refusal(directory.path()).ends_with(": is a directory; name the files in it"));
    assert!(refusal(&file).ends_with("shop.yaml: there is no such file"));
    fs::File::create(&file).unwrap().set_len(LARGEST_FILE as u64 + 1).unwrap();
    assert!(refusal(&file).contains("shop.yaml: is larger than the limit of 16 MiB"));
}

#[test]
fn lists_are_flattened_and_empty_documents_passed_over() {
    let text = "---\n# nothing\n---\n{}\n---\nkind: List\nitems: [{kind: A}, {kind: List, items: [{kind: B}]}]
---\nkind: List\nitems:\n---\n{apiVersion: v1, kind: SecretList, items: [{data: 1}]}\n---\n- kind: AllowList\n...\n";
    let secret = json!({"apiVersion": "v1", "kind": "Secret", "data": 1});
    assert_eq!(values(text), json!([{"kind": "A"}, {"kind": "B"}, secret, {"kind": "AllowList"}]));
}

#[test]
fn json_may_have_tabs_escapes_and_several_values() {
    let text =
        "{\n\t\"a\":\t\"\\ud83d\\ude00\\/\",\n\t\"b\":[\n\t\t1\n\t]\n}\n{\n\t\"c\":1}{\"d\":null}";
    assert_eq!(values(text), json!([{"a": "😀/", "b": [1]}, {"c": 1}, {"d": null}]));
    assert_eq!(documents(text).unwrap()[1].line("c"), 8);
}

/// The expected values are what kubectl 1.32 prints.
#[test]
fn scalars_and_merges_are_read_as_kubectl_reads_them() {
    let text = r#"
flags: [on, no, y, N, yEs, Off, "on", ~, Null]
numbers: [0123, 089, 0o17, 0x1F, 0b11, -0x10, 1e3, 1.0, 1., .5, 1_000, +5, -0, !!int "5"]
texts: [1:30, 2026-01-02, 1e400, 1e, _1, inf, !!str 5, !foo 5, !!binary aGk=]
on: 1
base: &base {a: 1, c: 3}
merged: [{a: 2, <<: *base, c: 4}, {<<: [*base, {a: 7, z: 1}]}]
"#;
    let expected = json!([{
        "flags": [true, false, true, false, "yEs", false, "on", null, null],
        "numbers": [83, 89, 15, 31, 3, -16, 1000, 1, 1, 0.5, 1000, 5, 0, 5],
        "texts": ["1:30", "2026-01-02", "1e400", "1e", "_1", "inf", "5", "5", "hi"],
        "true": 1,
        "base": {"a": 1, "c": 3},
        "merged": [{"a": 1, "c": 4}, {"a": 1, "c": 3, "z": 1}],
    }]);
    assert_eq!(values(text), expected);
}

#[test]
fn a_path_has_the_line_of_as_much_of_it_as_exists() {
    let text = "a: 1\n---\nkind: List\nitems:\n- spec:\n    tables:\n    - match: a\n    - match: b
      where:\n        c\n    db: x\n    db.port: 1\n";
    let document = &documents(text).unwrap()[1];
    let paths =
        ["", "spec.tables", "spec.tables[1].where", "spec.tables[1].select", "spec.db.port"];
    assert_eq!(paths.map(|path| document.line(path)), [5, 6, 9, 8, 12]);
    assert_eq!(document.problem("spec.db", "is\nwrong").to_string(), "f:11: is wrong");
}

#[test]
fn a_slip_gets_its_line_and_a_remedy() {
    assert_refused("a:\n\tb: 1\n", "f:2: ", "use spaces");
    assert_refused("a:\n  b: 1\n\tc: 1\n", "f:3: ", "use spaces");
    assert_refused("a:\n\u{a0}\u{a0}b: 1\n", "f:2: ", "no-break spaces");
    assert_refused("a:\u{a0}1\nb: 1\n", "f:1: ", "no-break spaces");
    assert_refused("```yaml\na: 1\n```\n", "f:1: ", "Markdown fence");
    assert_refused("{\n  // why\n  \"a\": 1\n}", "f:2: ", "is a comment");
    assert_refused("a:\n  match: *.orders\n", "f:2: ", "put it in quotes");
    assert_refused("a: 1\nb: \"\\d+\"\n", "f:2: ", "single quotes");
    assert_refused("a:\n    b: 1\n  c: 1\n", "f:3: ", "indent the line");
    assert_refused("a: 1\nb: {{ .Values.b }}\n", "f:2: ", "render it first");
    assert_refused("kind: A\nb: 1\nkind: B\n", "f:3: ", "line 1 already; remove one, or put");
}

#[test]
fn no_problem_quotes_a_value() {
    for value in
        ["\"hunter2\" x", "*hunter2", "!!int hunter2", "@hunter2", "\"\\hunter2\"", "[hunter2"]
    {
        let problem = documents(format!("password: {value}\n")).err().unwrap().to_string();
        assert!(!problem.contains("unter2") && !problem.contains('@'), "{problem}");
    }
}

#[test]
fn nesting_is_limited() {
    let nested = |levels| format!("a: {}{}", "[".repeat(levels - 1), "]".repeat(levels - 1));
    assert!(documents(nested(DEEPEST_NESTING)).is_ok());
    assert_refused(nested(DEEPEST_NESTING + 1), "f:1: ", "limit of 100 levels");
    assert_refused(nested(100_000), "f:1: ", "limit of 100 levels");
    assert_refused("- ".repeat(100_000), "f:1: ", "limit of 100 levels");
    assert_refused("{\"a\":".repeat(100_000), "f:1: ", "limit of 100 levels");
    let chain: String = (1..200).map(|n| format!("- &a{n} [*a{}]\n", n - 1)).collect();
    assert_refused(format!("- &a0 x\n{chain}"), "f:101: ", "limit of 100 levels");
}

#[test]
fn an_alias_bomb_is_refused() {
    let bomb = |seed: &str| {
        let level = |n| format!("- &a{n} [{}]\n", format!("*a{},", n - 1).repeat(10));
        format!("- &a0 {seed}\n{}", (1..30).map(level).collect::<String>())
    };
    assert_refused(bomb("x"), "f:7: ", "limit of 1000000 values");
    assert_refused(bomb(&"x".repeat(10_000)), "f:5: ", "limit of 16 MiB");
    assert_refused("a: &a [*a]", "f:1: ", "inside its own anchor");
}

#[test]
fn a_suggestion_is_close_or_absent() {
    let known = ["host", "port", "SnapshotOnly", "Snapshot", "passwordSecretRef"];
    for (written, meant) in [
        ("prot", Some("port")),
        ("HOST", Some("host")),
        ("snapshot_only", Some("SnapshotOnly")),
        ("snapshoot", Some("Snapshot")),
        ("passwordSecret", Some("passwordSecretRef")),
        ("password", Some("passwordSecretRef")),
        ("hostname", Some("host")),
        ("database", None),
        ("", None),
    ] {
        assert_eq!(did_you_mean(written, known), meant, "{written}");
    }
}
