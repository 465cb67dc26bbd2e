//! Holds a manifest against its schema: which fields there are, of which type, and how many.

use std::fmt::Display;

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::{
    JSONSchemaProps, JSONSchemaPropsOrArray, JSONSchemaPropsOrBool,
};
use serde_json::{Map, Value};
use tailrace_input::did_you_mean;

use super::{Faults, misplaced::Places, scalar};

/// Also drops the fields that are null, as the API server does, so that defaults apply to them.
pub(super) fn check(manifest: &mut Value, schema: &JSONSchemaProps, faults: &mut Faults) {
    Walk { places: Places::new(schema, manifest), faults }.value("", manifest, schema);
}

pub(super) fn join(path: &str, name: &str) -> String {
    if path.is_empty() { name.into() } else { format!("{path}.{name}") }
}

pub(super) fn field_names(schema: &JSONSchemaProps) -> Vec<&str> {
    schema.properties.iter().flat_map(|fields| fields.keys()).map(String::as_str).collect()
}

struct Walk<'a> {
    places: Places<'a>,
    faults: &'a mut Faults,
}

impl Walk<'_> {
    fn value(&mut self, path: &str, value: &mut Value, schema: &JSONSchemaProps) {
        match (schema.type_.as_deref(), value) {
            (Some("object"), Value::Object(fields)) => match &schema.additional_properties {
                Some(JSONSchemaPropsOrBool::Schema(each)) => {
                    fields.retain(|_, value| !value.is_null());
                    let bounds = (None, schema.max_properties);
                    self.bounds(path, fields.len() as i64, bounds, "the number of entries");
                    for (key, value) in fields {
                        self.value(&join(path, key), value, each);
                    }
                }
                _ => self.fields(path, fields, schema),
            },
            (Some("object"), _) => match field_names(schema).join(", ").as_str() {
                "" => self.faults.add(path, "must be a mapping, such as {}"),
                names => self.faults.add(path, format!("must be a mapping; its fields are {names}")),
            },
            (Some("array"), Value::Array(items)) => {
                let bounds = (schema.min_items, schema.max_items);
                self.bounds(path, items.len() as i64, bounds, "the number of items");
                if let Some(JSONSchemaPropsOrArray::Schema(each)) = &schema.items {
                    for (index, item) in items.iter_mut().enumerate() {
                        self.value(&format!("{path}[{index}]"), item, each);
                    }
                }
            }
            (Some("array"), _) => self.faults.add(
                path,
                "must be a list; put the items in [brackets], or start each with a dash and a space",
            ),
            (_, value) => match (scalar::problem(value, schema), &*value) {
                (Some(problem), _) => self.faults.add(path, problem),
                (None, Value::String(text)) => {
                    let bounds = (schema.min_length, schema.max_length);
                    self.bounds(path, text.chars().count() as i64, bounds, "the length");
                }
                (None, Value::Number(number)) => {
                    let number = number.as_f64().unwrap_or_default();
                    self.bounds(path, number, (schema.minimum, schema.maximum), "the value");
                }
                (None, _) => {}
            },
        }
    }

    fn fields(&mut self, path: &str, fields: &mut Map<String, Value>, schema: &JSONSchemaProps) {
        let (known, all_are_null) = (field_names(schema), fields.values().all(Value::is_null));
        let is_required = |name: &str| schema.required.iter().flatten().any(|it| it == name);
        let mut absent: Vec<_> =
            known.iter().copied().filter(|name| !fields.contains_key(*name)).collect();
        for (name, value) in fields.iter_mut() {
            match schema.properties.as_ref().and_then(|fields| fields.get(name)) {
                Some(field) if !value.is_null() => self.value(&join(path, name), value, field),
                Some(_) if is_required(name) => {
                    self.faults.add(&join(path, name), "is required, and has no value");
                }
                Some(field) if all_are_null && takes_no_fields(field) => self.faults.add(
                    &join(path, name),
                    format!("has no value, and so counts as absent; write `{name}: {{}}`"),
                ),
                Some(_) => {}
                None => {
                    let meant = did_you_mean(name, absent.iter().copied());
                    self.unknown(path, name, meant, &known);
                    // One slip makes one fault.
                    absent.retain(|name| Some(*name) != meant);
                }
            }
        }
        for name in absent.into_iter().filter(|name| is_required(name)) {
            self.faults.add(&join(path, name), "is required");
        }
        fields.retain(|_, value| !value.is_null());
    }

    fn unknown(&mut self, path: &str, written: &str, meant: Option<&str>, known: &[&str]) {
        // With no space after the colon, `{password:secret}` is one name.
        if let Some((name, _)) = written.split_once([':', '=']) {
            let problem = "needs a colon and a space before its value";
            return self.faults.add(&join(path, name), problem);
        }
        let advice = match (meant, self.places.of(written, path)) {
            (Some(meant), None) => format!("did you mean {meant}?"),
            (Some(meant), Some(place)) => {
                format!("did you mean {meant}? {written} belongs {place}")
            }
            (None, Some(place)) => format!("it belongs {place}"),
            (None, None) if known.is_empty() => "there are none here".into(),
            (None, None) => format!("the fields here are {}", known.join(", ")),
        };
        self.faults.add(&join(path, written), format!("unknown field; {advice}"));
    }

    fn bounds<N: PartialOrd + Display>(
        &mut self,
        path: &str,
        found: N,
        (least, most): (Option<N>, Option<N>),
        what: &str,
    ) {
        if let Some(least) = least.filter(|least| found < *least) {
            self.faults.add(path, format!("{what} is {found}, and must be at least {least}"));
        }
        if let Some(most) = most.filter(|most| found > *most) {
            self.faults.add(path, format!("{what} is {found}, and must be at most {most}"));
        }
    }
}

fn takes_no_fields(schema: &JSONSchemaProps) -> bool {
    schema.type_.as_deref() == Some("object")
        && schema.additional_properties.is_none()
        && field_names(schema).is_empty()
}
