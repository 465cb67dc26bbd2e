//! Where a field that stands at the wrong level belongs.

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::{
    JSONSchemaProps, JSONSchemaPropsOrArray,
};
use serde_json::Value;

use super::shape::{field_names, join};

/// The mappings that a manifest has, or could have by adding one level to those.
pub(super) struct Places<'a>(Vec<Place<'a>>);

struct Place<'a> {
    path: String,
    fields: Vec<&'a str>,
    exists: bool,
}

impl<'a> Places<'a> {
    pub(super) fn new(schema: &'a JSONSchemaProps, manifest: &Value) -> Self {
        let mut places = Self(Vec::new());
        places.add(String::new(), schema, Some(manifest));
        places
    }

    fn add(&mut self, path: String, schema: &'a JSONSchemaProps, value: Option<&Value>) {
        if let Some(JSONSchemaPropsOrArray::Schema(each)) = &schema.items {
            let first = value.map(|items| items.get(0).unwrap_or(&Value::Null));
            return self.add(format!("{path}[]"), each, first);
        }
        if let Some(value) = value {
            for (name, field) in schema.properties.iter().flatten() {
                self.add(join(&path, name), field, value.get(name));
            }
        }
        self.0.push(Place { path, fields: field_names(schema), exists: value.is_some() });
    }

    /// The likeliest home of the field `name` that stands in `here`, as words that can follow
    /// "belongs". A source's field is never sent to another source, nor to a sink.
    pub(super) fn of(&self, name: &str, here: &str) -> Option<String> {
        let is_rival = |path: &str| {
            let is_connection =
                |path: &str| path.starts_with("spec.source.") || path.starts_with("spec.sink.");
            let first_three = |path: &'_ str| path.split('.').take(3).collect::<String>();
            is_connection(here) && is_connection(path) && first_three(here) != first_three(path)
        };
        let shared = |path: &str| {
            path.split(['.', '[']).zip(here.split(['.', '['])).take_while(|(a, b)| a == b).count()
        };
        let homes = self.0.iter().filter(|it| it.fields.contains(&name) && !is_rival(&it.path));
        let rank = |place: &Place| (shared(&place.path), place.exists);
        let best = homes.clone().map(rank).max()?;
        let homes = homes.filter(|place| rank(place) == best).map(|place| match &*place.path {
            "" => "at the top level".into(),
            path => format!("under {path}"),
        });
        Some(homes.collect::<Vec<_>>().join(" or "))
    }
}
