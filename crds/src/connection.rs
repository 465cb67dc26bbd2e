//! What all connections have in common.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::form;

/// One key of a Secret in the same namespace.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SecretKeyRef {
    /// The Secret's name.
    #[schemars(length(max = 253), pattern(form::OBJECT_NAME))]
    pub name: String,

    /// The key within the Secret.
    #[schemars(length(max = 253), pattern(form::SECRET_KEY))]
    pub key: String,
}

/// Encrypts the connection.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new("has(self.certSecretRef) == has(self.keySecretRef)")
    .message("set both certSecretRef and keySecretRef, or neither"))]
#[serde(rename_all = "camelCase")]
pub struct Tls {
    /// `VerifyFull` checks the server's certificate and its name, `VerifyCa` the certificate
    /// alone, and `Required` neither.
    #[serde(default)]
    pub mode: TlsMode,

    /// The certificates to trust, as PEM. By default, the system's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ca_secret_ref: Option<SecretKeyRef>,

    /// The client's certificate, as PEM, for mutual TLS.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cert_secret_ref: Option<SecretKeyRef>,

    /// The client's unencrypted private key, as PEM, for mutual TLS.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_secret_ref: Option<SecretKeyRef>,
}

impl Tls {
    pub(crate) fn secret_refs(&self) -> impl Iterator<Item = &SecretKeyRef> {
        [&self.ca_secret_ref, &self.cert_secret_ref, &self.key_secret_ref].into_iter().flatten()
    }
}

/// How much of the server's certificate is checked.
#[derive(JsonSchema, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
pub enum TlsMode {
    /// Nothing.
    Required,
    /// Its issuer.
    VerifyCa,
    /// Its issuer and its name.
    #[default]
    VerifyFull,
}
