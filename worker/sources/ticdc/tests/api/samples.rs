//! The messages that TiBigData and TiCDC's Java example test their decoders with.

use std::{fs, path::Path};

use tailrace_source_ticdc::Protocol::{Craft, OpenProtocol};

use crate::{exercise::framed, told};

const FOLDER: &str = "../../../../shared/data";

/// A reader of the files in a folder, unless that is absent.
fn folder(name: &str) -> Option<impl Fn(&str) -> Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(FOLDER).join(name);
    if !folder.exists() {
        println!("skipped: {} is absent", folder.display());
        return None;
    }
    Some(move |file: &str| fs::read(folder.join(file)).unwrap())
}

#[test]
fn the_open_protocol_of_ticdcs_example_is_read() {
    let Some(read) = folder("ticdc-open-protocol") else { return };
    let events = |kind, n| {
        let [key, value] = ["key", "value"].map(|part| read(&format!("{part}/{kind}_{part}_{n}")));
        told(OpenProtocol, &key, &value)
    };
    assert_eq!(events("row", 0), ["1 a.b insert col1=aa"]);
    assert_eq!(events("row", 1)[2..], ["3 a.b insert col1=bb", "4 a.c insert col1=cc"]);
    assert_eq!(events("ddl", 0), ["1 a.b create table a"]);
    assert_eq!(events("ddl", 1)[2], "3 a.b create table c");
    assert_eq!(events("rts", 0), ["1 . Watermark"]);
    assert_eq!(events("rts", 1).len(), 3);
    assert!(["row", "ddl", "rts"].iter().all(|kind| events(kind, 2).is_empty()));
}

#[test]
fn the_open_protocol_of_tibigdata_is_read() {
    let Some(read) = folder("tibigdata-messages/json") else { return };
    let events = |name: &str| {
        told(OpenProtocol, &read(&format!("key/{name}")), &read(&format!("value/{name}")))
    };
    assert_eq!(events("ddl_0"), ["423497695015731209 a. create database a;"]);
    let counts = ["ddl_1", "ddl_2", "row_0", "row_1", "row_2", "rts_0", "rts_1", "rts_2"];
    assert_eq!(counts.map(|name| events(name).len()), [4, 0, 1, 4, 0, 1, 3, 0]);

    let (key, value) = framed(br#"{"ts":1,"t":1}"#, &read("row.json"));
    let row = told(OpenProtocol, &key, &value).concat();
    for cells in
        ["c4=153.123 ", "c6=NULL c7=1973-12-30 15:30:00 ", "c16=81 ", "c24=测试text ", "c26=测试 "]
    {
        assert!(row.contains(cells), "{row}");
    }
}

#[test]
fn the_craft_of_tibigdata_is_read() {
    let Some(read) = folder("tibigdata-messages/craft/value") else { return };
    let mut latest = 0_u64;
    for (names, expected) in [
        ("rts_0 rts_1 rts_2", ". Watermark"),
        ("ddl_0", "a. create database a;"),
        ("ddl_1", "a. drop database a;"),
        ("ddl_2", "a. create database a;"),
        ("ddl_3", "a.c create table c(id int primary key);"),
        ("row_0 row_1 row_2", "test.test insert null=NULL"),
    ] {
        for name in names.split(' ') {
            let events = told(Craft, &[], &read(name)).join("\n");
            let (tso, event) = events.split_once(' ').unwrap();
            assert_eq!(event, expected);
            assert!(std::mem::replace(&mut latest, tso.parse().unwrap()) < latest, "{name}");
        }
    }
}
