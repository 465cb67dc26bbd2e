//! The patterns that text fields must match, and how to say each to a person.

pub(crate) const ADDRESS: &str = r"^([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\]):[0-9]{1,5}$";
pub(crate) const HOST: &str = r"^([A-Za-z0-9._-]+|[0-9A-Fa-f.]*:[0-9A-Fa-f.]*:[0-9A-Fa-f:.]*)$";
pub(crate) const URL: &str = r"^https?://[!-~]+$";
pub(crate) const DNS_SUFFIX: &str = r"^[A-Za-z0-9][A-Za-z0-9.-]*$";
pub(crate) const DURATION: &str = r"^[1-9][0-9]{0,4}(ms|s|m|h)([0-9]{1,5}(ms|s|m)){0,3}$";
pub(crate) const TIME: &str = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,9})?(Z|[+-][0-9]{2}:[0-9]{2})$";
pub(crate) const TSO: &str = r"^[1-9][0-9]{0,18}$";
pub(crate) const SIZE: &str = r"^[1-9][0-9]{0,5}(Ki|Mi|Gi|Ti)$";
pub(crate) const QUANTITY: &str = r"^[0-9]+(\.[0-9]+)?(m|k|[MGT]|[KMGT]i)?$";
pub(crate) const TABLE: &str = r"^[^.]+\..+$";
pub(crate) const OBJECT_NAME: &str = r"^[a-z0-9][a-z0-9.-]*$";
pub(crate) const CATALOG_NAME: &str = r"^[a-z0-9]([-a-z0-9]*[a-z0-9])?$";
pub(crate) const SECRET_KEY: &str = r"^\.?[A-Za-z0-9_-][A-Za-z0-9._-]*$";
pub(crate) const DOTTED_NAME: &str = r"^[A-Za-z0-9._-]+$";
pub(crate) const VITESS_NAME: &str = r"^[A-Za-z0-9_-]+$";
pub(crate) const SLOT: &str = r"^[a-z0-9_]+$";
pub(crate) const BASIC_USER: &str = r"^[^:]+$";

/// What the schema's `pattern` asks for, in words that can follow "must be".
pub fn pattern_in_words(pattern: &str) -> Option<&'static str> {
    Some(match pattern {
        ADDRESS => "one `host:port`, without a scheme",
        HOST => "a host name or an IP address, without a scheme or a port",
        URL => "a URL that starts with `http://` or `https://`",
        DNS_SUFFIX => "a domain, without a dot in front",
        DURATION => "a duration in whole `ms`, `s`, `m` or `h`, such as `10s` or `1h30m`",
        TIME => "a time with its zone, such as `2026-01-02T03:04:05Z`",
        TSO => "a TSO, as digits in quotes",
        SIZE => "a size in whole `Ki`, `Mi`, `Gi` or `Ti`, such as `128Mi`",
        QUANTITY => "a quantity, such as `500m`, `2` or `256Mi`",
        TABLE => "of the form `database.table`",
        OBJECT_NAME => "a name of lower-case letters, digits, dots and dashes",
        CATALOG_NAME => "a name of lower-case letters, digits and dashes",
        SECRET_KEY => "a key of letters, digits, dots, dashes and underscores",
        DOTTED_NAME => "a name of letters, digits, dots, dashes and underscores",
        VITESS_NAME => "a name of letters, digits, dashes and underscores",
        SLOT => "a name of lower-case letters, digits and underscores",
        BASIC_USER => "a name without a colon",
        _ => return None,
    })
}
