//! Finds the connectors, and their worker's settings, in JSON, YAML and properties.

use java_properties::{LineContent, PropertiesIter};
use serde_json::Value;
use tailrace_input::{Document, Input, did_you_mean};

use super::strimzi;
use crate::{
    Result,
    options::Options,
    setting::{Origin, Place, Setting},
};

#[derive(Default)]
pub(crate) struct Files {
    connectors: Vec<Definition>,
    workers: Vec<Worker>,
    pub(crate) secrets: Vec<Document>,
}

pub(crate) struct Definition {
    pub(super) options: Options,
    pub(super) namespace: Option<String>,
}

struct Worker {
    settings: Vec<Setting>,
    place: Place,
}

impl Files {
    pub(crate) fn add_properties(&mut self, input: &Input) -> Result<()> {
        let mut settings = Vec::new();
        for line in PropertiesIter::new_with_encoding(input.text().as_bytes(), encoding_rs::UTF_8) {
            let line = line.map_err(|error| {
                input.problem(error.line_number(), r"has a faulty escape. Write a backslash as \\")
            })?;
            if let LineContent::KVPair(name, value) = line.content() {
                // It would be printed as an option's name, and may be the end of a password.
                let is_name = name.chars().all(|c| c.is_alphanumeric() || "._-[]/+".contains(c));
                if !is_name || value.is_empty() && !name.contains('.') && !is_bare_word(name) {
                    let problem = r"is not name=value. A value that goes on in the next line needs a \ at the end of each";
                    return Err(input.problem(line.line_number(), problem));
                }
                let place = Place::new(input.name(), line.line_number());
                if name == "connector.class" && value.starts_with(['"', '\'']) {
                    let problem = "in properties, quotes are part of a value: remove them";
                    return Err(place.problem(problem));
                }
                settings.push(Setting::new(name, value, place));
            }
        }
        self.add_settings(Place::new(input.name(), 1), settings, None)
    }

    pub(crate) fn add_documents(&mut self, input: &Input) -> Result<()> {
        for document in input.documents()? {
            let (value, place) = (document.value(), place(&document, ""));
            let kind = value["kind"].as_str().unwrap_or_default();
            match kind {
                "KafkaConnector" => {
                    let namespace = value["metadata"]["namespace"].as_str().map(str::to_owned);
                    let options = Options::new(place, strimzi::connector(&document)?)?;
                    self.connectors.push(Definition { options, namespace });
                }
                "KafkaConnect" => {
                    self.workers.push(Worker { settings: strimzi::worker(&document)?, place });
                }
                "Secret" => self.secrets.push(document),
                "" => self.add_answer(&document)?,
                _ if ["class", "bootstrapServers"]
                    .iter()
                    .any(|it| value["spec"][it].is_string())
                    && let Some(meant) = did_you_mean(kind, ["KafkaConnect", "KafkaConnector"]) =>
                {
                    let problem = format!("there is no such kind; did you mean {meant}?");
                    return Err(document.problem("kind", problem));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The REST API has a connector's `config` alone, beside its `name`, or under its name and `info`.
    fn add_answer(&mut self, document: &Document) -> Result<()> {
        let Some(fields) = document.value().as_object() else { return Ok(()) };
        if fields.contains_key("config") {
            return self.add_named(document, "", document.value());
        }
        let mut is_flat = true;
        for (name, value) in fields.iter().filter(|(_, value)| value.is_object()) {
            is_flat = false;
            if value["info"]["config"].is_object() {
                self.add_named(document, &format!("{name}.info."), &value["info"])?;
            } else if fields.contains_key("connector.class") {
                is_flat = true;
                break;
            } else if value["connector.class"].is_string() {
                return Err(document.problem(name, "there is no such field; did you mean config?"));
            }
        }
        if is_flat && fields.keys().any(|name| name.contains('.')) {
            self.add_settings(
                place(document, ""),
                settings(document, "", document.value())?,
                None,
            )?;
        }
        Ok(())
    }

    fn add_named(&mut self, document: &Document, path: &str, value: &Value) -> Result<()> {
        let name = value["name"].as_str();
        let name = name.map(|it| Setting::new("name", it, place(document, &format!("{path}name"))));
        if name.is_none() && !value["config"]["connector.class"].is_string() {
            return Ok(());
        }
        let settings = settings(document, &format!("{path}config."), &value["config"])?;
        self.add_settings(place(document, path), settings, name)
    }

    /// What is neither a connector nor a worker is unrelated.
    fn add_settings(
        &mut self,
        place: Place,
        mut settings: Vec<Setting>,
        name: Option<Setting>,
    ) -> Result<()> {
        let has = |names: &[&str]| settings.iter().any(|it| names.contains(&&*it.name));
        if has(&["connector.class", "topic.prefix", "database.hostname"]) {
            settings.extend(name.filter(|_| !has(&["name"])));
            let options = Options::new(place, settings)?;
            self.connectors.push(Definition { options, namespace: None });
        } else if has(&["debezium.source.connector.class"]) {
            let problem = "this is for Debezium Server. Give its source's options, each without \
                debezium.source. before it";
            return Err(place.problem(problem));
        } else if has(&["bootstrap.servers"]) {
            self.workers.push(Worker { settings, place });
        }
        Ok(())
    }

    /// Each with its worker's settings beneath its own.
    pub(crate) fn connectors(&self) -> impl Iterator<Item = Result<Definition>> {
        self.connectors.iter().map(|Definition { options, namespace }| {
            if let Some(Worker { place, .. }) = self.workers.get(1) {
                let problem = "this is a second Kafka Connect worker. Import one cluster at a time";
                return Err(place.problem(problem));
            }
            let inherited = self.workers.iter().flat_map(|worker| worker.settings.clone());
            let inherited = inherited.map(|setting| Setting { origin: Origin::Worker, ..setting });
            let settings = inherited.chain(options.settings.clone()).collect();
            let options = Options::new(options.place.clone(), settings)?;
            Ok(Definition { options, namespace: namespace.clone() })
        })
    }
}

/// The options whose names have no dot.
fn is_bare_word(name: &str) -> bool {
    matches!(name, "name" | "transforms" | "predicates" | "converters" | "listeners")
}

pub(super) fn place(document: &Document, path: &str) -> Place {
    Place::new(document.file(), document.line(path))
}

/// The entries of a mapping. `path` is empty, or ends with a dot.
pub(super) fn settings(document: &Document, path: &str, mapping: &Value) -> Result<Vec<Setting>> {
    let setting = |(name, value): (&String, &Value)| {
        let setting = Setting::new(name, "", place(document, &format!("{path}{name}")));
        match value {
            Value::Null => Ok(setting),
            Value::String(text) => Ok(setting.part(text.trim())),
            Value::Bool(_) | Value::Number(_) => Ok(setting.part(&value.to_string())),
            _ => Err(setting.problem("must be text. A list is written with commas, in quotes")),
        }
    };
    mapping.as_object().into_iter().flatten().map(setting).collect()
}
