//! Reads a resource without an API server, and refuses what the API server would refuse.
//! Patterns, ranges and lengths come from the generated schema.

mod rules;

use std::fmt;

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::{
    JSONSchemaProps, JSONSchemaPropsOrArray,
};
use kube::CustomResourceExt;
use regex_lite::Regex;
use serde::de::DeserializeOwned;
use serde_json::Value;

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
        read(manifest, Faults::check_pipeline)
    }
}

impl TidbCatalog {
    /// Reads a catalog as [`CdcPipeline::from_manifest`] reads a pipeline.
    pub fn from_manifest(manifest: Value) -> Result<Self, InvalidResource> {
        read(manifest, Faults::check_catalog)
    }
}

fn read<K: CustomResourceExt + DeserializeOwned>(
    mut manifest: Value,
    rules: fn(&mut Faults, &K),
) -> Result<K, InvalidResource> {
    let mut faults = Faults::default();
    if let Some(fields) = manifest.as_object_mut() {
        fields.remove("status");
    }
    if let Some(schema) = spec_schema::<K>() {
        faults.check_value("spec", &manifest["spec"], &schema);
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

fn spec_schema<K: CustomResourceExt>() -> Option<JSONSchemaProps> {
    definition::<K>().spec.versions.pop()?.schema?.open_api_v3_schema?.properties?.remove("spec")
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

    /// Wrong types and enum values are left to serde, which words them well.
    fn check_value(&mut self, path: &str, value: &Value, schema: &JSONSchemaProps) {
        match value {
            Value::Object(fields) => self.check_fields(path, fields, schema),
            Value::Array(items) => {
                let bounds = (schema.min_items, schema.max_items);
                self.check_bounds(path, items.len() as i64, bounds, "the number of items");
                if let Some(JSONSchemaPropsOrArray::Schema(schema)) = &schema.items {
                    for (index, item) in items.iter().enumerate() {
                        self.check_value(&format!("{path}[{index}]"), item, schema);
                    }
                }
            }
            Value::String(text) => {
                let bounds = (schema.min_length, schema.max_length);
                self.check_bounds(path, text.chars().count() as i64, bounds, "the length");
                if let Some(pattern) = &schema.pattern {
                    let meaning = schema.description.as_deref().unwrap_or_default();
                    let problem = format!("{text:?} does not match {pattern}. {meaning}");
                    self.require(matches(pattern, text), path, problem.trim_end());
                }
            }
            Value::Number(number) => {
                let number = number.as_f64().unwrap_or_default();
                self.check_bounds(path, number, (schema.minimum, schema.maximum), "the value");
            }
            Value::Null | Value::Bool(_) => {}
        }
    }

    fn check_fields(
        &mut self,
        path: &str,
        fields: &serde_json::Map<String, Value>,
        schema: &JSONSchemaProps,
    ) {
        if schema.type_.as_deref() != Some("object") {
            return;
        }
        if schema.additional_properties.is_some() {
            let bounds = (None, schema.max_properties);
            return self.check_bounds(path, fields.len() as i64, bounds, "the number of entries");
        }
        let known = schema.properties.clone().unwrap_or_default();
        for (name, value) in fields {
            let path = format!("{path}.{name}");
            match known.get(name) {
                Some(schema) => self.check_value(&path, value, schema),
                None if known.is_empty() => self.add(&path, "unknown field; there are none here"),
                None => {
                    let names = known.keys().cloned().collect::<Vec<_>>().join(", ");
                    self.add(&path, format!("unknown field; the fields here are {names}"));
                }
            }
        }
        for name in schema.required.iter().flatten() {
            self.require(fields.contains_key(name), &format!("{path}.{name}"), "is required");
        }
    }

    fn check_bounds<N: PartialOrd + fmt::Display>(
        &mut self,
        path: &str,
        found: N,
        (least, most): (Option<N>, Option<N>),
        what: &str,
    ) {
        if let Some(least) = least {
            self.require(
                found >= least,
                path,
                format!("{what} is {found}, and must be at least {least}"),
            );
        }
        if let Some(most) = most {
            self.require(
                found <= most,
                path,
                format!("{what} is {found}, and must be at most {most}"),
            );
        }
    }
}

pub(crate) fn matches(pattern: &str, text: &str) -> bool {
    Regex::new(pattern).is_ok_and(|pattern| pattern.is_match(text))
}
