//! Strimzi's resources, as the options that it gives Kafka Connect.

use serde_json::Value;
use tailrace_input::{Document, did_you_mean};

use super::files::{place, settings};
use crate::{Result, setting::Setting};

const CONNECTOR_FIELDS: [&str; 9] = [
    "class",
    "config",
    "tasksMax",
    "autoRestart",
    "version",
    "pause",
    "state",
    "listOffsets",
    "alterOffsets",
];

/// A KafkaConnector.
pub(super) fn connector(document: &Document) -> Result<Vec<Setting>> {
    let value = document.value();
    let at = |name: &str, value: &str, path: &str| Setting::new(name, value, place(document, path));
    let mut all = settings(document, "spec.config.", &value["spec"]["config"])?;
    all.extend(value["metadata"]["name"].as_str().map(|name| at("name", name, "metadata.name")));
    for (field, value) in value["spec"].as_object().into_iter().flatten() {
        let path = format!("spec.{field}");
        match (&**field, did_you_mean(field, CONNECTOR_FIELDS)) {
            ("class", _) => all.push(at("connector.class", text(value), &path)),
            ("config", _) => {}
            (_, Some(meant)) if meant != field => {
                let problem = format!("{path}: there is no such field; did you mean {meant}?");
                return Err(document.problem(&path, problem));
            }
            _ => all.push(at(&path, &value.to_string(), &path)),
        }
    }
    Ok(all)
}

/// A KafkaConnect, as far as it says how to reach the brokers and how records are written.
pub(super) fn worker(document: &Document) -> Result<Vec<Setting>> {
    let spec = &document.value()["spec"];
    let mut all = settings(document, "spec.config.", &spec["config"])?;
    let mut add = |name: &str, value: &str, field: &str| {
        if !value.is_empty() {
            all.push(Setting::new(name, value, place(document, &format!("spec.{field}"))));
        }
    };
    let secret = |reference: &Value, key: &str| {
        let both = reference["secretName"].as_str().zip(reference[key].as_str());
        both.map(|(name, key)| format!("${{secrets:{name}:{key}}}")).unwrap_or_default()
    };
    add("bootstrap.servers", text(&spec["bootstrapServers"]), "bootstrapServers");
    add("offset.storage.topic", text(&spec["offsetStorageTopic"]), "offsetStorageTopic");

    let mut authority = spec["tls"]["trustedCertificates"][0].clone();
    // A pattern is nearly always `*.crt`, for the Secret of a cluster's own authority.
    if authority["pattern"].is_string() {
        authority["certificate"] = "ca.crt".into();
    }
    add("ssl.truststore.certificates", &secret(&authority, "certificate"), "tls");

    let (login, field) = (&spec["authentication"], "authentication");
    let is_sasl = !matches!(text(&login["type"]), "" | "tls");
    let transport = if spec["tls"].is_object() { "SSL" } else { "PLAINTEXT" };
    add("security.protocol", &format!("{}{transport}", if is_sasl { "SASL_" } else { "" }), "tls");
    let pair = &login["certificateAndKey"];
    add("ssl.keystore.certificate.chain", &secret(pair, "certificate"), field);
    add("ssl.keystore.key", &secret(pair, "key"), field);
    if let Some(user) = login["username"].as_str() {
        let password = secret(&login["passwordSecret"], "password");
        add("sasl.mechanism", text(&login["type"]), field);
        add("sasl.jaas.config", &format!("username={user:?} password={password:?}"), field);
    }
    Ok(all)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
