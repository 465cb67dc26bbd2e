use std::fs;

use secrecy::ExposeSecret;
use serde_json::{Value, json};
use tailrace_crds::SecretKeyRef;
use tailrace_input::Input;

use super::*;

const CLEAN: &str = "\
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: shop
spec:
  source:
    mysql:
      host: db
      port: 3306
      username: cdc
      passwordSecretRef: {name: login, key: password}
  start:
    mode: Latest
  checkpoint:
    interval: 10s
  sink:
    stdout: {}
---
apiVersion: v1
kind: Secret
metadata:
  name: login
stringData:
  password: hunter2
";

/// The manifest in a file, or else the complaints about it, without the file's name.
fn read(bytes: impl AsRef<[u8]>) -> Result<Manifest, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let anonymous = |complaint: String| complaint.replace(file.path().to_str().unwrap(), "f");
    let manifest = Manifest::read(&Files { paths: vec![file.path().to_owned()] })
        .map_err(|problems| anonymous(problems.to_string()))?;
    password(&manifest).map_err(|fault| anonymous(fault.message().into()))?;
    Ok(manifest)
}

fn password(manifest: &Manifest) -> Result<String, Error> {
    let reference = SecretKeyRef { name: "login".into(), key: "password".into() };
    Ok(manifest.secrets.get(&reference)?.expose_secret().into())
}

#[track_caller]
fn edited(old: &str, new: &str) -> String {
    assert!(CLEAN.contains(old), "{old}");
    CLEAN.replacen(old, new, 1)
}

#[test]
fn every_way_to_save_a_manifest_reads_as_the_clean_one() {
    let documents = Input::from_bytes("f", CLEAN.as_bytes()).unwrap().documents().unwrap();
    let items: Vec<Value> = documents.iter().map(|document| document.value().clone()).collect();
    let windows = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let others = "---\n---\nkind: Namespace\n---\njust words\n---\nkind: Secret\nmetadata: {name: other}\ndata: {a: '!'}\n";
    let from_the_cluster = "  name: shop
  namespace: default
  creationTimestamp: 2026-01-02T03:04:05Z
  generation: 2
  resourceVersion: \"812\"
  uid: 6a1f
  finalizers: [tailrace.dev/release]
  annotations: {kubectl.kubernetes.io/last-applied-configuration: '{}'}
  managedFields: [{manager: kubectl, fieldsType: FieldsV1, fieldsV1: {'f:spec': {.: {}}}}]
status: {phase: OfALaterVersion, lagSeconds: 0.2}
";
    let texts = [
        windows.clone(),
        format!("{:#}", json!({"apiVersion": "v1", "kind": "List", "items": items})),
        format!("{:#}\n{}", items[0], items[1]),
        format!("{others}---\n{CLEAN}{others}"),
        edited("  name: shop\n", from_the_cluster),
        edited("stringData:\n  password: hunter2", "data:\n  password: aHVudGVyMg=="),
        edited("stringData:", "data: {password: b2xk}\nstringData:"),
        edited("port: 3306", "port:\n      tls: ~"),
        edited("port: 3306", "port: 3.306e3"),
        edited("  start:", "  suspend: no\n  tables:\n  format: null\n  start:"),
        edited("stdout: {}", "stdout: {}\n    kafka: null"),
    ];
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let clean = read(CLEAN).unwrap();
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        let manifest = read(&bytes).unwrap();
        assert_eq!(manifest.pipeline.spec, clean.pipeline.spec);
        assert_eq!(password(&manifest).unwrap(), "hunter2");
    }
}

