//! A manifest in the making, with the report on how it came to be.

use serde_json::{Value, json};
use tailrace_crds::{CdcPipeline, InvalidField, TidbCatalog};

use crate::{
    Result,
    report::{Report, Verdict},
    setting::{Place, Setting},
};

/// Names under `.invalid` never resolve, so a placeholder that is overlooked reaches no server.
pub(crate) const UNKNOWN_HOST: &str = "change-me.invalid";
pub(crate) const UNKNOWN_NAME: &str = "CHANGE_ME";
/// For a slot, whose name may have no capitals, and its publication.
pub(crate) const UNKNOWN_SLOT: &str = "change_me";
const LONGEST_NAME: usize = 45;
const MOST_OF_A_KIND: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    CdcPipeline,
    TidbCatalog,
}

pub(crate) struct Draft {
    pub(crate) kind: Kind,
    pub(crate) name: String,
    pub(crate) namespace: Option<String>,
    pub(crate) report: Report,
    pub(crate) place: Place,
    spec: Value,
}

impl Draft {
    /// `name` is made into one that Kubernetes accepts, and that none of `others` has.
    pub(crate) fn new<'a>(
        kind: Kind,
        name: &str,
        place: &Place,
        others: impl Iterator<Item = &'a Self>,
    ) -> Result<Self> {
        let taken = Vec::from_iter(others.filter(|it| it.kind == kind).map(|it| &it.name));
        if taken.len() >= MOST_OF_A_KIND {
            return Err(place.problem(format!(
                "one import makes at most {MOST_OF_A_KIND} of {kind:?}: split the input"
            )));
        }
        let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
        let base = Vec::from_iter(words).join("-").to_lowercase();
        let base = if base.is_empty() { "imported" } else { &base };
        let numbered = |number: usize| {
            let suffix = if number == 1 { String::new() } else { format!("-{number}") };
            base[..base.len().min(LONGEST_NAME - suffix.len())].trim_end_matches('-').to_owned()
                + &suffix
        };
        let name = (1..).map(numbered).find(|name| !taken.contains(&name)).unwrap_or_default();
        let (report, place) = (Report::default(), place.clone());
        Ok(Self { kind, name, namespace: None, report, place, spec: json!({}) })
    }

    /// The field at a dotted path within the spec, or null.
    pub(crate) fn get(&self, field: &str) -> &Value {
        names(field).fold(&self.spec, |value, name| &value[name])
    }

    pub(crate) fn set(&mut self, field: &str, value: impl Into<Value>) {
        *names(field).fold(&mut self.spec, |value, name| &mut value[name]) = value.into();
    }

    /// Sets a field, and reports that as what became of `setting`.
    pub(crate) fn map(&mut self, setting: &Setting, field: &str, value: impl Into<Value>) {
        self.set(field, value);
        self.mapped(setting, field);
    }

    pub(crate) fn mapped(&mut self, setting: &Setting, field: &str) {
        self.report.add(setting, Verdict::Mapped, &path(field));
    }

    pub(crate) fn named_after(&mut self, setting: &Setting) {
        self.report.add(setting, Verdict::Mapped, "metadata.name");
    }

    pub(crate) fn needless(&mut self, setting: &Setting, why: &str) {
        if !setting.is_default() {
            self.report.add(setting, Verdict::Needless, why);
        }
    }

    pub(crate) fn differs(&mut self, setting: &Setting, how: &str) {
        self.report.add(setting, Verdict::Differs, how);
    }

    pub(crate) fn unsupported(&mut self, setting: &Setting, instead: &str) {
        self.report.add(setting, Verdict::Unsupported, instead);
    }

    pub(crate) fn breaks(&mut self, setting: &Setting, how: &str) {
        self.report.add(setting, Verdict::Breaking, how);
    }

    /// Maps text as it is. Where a config provider supplies it, the user must fill it in.
    pub(crate) fn copy(&mut self, setting: &Setting, field: &str, placeholder: impl Into<Value>) {
        if setting.is_reference() {
            self.mapped(setting, field);
            let why = format!("{} comes from a config provider", setting.shown());
            self.leave_open(field, placeholder, &why);
        } else {
            self.map(setting, field, &*setting.value);
        }
    }

    pub(crate) fn leave_open(&mut self, field: &str, placeholder: impl Into<Value>, why: &str) {
        self.set(field, placeholder);
        self.report.add_task(format!("Fill in {}: {why}.", path(field)));
    }

    /// Maps a server's name and port, for the connection at `field`.
    pub(crate) fn address(&mut self, field: &str, host: &Setting, port: &Setting) -> Result<()> {
        let bare = host.part(host.value.trim_matches(['[', ']']));
        self.copy(&bare, &format!("{field}.host"), UNKNOWN_HOST);
        match port.is_reference() {
            true => self.copy(port, &format!("{field}.port"), 1),
            false => self.map(port, &format!("{field}.port"), port.number::<u16>()?),
        }
        Ok(())
    }

    pub(crate) fn start_at(&mut self, setting: &Setting, position: &str) {
        self.set("start.mode", "Position");
        self.map(setting, "start.position", position);
    }

    /// The manifest, checked as the API server would check it.
    pub(crate) fn manifest(&self) -> Result<Value> {
        let mut manifest = json!({
            "apiVersion": "tailrace.dev/v1alpha1",
            "kind": format!("{:?}", self.kind),
            "metadata": {"name": self.name},
            "spec": self.spec,
        });
        if let Some(namespace) = &self.namespace {
            manifest["metadata"]["namespace"] = namespace.as_str().into();
        }
        if self.kind == Kind::CdcPipeline && !self.report.breaking().is_empty() {
            manifest["spec"]["suspend"] = true.into();
        }
        let faults = match self.kind {
            Kind::CdcPipeline => CdcPipeline::from_manifest(manifest.clone()).err(),
            Kind::TidbCatalog => TidbCatalog::from_manifest(manifest.clone()).err(),
        };
        let Some(InvalidField { path, problem }) = faults.and_then(|it| it.0.into_iter().next())
        else {
            return Ok(manifest);
        };
        Err(match self.report.source_of(&path) {
            Some((option, place)) => place.problem(format!("{option}: as {path}, {problem}")),
            None => self.place.problem(format!("{path}: {problem}")),
        })
    }
}

/// A TidbCatalog's connection is at the empty field, so a field within it begins with a dot.
fn names(field: &str) -> impl Iterator<Item = &str> {
    field.split('.').filter(|name| !name.is_empty())
}

fn path(field: &str) -> String {
    names(field).fold("spec".into(), |path, name| format!("{path}.{name}"))
}
