//! Which fields are mappings with a table of their own, and which of those repeat.

use serde_json::Value;

/// Kubernetes documents these itself.
const BORROWED: [&str; 4] = ["affinity", "tolerations", "topologySpreadConstraints", "conditions"];

/// A mapping's fields, and whether each is required. Those that are come first.
pub(super) fn fields(schema: &Value) -> Vec<(&str, &Value, bool)> {
    let required = schema["required"].as_array().cloned().unwrap_or_default();
    let all = schema["properties"].as_object().into_iter().flatten();
    let mut all: Vec<_> =
        all.map(|(name, field)| (&**name, field, required.iter().any(|it| it == name))).collect();
    all.sort_by_key(|(name, _, is_required)| (!is_required, *name));
    all
}

/// The mapping that a field is, or is a list of.
pub(super) fn mapping<'a>(name: &str, field: &'a Value) -> Option<&'a Value> {
    let schema = field.get("items").unwrap_or(field);
    (!fields(schema).is_empty() && !BORROWED.contains(&name)).then_some(schema)
}

/// Each distinct mapping, and the name of every field that has it.
#[derive(Clone, Default)]
pub(super) struct Shapes<'a>(Vec<(&'a Value, Vec<&'a str>)>);

impl<'a> Shapes<'a> {
    pub(super) fn among(roots: &[&'a Value]) -> Self {
        let mut shapes = Self::default();
        roots.iter().for_each(|root| shapes.collect(root));
        shapes
    }

    fn collect(&mut self, schema: &'a Value) {
        for (name, field, _) in fields(schema) {
            let Some(mapping) = mapping(name, field) else { continue };
            match self.0.iter_mut().find(|(known, _)| is_same(known, mapping)) {
                Some((_, names)) => names.push(name),
                None => {
                    self.0.push((mapping, vec![name]));
                    self.collect(mapping);
                }
            }
        }
    }

    /// Those that repeat, by name.
    pub(super) fn shared(&self) -> Vec<(String, &'a Value)> {
        let repeated = self.0.iter().filter(|(_, names)| names.len() > 1);
        let mut shared: Vec<_> = repeated.map(|(schema, names)| (title(names), *schema)).collect();
        shared.sort_by(|one, other| one.0.cmp(&other.0));
        shared
    }

    /// The mapping's name, if it repeats.
    pub(super) fn name(&self, mapping: &Value) -> Option<String> {
        self.shared().into_iter().find(|(_, schema)| is_same(schema, mapping)).map(|(name, _)| name)
    }
}

fn is_same(one: &Value, other: &Value) -> bool {
    ["properties", "required", "x-kubernetes-validations"].iter().all(|key| one[key] == other[key])
}

/// What the fields are all called, or else a word for what they have in common.
fn title(names: &[&str]) -> String {
    match names[0] {
        name if names.iter().all(|other| *other == name) => name,
        name if name.ends_with("SecretRef") => "secretRef",
        "limits" | "requests" => "amounts",
        "pd" | "servers" | "stores" => "member",
        _ => panic!("the shape of {names:?} needs a name"),
    }
    .into()
}
