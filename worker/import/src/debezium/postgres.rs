//! The PostgreSQL connector's server, slot and publication.

use super::mysql::PLAIN_TEXT;
use crate::{
    Result,
    draft::{Draft, UNKNOWN_NAME, UNKNOWN_SLOT},
    options::Options,
};

const FIELD: &str = "source.postgres";

pub(super) fn map(options: &Options, draft: &mut Draft) -> Result<()> {
    let (host, port) = (options.require("database.hostname")?, options.or("database.port", "5432"));
    draft.address(FIELD, host, &port)?;
    draft.copy(options.require("database.dbname")?, "source.postgres.database", UNKNOWN_NAME);
    draft.login(FIELD, options.require("database.user")?, options.get("database.password"));
    tls(options, draft)?;
    slot(options, draft)
}

fn tls(options: &Options, draft: &mut Draft) -> Result<()> {
    let mode = options.or("database.sslmode", "prefer");
    let ours = mode.choice(&[
        ("disable", None),
        ("allow", None),
        ("prefer", None),
        ("require", Some("Required")),
        ("verify-ca", Some("VerifyCa")),
        ("verify-full", Some("VerifyFull")),
    ])?;
    let [authority, certificate, key] =
        ["rootcert", "cert", "key"].map(|it| options.get(&format!("database.ssl{it}")));
    match ours {
        Some(ours) => {
            draft.map(&mode, "source.postgres.tls.mode", ours);
            // A PKCS #12 key file holds the certificate too.
            let (certificate, key) = (certificate.or(key), key.or(certificate));
            draft.certificates(FIELD, [authority.filter(|_| ours != "Required"), certificate, key]);
        }
        None if mode.is("disable") => {
            draft.needless(&mode, "a connection is plain text unless it has tls");
        }
        None => draft.differs(&mode, PLAIN_TEXT),
    }
    Ok(())
}

/// The pipeline adopts both, so that no slot is left to hold the log for ever.
fn slot(options: &Options, draft: &mut Draft) -> Result<()> {
    let (plugin, slot) =
        (options.or("plugin.name", "decoderbufs"), options.or("slot.name", "debezium"));
    let publication = options.or("publication.name", "dbz_publication");
    let creation = options.or("publication.autocreate.mode", "all_tables");
    let is_pgoutput = !plugin.value.starts_with("wal2json")
        && plugin.choice(&[("pgoutput", true), ("decoderbufs", false), ("wal2json", false)])?;
    if !is_pgoutput {
        draft.differs(&plugin, "the pipeline reads through pgoutput, with a slot of its own");
        draft.needless(&slot, "a slot of another plugin cannot be adopted");
        draft.report.add_task("Drop Debezium's slot, which would keep the log for ever.".into());
        return Ok(());
    }
    draft.needless(&plugin, "the pipeline always reads through pgoutput");
    draft.copy(&slot, "source.postgres.slot", UNKNOWN_SLOT);
    draft.copy(&publication, "source.postgres.publication", UNKNOWN_SLOT);
    let modes =
        [("all_tables", false), ("disabled", false), ("filtered", true), ("no_tables", false)];
    match creation.choice(&modes)? {
        true => draft.differs(
            &creation,
            "a publication that exists is never altered: add new tables to it yourself",
        ),
        false => draft.needless(&creation, "a publication is created only if it is missing"),
    }
    Ok(())
}
