//! Reads a resource without an API server, and refuses what the API server would refuse.
//! Patterns, ranges and lengths come from the generated schema. No fault repeats a text from the
//! manifest, which may be a password in the wrong place.

mod misplaced;
mod rules;
mod scalar;
mod shape;

use std::{fmt, sync::LazyLock};

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::JSONSchemaProps;
use kube::{CustomResourceExt, api::ObjectMeta};
use regex_lite::Regex;
use schemars::schema_for;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::{CdcPipeline, TidbCatalog, definition};

/// A field and what is wrong with it.
#[derive(Debug, PartialEq)]
pub struct InvalidField {
    /// Such as `spec.source.vitess.port`.
    pub path: String,
    /// Such as `must be at most 65535`.
    pub problem: String,
}

/// Everything that is wrong with a resource.
#[derive(Debug, thiserror::Error)]
pub struct InvalidResource(pub Vec<InvalidField>);

impl fmt::Display for InvalidResource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<_> =
            self.0.iter().map(|field| format!("{}: {}", field.path, field.problem)).collect();
        f.write_str(&lines.join("\n"))
    }
}

impl CdcPipeline {
    /// Reads a pipeline from a manifest, and checks it as the API server does. Any `status` is
    /// dropped, so the output of `kubectl get` is accepted.
    pub fn from_manifest(manifest: Value) -> Result<Self, InvalidResource> {
        static SCHEMA: Schema = LazyLock::new(schema::<CdcPipeline>);
        read(manifest, &SCHEMA, Faults::check_pipeline)
    }
}

impl TidbCatalog {
    /// Reads a catalog as [`CdcPipeline::from_manifest`] reads a pipeline.
    pub fn from_manifest(manifest: Value) -> Result<Self, InvalidResource> {
        static SCHEMA: Schema = LazyLock::new(schema::<TidbCatalog>);
        read(manifest, &SCHEMA, Faults::check_catalog)
    }
}

/// It takes far longer to make than to use.
type Schema = LazyLock<Option<JSONSchemaProps>>;

fn read<K: DeserializeOwned>(
    mut manifest: Value,
    schema: &Schema,
    rules: fn(&mut Faults, &K),
) -> Result<K, InvalidResource> {
    let mut faults = Faults::default();
    if let Some(fields) = manifest.as_object_mut() {
        fields.remove("status");
    }
    if let Some(schema) = &**schema {
        shape::check(&mut manifest, schema, &mut faults);
    }
    if faults.0.is_empty() {
        match serde_path_to_error::deserialize(manifest) {
            Ok(resource) => {
                rules(&mut faults, &resource);
                if faults.0.is_empty() {
                    return Ok(resource);
                }
            }
            Err(error) => faults.add(&error.path().to_string(), error.inner()),
        }
    }
    Err(InvalidResource(faults.0))
}

/// The CRD's schema, with what the API server knows of every resource.
fn schema<K: CustomResourceExt>() -> Option<JSONSchemaProps> {
    let mut schema = definition::<K>().spec.versions.pop()?.schema?.open_api_v3_schema?;
    let text = json!({"type": "string"});
    let texts = json!({"type": "object", "additionalProperties": text});
    let mut metadata = json!({
        "name": text, "namespace": text, "labels": texts, "annotations": texts,
    });
    for name in schema_for!(ObjectMeta).get("properties")?.as_object()?.keys() {
        metadata.as_object_mut()?.entry(name).or_insert(json!({}));
    }
    let metadata = json!({"type": "object", "properties": metadata, "required": ["name"]});
    let fields = schema.properties.as_mut()?;
    fields.remove("status");
    for (name, field) in [("apiVersion", &text), ("kind", &text), ("metadata", &metadata)] {
        fields.insert(name.into(), JSONSchemaProps::deserialize(field).ok()?);
    }
    schema.required.get_or_insert_default().push("metadata".into());
    Some(schema)
}

#[derive(Default)]
struct Faults(Vec<InvalidField>);

impl Faults {
    fn add(&mut self, path: &str, problem: impl fmt::Display) {
        self.0.push(InvalidField { path: path.to_owned(), problem: problem.to_string() });
    }

    fn require(&mut self, holds: bool, path: &str, problem: impl fmt::Display) {
        if !holds {
            self.add(path, problem);
        }
    }
}

pub(crate) fn matches(pattern: &str, text: &str) -> bool {
    Regex::new(pattern).is_ok_and(|pattern| pattern.is_match(text))
}
