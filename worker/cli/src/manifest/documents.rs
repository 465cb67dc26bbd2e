//! Finds the one document that is wanted among all those given, or says why it is not there.

use std::{collections::BTreeSet, fmt};

use kube::Resource;
use serde_json::Value;
use tailrace_crds::InvalidResource;
use tailrace_input::{Document, Input, Problem, Problems, did_you_mean};

use crate::files::Files;

const MOST_KINDS_NAMED: usize = 10;

/// Those that nothing asks for, such as a Namespace, are passed over.
pub(super) struct Documents {
    files: Vec<String>,
    all: Vec<Document>,
}

impl Documents {
    pub(super) fn read(files: &Files) -> Result<Self, Problem> {
        let (mut documents, mut seen) =
            (Self { files: Vec::new(), all: Vec::new() }, BTreeSet::new());
        // `-f shop.yaml *.yaml` names one file twice.
        for path in files.paths.iter().filter(|path| seen.insert(*path)) {
            let input = Input::read(path)?;
            documents.all.extend(input.documents()?);
            documents.files.push(input.name().into());
        }
        Ok(documents)
    }

    /// The only `K` of that name and namespace, and the document that it was read from.
    pub(super) fn resource<K: Resource<DynamicType = ()>>(
        &self,
        name: Option<&str>,
        namespace: Option<&str>,
        read: fn(Value) -> Result<K, InvalidResource>,
    ) -> Result<(K, &Document), Problems> {
        let (kind, version) = (K::kind(&()), K::api_version(&()));
        let wanted = Wanted { kind: &kind, name, namespace };
        let document = match self.matching(wanted).collect::<Vec<_>>()[..] {
            [only] => only,
            [] => return Err(self.near_miss(wanted).unwrap_or_else(|| self.none(wanted)).into()),
            ref all @ [first, second, ..] => {
                let (count, file, line) = (all.len(), first.file(), first.line(""));
                let message = format!(
                    "found {count} documents with {wanted}, the first at {file}:{line}; give exactly one"
                );
                return Err(second.problem("", message).into());
            }
        };
        if document.value()["apiVersion"] != *version {
            let misspelt = misspelt_key(document, "apiVersion");
            let wrong = || document.problem("apiVersion", format!("apiVersion: must be {version}"));
            return Err(misspelt.unwrap_or_else(wrong).into());
        }
        let resource = read(document.value().clone()).map_err(|InvalidResource(fields)| {
            Problems::from_iter(fields.iter().map(|field| {
                document.problem(&field.path, format!("{}: {}", field.path, field.problem))
            }))
        })?;
        Ok((resource, document))
    }

    pub(super) fn matching(&self, wanted: Wanted) -> impl Iterator<Item = &Document> {
        self.all.iter().filter(move |document| {
            document.value()["kind"] == wanted.kind
                && wanted.has_name(document)
                && wanted.has_namespace(document)
        })
    }

    /// The slip that keeps a document from being the one that is wanted.
    pub(super) fn near_miss(&self, wanted: Wanted) -> Option<Problem> {
        let Wanted { kind, name, namespace } = wanted;
        self.all.iter().find_map(|document| {
            // A List would have been taken apart.
            if document.value()["items"].is_array() {
                return Some(
                    document.problem("kind", "kind: must be List, for its items to be read"),
                );
            }
            let Some(written) = document.value()["kind"].as_str() else {
                // Only a document that has a name is surely a resource.
                own(document, "name").filter(|_| wanted.has_name(document))?;
                let absent =
                    || document.problem("kind", format!("kind: is required; write `kind: {kind}`"));
                return Some(misspelt_key(document, "kind").unwrap_or_else(absent));
            };
            let (path, problem) = match (written == kind, wanted.has_name(document)) {
                (false, true) => {
                    ("kind", format!("did you mean {}?", did_you_mean(written, [kind])?))
                }
                (true, true) => (
                    "metadata.namespace",
                    format!("must be {}, since references never cross namespaces", namespace?),
                ),
                (true, false) => {
                    let (own, name) = (own(document, "name")?, name?);
                    did_you_mean(own, [name])?;
                    (
                        "metadata.name",
                        format!(
                            "is {own}, and the {kind} that is asked for is {name}; make them agree"
                        ),
                    )
                }
                (false, false) => return None,
            };
            Some(document.problem(path, format!("{path}: {problem}")))
        })
    }

    fn none(&self, wanted: Wanted) -> Problem {
        let is_connector = |document: &Document| {
            let value = document.value();
            [value, &value["config"]].iter().any(|it| it.get("connector.class").is_some())
                || value["kind"] == "KafkaConnector"
        };
        let kinds = self.all.iter().filter_map(|document| document.value()["kind"].as_str());
        let kinds = BTreeSet::from_iter(kinds).into_iter().take(MOST_KINDS_NAMED);
        let remedy = match Vec::from_iter(kinds).join(", ") {
            _ if self.all.iter().any(is_connector) => {
                "`tailrace import` makes one from a Debezium connector".into()
            }
            kinds if kinds.is_empty() => "give exactly one".into(),
            kinds => format!("give exactly one. The kinds that are there: {kinds}"),
        };
        Problem::new(
            &self.files.join(", "),
            None,
            format!("found 0 documents with {wanted}; {remedy}"),
        )
    }
}

#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub(super) kind: &'a str,
    pub(super) name: Option<&'a str>,
    pub(super) namespace: Option<&'a str>,
}

impl Wanted<'_> {
    fn has_name(&self, document: &Document) -> bool {
        self.name.is_none_or(|name| own(document, "name") == Some(name))
    }

    /// A document that names no namespace is in any.
    fn has_namespace(&self, document: &Document) -> bool {
        own(document, "namespace").zip(self.namespace).is_none_or(|(own, wanted)| own == wanted)
    }
}

impl fmt::Display for Wanted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`kind: {}`", self.kind)?;
        self.name.map_or(Ok(()), |name| write!(f, " and the name {name:?}"))
    }
}

fn own<'a>(document: &'a Document, field: &str) -> Option<&'a str> {
    document.value()["metadata"][field].as_str()
}

/// A key at the top of `document` that was meant to be `meant`, which is not there.
pub(super) fn misspelt_key(document: &Document, meant: &str) -> Option<Problem> {
    let fields = document.value().as_object().filter(|fields| !fields.contains_key(meant))?;
    let written = did_you_mean(meant, fields.keys().map(String::as_str))?;
    Some(document.problem(written, format!("{written}: unknown field; did you mean {meant}?")))
}
