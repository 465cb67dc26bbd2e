//! Schemas, their ids, and one rule of backward compatibility: a new field needs a default.

use std::collections::BTreeMap;

use serde_json::Value;

/// Above 255, so that a wrong byte order shows.
const FIRST_ID: u32 = 1000;

#[derive(Default)]
pub(super) struct Subjects {
    schemas: Vec<Value>,
    pub(super) versions: BTreeMap<String, Vec<u32>>,
    pub(super) allows_any_change: bool,
}

impl Subjects {
    pub(super) fn schema(&self, id: u32) -> &Value {
        self.find(id).expect("a schema has the id")
    }

    pub(super) fn find(&self, id: u32) -> Option<&Value> {
        self.schemas.get(id.checked_sub(FIRST_ID)? as usize)
    }

    /// Equal schemas have one id, in all subjects.
    pub(super) fn register(&mut self, subject: &str, schema: Value) -> Result<u32, (u16, String)> {
        let known = self.schemas.iter().position(|known| *known == schema);
        let id = FIRST_ID + known.unwrap_or(self.schemas.len()) as u32;
        let versions = self.versions.get(subject).map_or(&[][..], Vec::as_slice);
        if versions.contains(&id) {
            return Ok(id);
        }
        let latest = versions.last().filter(|_| !self.allows_any_change);
        if let Some(field) = latest.and_then(|old| unreadable_field(&schema, self.schema(*old))) {
            let message = format!(
                "Schema being registered is incompatible with an earlier schema for subject \
                 \"{subject}\", details: [{{errorType:'READER_FIELD_MISSING_DEFAULT_VALUE', \
                 additionalInfo:{field}}}]"
            );
            return Err((409, message));
        }
        self.schemas.extend(known.is_none().then_some(schema));
        self.versions.entry(subject.into()).or_default().push(id);
        Ok(id)
    }
}

fn unreadable_field<'a>(new: &'a Value, old: &Value) -> Option<&'a Value> {
    let old_fields = fields(old)?;
    fields(new)?.iter().find_map(|field| {
        match old_fields.iter().find(|old| old["name"] == field["name"]) {
            Some(old) => unreadable_field(&field["type"], &old["type"]),
            None => field.get("default").is_none().then_some(&field["name"]),
        }
    })
}

/// Those of a record, which may be in a union.
fn fields(schema: &Value) -> Option<&Vec<Value>> {
    match schema {
        Value::Array(union) => union.iter().find_map(fields),
        _ => schema["fields"].as_array(),
    }
}
