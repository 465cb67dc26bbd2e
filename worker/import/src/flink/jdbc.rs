//! JDBC's URLs and TLS modes.

use crate::{Result, draft::Draft, options::Options, setting::Setting, url::Url};

pub(super) fn url(setting: &Setting) -> Result<Url<'_>> {
    Url::parse(setting, "jdbc:mysql://host:3306/database")
}

/// Maps the login, which may be in the URL, and the URL's parameters. `names` are the options for
/// the user and the password. The connection is at `field`.
pub(super) fn login(
    (setting, url): (&Setting, &Url<'_>),
    options: &Options,
    names: [&str; 2],
    field: &str,
    draft: &mut Draft,
) -> Result<()> {
    let find = |name, parameter, in_url: &Option<Setting>| {
        let in_url = in_url.clone().or(url.parameter(parameter).map(|value| setting.part(value)));
        options.get(name).cloned().or(in_url)
    };
    let user = match find(names[0], "user", &url.user) {
        Some(user) => user,
        None => options.require(names[0])?.clone(),
    };
    draft.login(field, &user, find(names[1], "password", &url.password).as_ref());
    for (name, value) in &url.parameters {
        match (*name, *value) {
            ("user" | "password", _) => {}
            ("sslMode", _) => tls(&setting.part(value), field, draft)?,
            ("useSSL" | "requireSSL", "true") if url.parameter("sslMode").is_none() => {
                let verifies = url.parameter("verifyServerCertificate") == Some("true");
                tls(&setting.part(if verifies { "verify_ca" } else { "required" }), field, draft)?;
            }
            _ => draft.needless(setting, &format!("its parameter {name} is for the JDBC driver")),
        }
    }
    Ok(())
}

/// Maps the `sslMode` of MySQL's driver or of PostgreSQL's, for the connection at `field`.
pub(super) fn tls(mode: &Setting, field: &str, draft: &mut Draft) -> Result<()> {
    let ours = mode.choice(&[
        ("disabled", None),
        ("disable", None),
        ("preferred", None),
        ("prefer", None),
        ("required", Some("Required")),
        ("require", Some("Required")),
        ("verify_ca", Some("VerifyCa")),
        ("verify-ca", Some("VerifyCa")),
        ("verify_identity", Some("VerifyFull")),
        ("verify-full", Some("VerifyFull")),
    ])?;
    match ours {
        Some(ours) => draft.map(mode, &format!("{field}.tls.mode"), ours),
        None => draft.needless(mode, "a connection is plain text unless it has tls"),
    }
    Ok(())
}
