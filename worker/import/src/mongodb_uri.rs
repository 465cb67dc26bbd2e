//! MongoDB's connection string, without what must not be in a manifest.

use crate::{
    Result,
    draft::{Draft, UNKNOWN_HOST},
    setting::Setting,
    url::Url,
};

const FIELD: &str = "source.mongodb";
/// The options that hold no secret, name no file and mean the same to every driver.
const KEPT: &str = "replicaSet authSource authMechanism readPreference readPreferenceTags \
    maxStalenessSeconds directConnection loadBalanced tls ssl appName retryWrites w";

/// The login in the string counts where `user` and `password` are absent.
pub(crate) fn map(
    uri: &Setting,
    (user, password): (Option<&Setting>, Option<&Setting>),
    auth_source: Option<&Setting>,
    draft: &mut Draft,
) -> Result<()> {
    let field = format!("{FIELD}.uri");
    let (mut user, mut password) = (user.cloned(), password.cloned());
    if uri.value.starts_with("${") {
        draft.copy(uri, &field, format!("mongodb://{UNKNOWN_HOST}"));
        auth_source.inspect(|it| draft.differs(it, "add it to the uri, as authSource"));
    } else {
        let url = Url::parse(uri, "mongodb://user:password@host:27017/?replicaSet=rs0")?;
        let mut kept = Vec::new();
        for (name, value) in &url.parameters {
            match KEPT.split_whitespace().any(|known| known.eq_ignore_ascii_case(name)) {
                true => kept.push(format!("{name}={value}")),
                false => draft.unsupported(uri, &format!("its parameter {name} is left out")),
            }
        }
        if let Some(source) = auth_source.filter(|_| url.parameter("authSource").is_none()) {
            kept.push(format!("authSource={}", source.value));
            draft.mapped(source, &field);
        }
        let query = if kept.is_empty() { String::new() } else { format!("?{}", kept.join("&")) };
        let hosts = url.hosts.join(",");
        draft.map(uri, &field, format!("{}://{hosts}/{}{query}", url.scheme, url.path));
        (user, password) = (user.or(url.user), password.or(url.password));
    }
    if let Some(user) = user {
        match password {
            Some(password) => draft.login(FIELD, &user, Some(&password)),
            None => draft.unsupported(&user, "a user needs a password; for X.509 set tls instead"),
        }
    }
    Ok(())
}
