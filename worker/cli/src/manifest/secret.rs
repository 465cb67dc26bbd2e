//! Reads the values that a resource names from the Secrets beside it.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use tailrace_core::{Error, Reason};
use tailrace_crds::SecretKeyRef;
use tailrace_input::{Document, Problem, did_you_mean};

use super::documents::{Documents, Wanted, misspelt_key};
use crate::secrets::GivenValues;

/// `stringData` comes last, so that it wins, as it does on a cluster.
const SECTIONS: [&str; 2] = ["data", "stringData"];

/// A key that is missing fails only what needs it, so that `check` can still test the rest.
pub(super) fn values(
    documents: &Documents,
    owner: &Document,
    references: Vec<&SecretKeyRef>,
    namespace: &str,
) -> Result<GivenValues, Problem> {
    let mut values = GivenValues::new();
    for reference in references {
        let SecretKeyRef { name, key } = reference;
        let wanted = Wanted { kind: "Secret", name: Some(name), namespace: Some(namespace) };
        let (mut held, mut last) = (BTreeMap::new(), None);
        for secret in documents.matching(wanted) {
            held.extend(entries(secret, name)?);
            last = Some(secret);
        }
        let missing = || {
            let remedy = match last {
                Some(secret) => SECTIONS
                    .into_iter()
                    .find_map(|section| misspelt_key(secret, section))
                    .map_or_else(|| other_keys(key, &held), |slip| format!("See {slip}")),
                None => documents.near_miss(wanted).map_or_else(
                    || "Add the Secret to the files given with -f".into(),
                    |slip| format!("See {slip}"),
                ),
            };
            let path = path_of(&json!(reference), owner.value()).unwrap_or_default();
            let cause = format!("there is no Secret {name} with the key {key}");
            Error::new(Reason::SecretMissing, owner.problem(path.trim_start_matches('.'), cause))
                .remedy(remedy)
        };
        values.insert(reference.clone(), held.get(key.as_str()).cloned().ok_or_else(missing));
    }
    Ok(values)
}

/// Every value of these Secrets, for a command that has no resource yet.
pub(crate) fn all_values(secrets: &[Document]) -> Result<GivenValues, Problem> {
    let mut values = GivenValues::new();
    for secret in secrets {
        let name = secret.value()["metadata"]["name"].as_str().unwrap_or_default();
        for (key, bytes) in entries(secret, name)? {
            values.insert(SecretKeyRef { name: name.into(), key: key.into() }, Ok(bytes));
        }
    }
    Ok(values)
}

fn other_keys(key: &str, held: &BTreeMap<&str, Vec<u8>>) -> String {
    match did_you_mean(key, held.keys().copied()) {
        Some(meant) => format!("It has the key {meant}; make them agree"),
        None if held.is_empty() => "Give it the key under data or stringData".into(),
        None => format!("Its keys are {}", Vec::from_iter(held.keys().copied()).join(", ")),
    }
}

/// Where `part` stands in `whole`, as a path with a dot in front.
fn path_of(part: &Value, whole: &Value) -> Option<String> {
    if whole == part {
        return Some(String::new());
    }
    let mut fields = whole.as_object()?.iter();
    fields.find_map(|(name, field)| Some(format!(".{name}{}", path_of(part, field)?)))
}

/// No problem repeats a value, nor a key that may be a value which has lost its colon.
fn entries<'a>(secret: &'a Document, name: &str) -> Result<Vec<(&'a str, Vec<u8>)>, Problem> {
    let mut entries = Vec::new();
    for section in SECTIONS {
        let fault = |path: &str, shown: &str, problem: &str| {
            secret.problem(path, format!("Secret {name}: {shown}: {problem}"))
        };
        let fields = match &secret.value()[section] {
            Value::Null => continue,
            Value::Object(fields) => fields,
            _ => return Err(fault(section, section, "must be a mapping; write `key: value`")),
        };
        for (key, value) in fields {
            let path = format!("{section}.{key}");
            let is_allowed =
                |letter: char| letter.is_ascii_alphanumeric() || "-_.".contains(letter);
            let bytes = match value {
                _ if !key.chars().all(is_allowed) => {
                    let problem = "a key must be letters, digits, dots, dashes and underscores, \
                                   followed by a colon and a space";
                    return Err(fault(&path, section, problem));
                }
                Value::Null => {
                    let problem =
                        "a key has no value; put one that is empty or starts with # in quotes";
                    return Err(fault(&path, section, problem));
                }
                Value::String(text) if section == "data" => {
                    from_base64(text).ok_or("is not base64; plain text goes under stringData")
                }
                Value::String(text) => Ok(text.clone().into_bytes()),
                _ => Err("must be text; put it in quotes"),
            };
            entries.push((key.as_str(), bytes.map_err(|problem| fault(&path, &path, problem))?));
        }
    }
    Ok(entries)
}

/// The API server passes over line ends, and insists on padding.
fn from_base64(text: &str) -> Option<Vec<u8>> {
    let text = text.replace(['\r', '\n'], "");
    let is_whole = text.len().is_multiple_of(4) && !text.contains([' ', '\t']);
    base64_simd::forgiving_decode_to_vec(text.as_bytes()).ok().filter(|_| is_whole)
}
