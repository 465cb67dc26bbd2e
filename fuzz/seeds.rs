//! Writes the inputs that fuzzing starts from into `corpus/`.

#[path = "../worker/sources/mysql-binlog/tests/api/encoder.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod encoder;

#[path = "../worker/sources/ticdc/tests/api/exercise.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod ticdc;

#[path = "../worker/sources/tidb-codec/tests/api"]
#[allow(dead_code, reason = "the tests use the rest")]
mod tidb {
    mod encoder;
    pub mod samples;
}

use std::{fs, io, path::Path};

use encoder::document;

const VITESS_UPDATE: &str = "JSON_INSERT(JSON_REMOVE(%s, _utf8mb4'$.a'), _utf8mb4'$.b', \
                             JSON_ARRAY(1.5, date '2024-01-02', x'61', JSON_OBJECT()))";

const DDL: [&str; 6] = [
    "CREATE TABLE t (a ENUM('é', x'61') COLLATE latin1_bin, b SERIAL, c TEXT(9) REFERENCES p (a))",
    "ALTER TABLE t CHANGE a d NCHAR(3) AFTER b, RENAME COLUMN b TO a, DROP c, CONVERT TO CHARSET gbk",
    "SET STATEMENT a = 1 FOR /*!50100 RENAME TABLE t TO u, */ d.u TO other.t",
    "WITH c AS (SELECT 1) UPDATE t x JOIN u ON (1) SET x.a = 1",
    "DELETE t.* FROM t, u",
    "CREATE OR REPLACE DATABASE d DEFAULT CHARSET = utf8",
];

const EXPRESSIONS: [&str; 5] = [
    "a%é\n* EXCEPT (s), LPAD(UPPER(s), 9, 'é') AS s, SHA2(CONCAT_WS('-', b, n, m), 256) AS h",
    "12.5e3\nCAST(s AS DECIMAL(65,30)) / n * u % 7 BETWEEN ROUND(f, 2) AND -i OR s LIKE '1_%'",
    "{\"a\":[1,\"\\u00e9\"]}\nj->>'$.a[last]' AS x, JSON_LENGTH(s, '$.\"a\"') AS y",
    "2024-02-29 10:00:00.5+01:00\nDATE_FORMAT(CAST(s AS DATETIME) - INTERVAL 1 YEAR, '%X%V') AS x",
    "\nCASE WHEN d IN ('2024-01-01', m) THEN HOUR(t) ELSE TIMESTAMPDIFF(MONTH, d, m) END <=> 1",
];

fn main() -> io::Result<()> {
    for seed in 0..60 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        save("events", &format!("log-{seed}"), &encoder::log(rng, seed as usize % 6).concat())?;

        let (stored, printed) = document::container(rng, 3, seed % 2 == 0);
        let path = ["$.a", "$[0]", "$.\"é\"[last-1]", "$[1].a"][seed as usize % 4];
        let diff = document::diff(rng.u8(..3), path, &document::draw(rng, 1).0);
        save("json", &format!("stored-{seed}"), &pair(&stored, &diff))?;
        let printed = pair(printed.as_bytes(), VITESS_UPDATE.as_bytes());
        save("json", &format!("printed-{seed}"), &printed)?;
    }
    // Its lines are each a server, a colon and a statement.
    let ddl = include_str!("../tests/worker/mysql/ddl_tracking/rare.txt").lines();
    let ddl: Vec<_> = ddl.filter_map(|line| Some(line.split_once(": ")?.1)).chain(DDL).collect();
    for (at, statements) in ddl.windows(4).enumerate() {
        save(
            "ddl",
            &format!("ddl-{at}"),
            &[&[at as u8 % 2], statements.join("\n").as_bytes()].concat(),
        )?;
    }
    for (at, input) in EXPRESSIONS.iter().enumerate() {
        save("expression", &format!("expression-{at}"), input.as_bytes())?;
    }
    for (at, [definition, key, value]) in tidb::samples::records().iter().enumerate() {
        save("tidb_rows", &format!("record-{at}"), &pair(definition, &pair(key, value)))?;
    }
    for (protocol, key, value) in ticdc::inserts() {
        save("ticdc", &protocol.to_string(), &pair(&key, &value))?;
    }
    Ok(())
}

fn pair(first: &[u8], second: &[u8]) -> Vec<u8> {
    [&(first.len() as u16).to_le_bytes(), first, second].concat()
}

fn save(target: &str, name: &str, input: &[u8]) -> io::Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&folder)?;
    fs::write(folder.join(name), input)
}
