//! Where the values of Secrets come from.

use std::{collections::BTreeMap, fs, path::Path};

use secrecy::SecretString;
use tailrace_core::{Error, Reason, Result};
use tailrace_crds::{SecretKeyRef, worker::SECRETS_DIRECTORY};

/// The value of each key that is named, or why it has none.
pub(crate) type GivenValues = BTreeMap<SecretKeyRef, Result<Vec<u8>>>;

pub(crate) enum Secrets {
    /// Documents beside the pipeline's own.
    Given(GivenValues),
    /// Files that the kubelet keeps current.
    Mounted,
}

impl Secrets {
    pub(crate) fn get(&self, reference: &SecretKeyRef) -> Result<SecretString> {
        let SecretKeyRef { name, key } = reference;
        let missing = || {
            let cause = format!("there is no Secret {name} with the key {key}");
            Error::new(Reason::SecretMissing, cause)
        };
        let bytes = match self {
            Self::Given(values) => values.get(reference).ok_or_else(missing)?.clone()?,
            Self::Mounted => {
                fs::read(Path::new(SECRETS_DIRECTORY).join(name).join(key)).map_err(|_| {
                    missing().remedy(
                        "Create it in the pipeline's namespace; the worker sees it within about two minutes",
                    )
                })?
            }
        };
        match String::from_utf8(bytes) {
            Ok(text) if !text.contains('\0') => Ok(text.into()),
            _ => Err(Error::new(
                Reason::InvalidSpec,
                format!("the key {key} of the Secret {name} is not text"),
            )
            .remedy(
                "Put a password that is not base64 under stringData, and give certificates and \
                 keys as PEM, not as PKCS #12 or DER",
            )),
        }
    }
}
