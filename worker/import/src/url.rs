//! Connection strings, taken apart so that their logins go no further.

use percent_encoding::percent_decode_str;

use crate::{Result, setting::Setting};

/// `scheme://user:password@hosts/path?name=value`, with any number of hosts.
pub(crate) struct Url<'a> {
    pub(crate) scheme: &'a str,
    pub(crate) user: Option<Setting>,
    pub(crate) password: Option<Setting>,
    pub(crate) hosts: Vec<&'a str>,
    pub(crate) path: &'a str,
    pub(crate) parameters: Vec<(&'a str, &'a str)>,
}

impl<'a> Url<'a> {
    /// A password with characters that should have been escaped can end up anywhere, so whatever
    /// is in doubt is refused.
    pub(crate) fn parse(setting: &'a Setting, example: &str) -> Result<Self> {
        Self::read(setting).ok_or_else(|| {
            setting.must_be(&format!("like {example}, with any @, / or ? in a password escaped"))
        })
    }

    fn read(setting: &'a Setting) -> Option<Self> {
        let (scheme, rest) = setting.value.split_once("://")?;
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (login, rest) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (hosts, path) = rest.split_once('/').unwrap_or((rest, ""));
        let user_end = if login.starts_with("${") { login.find('}')? } else { 0 };
        let colon = login[user_end..].find(':').map_or(login.len(), |colon| user_end + colon);
        let decoded = |text: &str| {
            (!text.is_empty()).then(|| setting.part(&percent_decode_str(text).decode_utf8_lossy()))
        };
        let parameters = query.split('&').filter(|pair| !pair.is_empty());
        let url = Self {
            scheme,
            user: decoded(&login[..colon]),
            password: decoded(login.get(colon + 1..).unwrap_or_default()),
            hosts: hosts.split(',').map(str::trim).collect(),
            path,
            parameters: parameters.map(|pair| pair.split_once('=')).collect::<Option<_>>()?,
        };
        let is_plain = |text: &str, more: &str| {
            text.chars().all(|c| c.is_alphanumeric() || "._-".contains(c) || more.contains(c))
        };
        let is_clear = |(name, value): &(&str, &str)| {
            is_plain(name, "") && (!value.contains('@') || matches!(*name, "user" | "password"))
        };
        (url.hosts.iter().all(|host| split_port(host).is_some())
            && is_plain(path, "/%$")
            && url.parameters.iter().all(is_clear))
        .then_some(url)
    }

    pub(crate) fn parameter(&self, name: &str) -> Option<&'a str> {
        self.parameters.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|it| it.1)
    }
}

/// The parts of `host` or `host:port`.
pub(crate) fn split_port(address: &str) -> Option<(&str, Option<u16>)> {
    let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
        Some((host, port)) => (host, Some(port.parse().ok()?)),
        None => (address, None),
    };
    let allowed = if host.starts_with('[') { "[]:." } else { "._-" };
    let is_host = host.chars().all(|c| c.is_ascii_alphanumeric() || allowed.contains(c));
    (is_host && !host.is_empty()).then_some((host, port))
}

/// A list of servers, each as `host:port`. A listener's protocol may come before each.
pub(crate) fn addresses(setting: &Setting, usual_port: u16) -> Result<Vec<String>> {
    let address = |item: &str| {
        let (host, port) = split_port(item.split_once("://").map_or(item, |it| it.1))?;
        Some(format!("{host}:{}", port.unwrap_or(usual_port)))
    };
    let addresses = setting.list().into_iter().map(address).collect::<Option<_>>();
    addresses.ok_or_else(|| setting.must_be("a list of host:port, with commas between"))
}
