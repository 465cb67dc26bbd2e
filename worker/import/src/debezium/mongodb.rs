//! The MongoDB connector's deployment.

use crate::{Result, draft::Draft, mongodb_uri, options::Options, setting::Setting};

pub(super) fn map(options: &Options, draft: &mut Draft) -> Result<()> {
    let given = options.require_any(&["mongodb.connection.string", "mongodb.hosts"])?;
    let uri = if given.name == "mongodb.hosts" { uri_of_hosts(given) } else { given.clone() };
    let login = (options.get("mongodb.user"), options.get("mongodb.password"));
    mongodb_uri::map(&uri, login, options.get("mongodb.authsource"), draft)?;

    let encrypts = options.or("mongodb.ssl.enabled", "false");
    let any_name = options.or("mongodb.ssl.invalid.hostname.allowed", "false");
    let [authority, keys] =
        ["truststore", "keystore"].map(|it| options.get(&format!("mongodb.ssl.{it}")));
    if encrypts.flag()? {
        let mode = if any_name.flag()? { "VerifyCa" } else { "VerifyFull" };
        draft.mapped(&encrypts, "source.mongodb.tls");
        draft.map(&any_name, "source.mongodb.tls.mode", mode);
        draft.certificates("source.mongodb", [authority, keys, keys]);
    }

    let mode = options.or("capture.mode", "change_streams_update_full");
    let difference = mode.choice(&[
        ("change_streams", Some("an update has after, and before if the collection keeps images")),
        ("change_streams_update_full", Some("before is filled in if the collection keeps images")),
        ("change_streams_with_pre_image", Some("an update has after too")),
        ("change_streams_update_full_with_pre_image", None),
        ("oplog", Some("an update has after and updateDescription, and no patch or filter")),
    ])?;
    match difference {
        Some(how) if mode.is("oplog") => draft.breaks(&mode, how),
        Some(how) => draft.differs(&mode, how),
        None => draft.needless(&mode, "events have before and after wherever the server has them"),
    }
    Ok(())
}

/// Debezium 1 has `rs0/a:27017,b:27017`.
fn uri_of_hosts(hosts: &Setting) -> Setting {
    hosts.part(&match hosts.value.split_once('/') {
        _ if hosts.is_reference() => hosts.value.clone(),
        Some((set, hosts)) => format!("mongodb://{hosts}/?replicaSet={set}"),
        None => format!("mongodb://{}", hosts.value),
    })
}
