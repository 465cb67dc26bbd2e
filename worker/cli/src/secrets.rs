//! Where the values of Secrets come from.

use std::{collections::BTreeMap, fs, path::Path};

use secrecy::SecretString;
use tailrace_core::{Error, Reason, Result};
use tailrace_crds::{SecretKeyRef, worker::SECRETS_DIRECTORY};

pub(crate) enum Secrets {
    /// Documents beside the pipeline's own.
    Given(BTreeMap<SecretKeyRef, Vec<u8>>),
    /// Files that the kubelet keeps current.
    Mounted,
}

impl Secrets {
    pub(crate) fn get(&self, reference: &SecretKeyRef) -> Result<SecretString> {
        let SecretKeyRef { name, key } = reference;
        let (found, remedy) = match self {
            Self::Given(values) => {
                (values.get(reference).cloned(), "Add the Secret to the files given with -f")
            }
            Self::Mounted => (
                fs::read(Path::new(SECRETS_DIRECTORY).join(name).join(key)).ok(),
                "Create it in the pipeline's namespace; the worker sees it within about two minutes",
            ),
        };
        let missing = || {
            Error::new(
                Reason::SecretMissing,
                format!("there is no Secret {name} with the key {key}"),
            )
            .remedy(remedy)
        };
        match String::from_utf8(found.ok_or_else(missing)?) {
            Ok(text) if !text.contains('\0') => Ok(text.into()),
            _ => Err(Error::new(
                Reason::InvalidSpec,
                format!("the key {key} of the Secret {name} is not text"),
            )
            .remedy("Give certificates and keys as PEM, not as PKCS #12 or DER")),
        }
    }
}
