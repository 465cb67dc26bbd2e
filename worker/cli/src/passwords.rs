//! Tells when a login may have failed because its Secret was made with `echo`.

use std::collections::BTreeSet;

use secrecy::ExposeSecret;
use tailrace_core::{Error, Reason};
use tailrace_crds::{SecretKeyRef, TidbCatalog};

use crate::secrets::Secrets;

/// The passwords in use, each with its side: `source` or `sink`.
pub(crate) struct Passwords<'a> {
    secrets: &'a Secrets,
    keys: Vec<(&'static str, &'a SecretKeyRef)>,
}

impl<'a> Passwords<'a> {
    pub(crate) fn new(
        secrets: &'a Secrets,
        keys: impl IntoIterator<Item = (&'static str, &'a SecretKeyRef)>,
    ) -> Self {
        Self { secrets, keys: keys.into_iter().collect() }
    }

    pub(crate) fn of_catalog(catalog: &'a TidbCatalog, secrets: &'a Secrets) -> Self {
        Self::new(secrets, catalog.spec.password_secret_ref.iter().map(|key| ("source", key)))
    }

    pub(crate) fn of_side(mut self, side: &str) -> Self {
        self.keys.retain(|(own, _)| *own == side);
        self
    }

    /// Adds the hint to a refusal. The newline is not trimmed, since a password may have one.
    pub(crate) fn explain(&self, fault: Error) -> Error {
        if fault.reason() != Reason::AccessDenied {
            return fault;
        }
        let ends_in_newline = |key: &&SecretKeyRef| {
            self.secrets.get(key).is_ok_and(|text| text.expose_secret().ends_with(['\n', '\r']))
        };
        let suspects = self.keys.iter().map(|(_, key)| *key).filter(ends_in_newline);
        BTreeSet::from_iter(suspects).into_iter().fold(
            fault,
            |fault, SecretKeyRef { name, key }| {
                fault.remedy(format!(
                "The key {key} of the Secret {name} ends in a newline, which counts as part of the \
                 password; write it again without, as `echo -n` and `--from-literal` do"
            ))
            },
        )
    }
}
