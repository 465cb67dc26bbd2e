//! Passwords and certificates, which become references to Secrets.

use serde_json::json;

use crate::{
    draft::{Draft, UNKNOWN_NAME},
    setting::Setting,
};

impl Draft {
    /// Points `field` at the Secret that `setting` names, or else at `key` of one to be created.
    pub(crate) fn secret(&mut self, setting: &Setting, field: &str, key: &str) {
        self.refer(setting, field, key, &format!("the secret in {}", setting.shown()));
    }

    /// Likewise for what may be a file's name or a Java key store.
    pub(crate) fn pem(&mut self, setting: &Setting, field: &str, key: &str) {
        self.refer(setting, field, key, &format!("from {}, as unencrypted PEM", setting.shown()));
    }

    /// Maps a user and a password, for the connection at `field`.
    pub(crate) fn login(&mut self, field: &str, user: &Setting, password: Option<&Setting>) {
        self.copy(user, &format!("{field}.username"), UNKNOWN_NAME);
        if let Some(password) = password {
            let key = format!("{}-password", owner(field));
            self.secret(password, &format!("{field}.passwordSecretRef"), &key);
        }
    }

    /// Maps what there is of an authority, a certificate and its key, for the connection at `field`.
    pub(crate) fn certificates(&mut self, field: &str, found: [Option<&Setting>; 3]) {
        let parts = [("ca", "ca.crt"), ("cert", "tls.crt"), ("key", "tls.key")];
        for (setting, (part, file)) in found.into_iter().zip(parts) {
            if let Some(setting) = setting {
                let key = format!("{}-{file}", owner(field));
                self.pem(setting, &format!("{field}.tls.{part}SecretRef"), &key);
            }
        }
    }

    fn refer(&mut self, setting: &Setting, field: &str, key: &str, content: &str) {
        let Some((namespace, name, key)) = kubernetes_reference(&setting.value) else {
            let name = format!("{}-credentials", self.name);
            self.report.add_task(format!("Give the Secret {name} the key {key}: {content}."));
            return self.map(setting, field, json!({"name": name, "key": key}));
        };
        if let Some(namespace) = namespace.filter(|it| self.namespace.as_deref() != Some(it)) {
            self.report.add_task(format!(
                "Apply this in the namespace {namespace}, or copy the Secret {name} from there."
            ));
        }
        self.map(setting, field, json!({"name": name, "key": key}));
    }
}

/// A word for a connection, which keeps its keys apart from the others' in one Secret.
fn owner(field: &str) -> &str {
    match field.split('.').next().unwrap_or_default() {
        _ if field.starts_with("sink.kafka") => "kafka",
        "" => "tidb",
        "format" => "registry",
        first => first,
    }
}

/// The parts of `${secrets:namespace/name:key}`, as Strimzi's provider reads it.
fn kubernetes_reference(value: &str) -> Option<(Option<&str>, &str, &str)> {
    let (provider, path) = value.strip_prefix("${")?.strip_suffix('}')?.split_once(':')?;
    let (secret, key) = path.split_once(':')?;
    let (namespace, name) = secret.split_once('/').map_or((None, secret), |it| (Some(it.0), it.1));
    let is_name = |text: &str| {
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
    };
    let is_whole = [name, key].into_iter().chain(namespace).all(is_name);
    (matches!(provider, "secrets" | "secret") && is_whole).then_some((namespace, name, key))
}
