//! Random columns and values, of each type that the Java client can encode.

use fastrand::Rng;
use serde_json::{Value as Json, json};

/// A value as the Java client takes it, and as a query prints it.
pub struct Cell {
    pub given: String,
    pub printed: Vec<u8>,
}

pub struct Column {
    pub declared: String,
    pub field: Json,
    pub cell: Cell,
}

pub const KINDS: usize = 17;
const UNSIGNED: u32 = 32;

fn column(declared: &str, (code, length, scale): (u8, i64, i64), cell: Cell) -> Column {
    let field = json!({"Tp": code, "Flag": 0, "Flen": length, "Decimal": scale,
        "Charset": "binary", "Collate": "binary", "Elems": null});
    Column { declared: declared.into(), field, cell }
}

fn plain(text: impl ToString) -> Cell {
    Cell { given: text.to_string(), printed: text.to_string().into() }
}

fn string(bytes: Vec<u8>) -> Cell {
    Cell { given: bytes.iter().map(|byte| format!("{byte:02x}")).collect(), printed: bytes }
}

fn in_utf8(mut column: Column) -> Column {
    column.field["Charset"] = json!("utf8mb4");
    column.field["Collate"] = json!("utf8mb4_bin");
    column
}

/// The first five kinds are the integers.
pub fn draw(rng: &mut Rng, kind: usize) -> Column {
    let date = format!("{}-{:02}-{:02}", rng.u16(1971..2038), rng.u8(1..=12), rng.u8(1..=28));
    let (minute, second, micros) = (rng.i64(0..60), rng.i64(0..60), rng.i64(0..1_000_000));
    let clock = |hour: i64| format!("{hour:02}:{minute:02}:{second:02}.{micros:06}");
    let moment = format!("{date} {}", clock(rng.i64(0..24)));
    let length = rng.usize(..40);
    match kind {
        0..5 => integer(rng, kind),
        5 => column("float", (4, 12, -1), plain((rng.f32() - 0.5) * 10_f32.powi(rng.i32(-30..30)))),
        6 => {
            column("double", (5, 22, -1), plain((rng.f64() - 0.5) * 10_f64.powi(rng.i32(-99..99))))
        }
        7 => decimal(rng),
        8 => column("year", (13, 4, 0), plain(rng.u16(1901..=2155))),
        9 => column("date", (10, 10, 0), plain(date)),
        10 => column("datetime(6)", (12, 26, 6), plain(moment)),
        11 => column("timestamp(6)", (7, 26, 6), plain(moment)),
        12 => {
            let (sign, hour) = (if rng.bool() { "-" } else { "" }, rng.i64(0..838));
            let nanos = ((hour * 3600 + minute * 60 + second) * 1_000_000 + micros) * 1000;
            let printed = format!("{sign}{}", clock(hour)).into();
            column("time(6)", (11, 17, 6), Cell { given: format!("{sign}{nanos}"), printed })
        }
        13 => {
            let bits = rng.usize(1..64);
            let number = rng.u64(..1 << bits);
            let printed = number.to_be_bytes()[8 - bits.div_ceil(8)..].into();
            let cell = Cell { given: number.to_string(), printed };
            column(&format!("bit({bits})"), (16, bits as i64, 0), cell)
        }
        14 => {
            let (labels, at) = (["a", "b", "é"], rng.usize(..3));
            let cell = Cell { given: (at + 1).to_string(), printed: labels[at].into() };
            let mut column = in_utf8(column("enum('a','b','é')", (247, -1, 0), cell));
            column.field["Elems"] = json!(labels);
            column
        }
        15 => {
            let text = String::from_iter((0..length).map(|_| rng.char('!'..)));
            let (declared, code) =
                [("char(40)", 254), ("varchar(40)", 15), ("text", 252)][length % 3];
            in_utf8(column(declared, (code, 40, 0), string(text.into())))
        }
        _ => {
            let (declared, code) = [("varbinary(40)", 15), ("longblob", 251)][length % 2];
            column(declared, (code, 40, 0), string((0..length).map(|_| rng.u8(..)).collect()))
        }
    }
}

fn integer(rng: &mut Rng, kind: usize) -> Column {
    let (name, code, bits) = [
        ("tinyint", 1, 8),
        ("smallint", 2, 16),
        ("mediumint", 9, 24),
        ("int", 3, 32),
        ("bigint", 8, 64),
    ][kind];
    let unused = rng.u32(64 - bits..64);
    if rng.bool() {
        return column(name, (code, 11, 0), plain(rng.i64(..) >> unused));
    }
    let mut column =
        column(&format!("{name} unsigned"), (code, 11, 0), plain(rng.u64(..) >> unused));
    column.field["Flag"] = json!(UNSIGNED);
    column
}

fn decimal(rng: &mut Rng) -> Column {
    let (whole, scale) = (rng.i64(1..=35), rng.i64(0..=30));
    let (sign, first, more) = (if rng.bool() { "-" } else { "" }, rng.u8(1..10), rng.i64(0..whole));
    let mut digits = |count| String::from_iter((0..count).map(|_| rng.digit(10)));
    let point = if scale > 0 { "." } else { "" };
    let number = format!("{sign}{first}{}{point}{}", digits(more), digits(scale));
    column(
        &format!("decimal({},{scale})", whole + scale),
        (246, whole + scale, scale),
        plain(number),
    )
}