#[test]
fn a_slip_gets_one_complaint_with_its_line_and_a_suggestion() {
    let mut wrong = Vec::new();
    for (old, new, line, words) in [
        ("host:", "hots:", 8, "spec.source.mysql.hots: unknown field; did you mean host?"),
        ("username:", "userName:", 10, "did you mean username?"),
        ("spec:", "sepc:", 5, "did you mean spec?"),
        ("  name: shop", "  name: shop\n  namspace: a", 5, "did you mean namespace?"),
        ("mode: Latest", "mode: latest", 13, "did you mean Latest?"),
        ("mode: Latest", "mode: snapshot_only", 13, "did you mean SnapshotOnly?"),
        ("mode: Latest", "mode: off", 13, "must be one of Snapshot, SnapshotOnly, Latest"),
        ("kind: CdcPipeline", "kind: CDCPipline", 2, "kind: did you mean CdcPipeline?"),
        ("kind: CdcPipeline", "Kind: CdcPipeline", 2, "did you mean kind?"),
        ("kind: CdcPipeline\n", "", 1, "write `kind: CdcPipeline`"),
        ("v1alpha1", "v1", 1, "apiVersion: must be tailrace.dev/v1alpha1"),
        ("apiVersion", "apiversion", 1, "did you mean apiVersion?"),
        ("      port", "\tport", 9, "use spaces"),
        ("      port: 3306", "      tables: []", 9, "it belongs under spec"),
        ("    mode: Latest", "  mode: Latest", 13, "it belongs under spec.start"),
        ("    mode: Latest", "    port: 1", 13, "it belongs under spec.source.mysql"),
        ("port: 3306", "port: \"3306\"", 9, "write 3306 without quotes"),
        ("port: 3306", "port: ${PORT}", 9, "variables are not filled in"),
        ("10s", "10", 15, "did you mean 10s?"),
        ("10s", "\"60000\"", 15, "did you mean 60000ms?"),
        ("10s", "2 minutes", 15, "did you mean 2m?"),
        ("10s", "1d", 15, "did you mean 24h?"),
        ("interval: 10s", "volume: {size: 5GB}", 15, "did you mean 5Gi?"),
        ("username: cdc", "username: no", 10, "as true or false; put it in quotes"),
        ("username: cdc", "username: 0123", 10, "as a number; put it in quotes"),
        ("username: cdc", "username: 1e3", 10, "as a number; put it in quotes"),
        ("username: cdc", "username: null", 10, "is required, and has no value"),
        ("host: db", "host: db:3306", 8, "without a scheme or a port"),
        ("  start:", "  suspend: \"true\"\n  start:", 12, "without quotes"),
        ("  start:", "  tables: shop.orders\n  start:", 12, "must be a list"),
        ("stdout: {}", "stdout:", 17, "write `stdout: {}`"),
        ("mode: Latest", "mode: Position", 12, "spec.start.position: is required"),
        ("kind: Secret", "kind: secret", 11, "See f:20: kind: did you mean Secret"),
        ("  name: login", "  name: logn", 11, "See f:22: metadata.name: is logn"),
        (
            "  name: login",
            "  name: login\n  namespace: a",
            11,
            "f:23: metadata.namespace: must be default",
        ),
        (
            "stringData",
            "stringdata",
            11,
            "See f:23: stringdata: unknown field; did you mean stringData",
        ),
        ("  password:", "  pasword:", 11, "It has the key pasword"),
        ("stringData", "data", 24, "plain text goes under stringData"),
        ("hunter2", "123456", 24, "stringData.password: must be text; put it in quotes"),
        ("---\n", "", 18, "put a line of --- between two documents"),
    ] {
        let complaint = read(edited(old, new)).err().unwrap_or_default();
        let is_placed = complaint.starts_with(&format!("f:{line}: "));
        if !is_placed || !complaint.contains(words) || complaint.contains('\n') {
            wrong.push((new, complaint));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn all_faults_are_listed_in_the_order_of_their_lines() {
    let complaints = read(edited("port", "prot").replace("10s", "10")).err().unwrap();
    let lines: Vec<_> = complaints.lines().map(|line| line.split(':').nth(1).unwrap()).collect();
    assert_eq!(lines, ["9", "15"]);
}

#[test]
fn no_complaint_quotes_a_password() {
    let reference = "passwordSecretRef: {name: login, key: password}";
    for (old, new) in [
        ("password: hunter2", "password: \"hunter2\" oops"),
        ("password: hunter2", "password: hunter2\n  password: hunter2"),
        ("password: hunter2", "password: *hunter2"),
        ("password: hunter2", "password: !!int hunter2"),
        ("password: hunter2", "password: [hunter2]"),
        ("password: hunter2", "password:hunter2"),
        ("password: hunter2", "{password:hunter2}"),
        ("password: hunter2", "{hunter2}"),
        ("stringData:\n  password: hunter2", "data: {password: hunter2!}"),
        ("host: db", "host: mysql://cdc:hunter2@db"),
        (reference, "password: hunter2"),
        (reference, "passwordSecretRef: hunter2"),
        (reference, "passwordSecretRef: {password:hunter2}"),
    ] {
        let complaint = read(edited(old, new)).err().expect(new);
        assert!(!complaint.contains("hunter2"), "{complaint}");
    }
}

#[test]
fn exactly_one_pipeline_is_needed() {
    let complaint = |text: &str| read(text).err().unwrap();
    assert_eq!(complaint(""), "f: found 0 documents with `kind: CdcPipeline`; give exactly one");
    assert!(complaint("kind: Pipe\n---\nkind: Job").ends_with("there: Job, Pipe"));
    assert!(complaint("items: []\nkind: list").starts_with("f:2: kind: must be List"));
    assert!(complaint(r#"{"config": {"connector.class": "a"}}"#).contains("`tailrace import`"));
    assert!(complaint(&format!("{CLEAN}---\n{CLEAN}")).starts_with("f:26: found 2 documents"));
}

#[test]
fn a_fault_that_a_source_finds_in_a_field_gets_its_line() {
    let fault = Error::new(Reason::InvalidSpec, "spec.start.mode: is too late");
    let message = read(CLEAN).unwrap().explain(fault).to_string();
    assert!(message.ends_with(":13: spec.start.mode: is too late."), "{message}");
}

#[test]
fn only_a_refused_login_whose_password_ends_in_a_newline_gets_the_hint() {
    let hints = |password: &str, reason| {
        let manifest = read(edited("hunter2", password)).unwrap();
        let message = manifest.explain(Error::new(reason, "no")).to_string();
        assert!(!message.contains("hunter2"));
        message.contains("The key password of the Secret login ends in a newline")
    };
    assert!(hints("|\n    hunter2", Reason::AccessDenied));
    assert!(hints("\"hunter2\\r\\n\"", Reason::AccessDenied));
    assert!(!hints("hunter2", Reason::AccessDenied));
    assert!(!hints("|\n    hunter2", Reason::SourceUnreachable));
}
