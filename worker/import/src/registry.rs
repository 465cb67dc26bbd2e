//! The settings of Confluent's client for its schema registry.

use crate::{
    Result,
    draft::{Draft, UNKNOWN_HOST},
    kafka::Producer,
    options::Options,
    url::Url,
};

const REGISTRY: &str = "format.schemaRegistry";

/// Maps the options that begin with `prefix`. Among them, `url` names the registry.
pub(crate) fn map(options: &Options, prefix: &str, url: &str, draft: &mut Draft) -> Result<()> {
    let (field, unknown) = (format!("{REGISTRY}.url"), format!("https://{UNKNOWN_HOST}"));
    let get = |names: &[&str]| {
        options.any(&Vec::from_iter(names.iter().map(|it| format!("{prefix}{it}"))))
    };
    let mut login = None;
    match get(&[url]) {
        None => draft.leave_open(&field, unknown, "no file names the registry"),
        Some(urls) if urls.value.starts_with("${") => draft.copy(urls, &field, unknown),
        Some(urls) => {
            let first = urls.part(urls.value.split(",http").next().unwrap_or_default());
            let url = Url::parse(&first, "https://registry:8081")?;
            let path = if url.path.is_empty() { String::new() } else { format!("/{}", url.path) };
            draft.map(urls, &field, format!("{}://{}{path}", url.scheme, url.hosts[0]));
            login = url.user.zip(url.password);
        }
    }
    if let Some(info) = get(&[
        "basic.auth.user.info",
        "schema.registry.basic.auth.user.info",
        "basic-auth.user-info",
    ]) {
        let (user, password) = match info.value.starts_with("${") {
            true => info.value.split_once("}:").map_or(("${}", ""), |it| ("${}", it.1)),
            false => info.value.split_once(':').ok_or_else(|| info.must_be("user:password"))?,
        };
        login = Some((info.part(user), info.part(password)));
    }
    match (login, get(&["bearer.auth.token", "bearer-auth.token"])) {
        (Some((user, password)), _) => draft.login(REGISTRY, &user, Some(&password)),
        (None, Some(token)) => {
            draft.secret(token, &format!("{REGISTRY}.bearerTokenSecretRef"), "registry-token")
        }
        (None, None) => {}
    }
    if draft.get(&field).as_str().is_some_and(|url| url.starts_with("https")) {
        let prefixes = [&*format!("{prefix}schema.registry."), prefix];
        Producer { options, prefixes: &prefixes }.tls(REGISTRY, draft);
    }
    Ok(())
}
