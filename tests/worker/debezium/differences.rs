//! Where two JSON documents differ.

use std::collections::BTreeMap;

use serde_json::Value;

/// By path, both values. The fields of a schema and the columns of a table go by their names.
#[derive(Debug, Default)]
pub(crate) struct Differences(BTreeMap<String, String>);

fn single(number: &Value) -> Option<f32> {
    number.as_f64().map(|number| number as f32)
}

impl Differences {
    pub(crate) fn compare(&mut self, path: &str, ours: &Value, theirs: &Value) {
        match (ours, theirs) {
            (Value::Object(one), Value::Object(other)) => {
                for name in one.keys().chain(other.keys()) {
                    let path = format!("{path}.{name}");
                    match (one.get(name), other.get(name)) {
                        (Some(ours), Some(theirs)) => self.compare(&path, ours, theirs),
                        (ours, theirs) => _ = self.0.insert(path, format!("{ours:?}, {theirs:?}")),
                    }
                }
            }
            (Value::Array(one), Value::Array(other)) if one.len() == other.len() => {
                for (ours, theirs) in one.iter().zip(other) {
                    let name = theirs["field"].as_str().or(theirs["name"].as_str()).unwrap_or("*");
                    self.compare(
                        &format!("{}.{name}", path.trim_end_matches(".fields")),
                        ours,
                        theirs,
                    );
                }
            }
            // Java writes 1.0E10 where Rust writes 10000000000.0.
            _ if ours == theirs || theirs.is_f64() && ours.as_f64() == theirs.as_f64() => {}
            // And some write a float with the digits of a double.
            _ if path.ends_with(".f32")
                && single(ours).is_some()
                && single(ours) == single(theirs) => {}
            _ => _ = self.0.insert(path.into(), format!("{ours} here, {theirs} from Debezium")),
        }
    }

    /// Each path must fit a pattern, and each pattern a path. A `*` stands for one part.
    #[track_caller]
    pub(crate) fn assert_are(&self, patterns: &[&str]) {
        let fits = |pattern: &str, path: &str| {
            let (pattern, path) = (pattern.split('.'), path.split('.'));
            pattern.clone().count() == path.clone().count()
                && pattern.zip(path).all(|(wanted, part)| wanted == "*" || wanted == part)
        };
        let unexpected: BTreeMap<_, _> =
            self.0.iter().filter(|(path, _)| !patterns.iter().any(|it| fits(it, path))).collect();
        let absent: Vec<_> =
            patterns.iter().filter(|it| !self.0.keys().any(|path| fits(it, path))).collect();
        assert!(
            unexpected.is_empty() && absent.is_empty(),
            "these differ: {unexpected:#?}\nand these do not: {absent:#?}"
        );
    }
}
