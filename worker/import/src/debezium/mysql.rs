//! The MySQL and MariaDB connectors' server.

use super::Database;
use crate::{Result, draft::Draft, options::Options, setting::Setting};

const FIELD: &str = "source.mysql";
pub(super) const PLAIN_TEXT: &str =
    "Debezium encrypts if the server offers it. The pipeline does only once its source has tls";

pub(super) fn map(
    options: &Options,
    class: &Setting,
    database: Database,
    draft: &mut Draft,
) -> Result<()> {
    let (host, port) = (options.require("database.hostname")?, options.or("database.port", "3306"));
    draft.address(FIELD, host, &port)?;
    draft.login(FIELD, options.require("database.user")?, options.get("database.password"));
    if let Some(id) = options.get("database.server.id").filter(|id| !id.is_reference()) {
        draft.map(id, "source.mysql.serverId", id.number::<u32>()?);
    }
    if database == Database::Mariadb {
        draft.differs(class, "source.connector, and the name of its schema, say mysql");
    }

    let usual = if database == Database::Mariadb { "disable" } else { "preferred" };
    let mode = options.or("database.ssl.mode", usual);
    let ours = mode.choice(&[
        ("disabled", None),
        ("preferred", None),
        ("required", Some("Required")),
        ("verify_ca", Some("VerifyCa")),
        ("verify_identity", Some("VerifyFull")),
        ("disable", None),
        ("trust", Some("Required")),
        ("verify-ca", Some("VerifyCa")),
        ("verify-full", Some("VerifyFull")),
    ])?;
    let [authority, keys] =
        ["truststore", "keystore"].map(|it| options.get(&format!("database.ssl.{it}")));
    match ours {
        Some(ours) => {
            draft.map(&mode, "source.mysql.tls.mode", ours);
            draft.certificates(FIELD, [authority.filter(|_| ours != "Required"), keys, keys]);
        }
        None if mode.is("preferred") => draft.differs(&mode, PLAIN_TEXT),
        None => draft.needless(&mode, "a connection is plain text unless it has tls"),
    }
    Ok(())
}
