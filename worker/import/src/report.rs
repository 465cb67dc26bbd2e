//! What became of each option, and what is left for the user to do.

use std::fmt::Write;

use crate::setting::{Place, Setting};

/// From the least to the most urgent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Mapped,
    Needless,
    /// The pipeline comes close, or is the same unless the tables hold certain things.
    Differs,
    /// It has no counterpart, and is not known to shape the records.
    Unsupported,
    /// It has no counterpart, and topics, keys or values change without it.
    Breaking,
}

impl Verdict {
    fn label(self) -> &'static str {
        match self {
            Self::Mapped => "mapped",
            Self::Needless => "needless",
            Self::Differs => "differs",
            Self::Unsupported => "unsupported",
            Self::Breaking => "UNSUPPORTED",
        }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Finding {
    verdict: Verdict,
    option: String,
    pub(crate) place: Place,
    is_default: bool,
    /// For one that is mapped, the field.
    text: String,
}

#[derive(Default)]
pub(crate) struct Report {
    findings: Vec<Finding>,
    tasks: Vec<String>,
}

impl Report {
    pub(crate) fn add(&mut self, setting: &Setting, verdict: Verdict, text: &str) {
        self.findings.push(Finding {
            verdict,
            option: setting.shown(),
            place: setting.place.clone(),
            is_default: setting.is_default(),
            text: text.replace(char::is_control, " "),
        });
    }

    pub(crate) fn add_task(&mut self, task: String) {
        if !self.tasks.contains(&task) {
            self.tasks.push(task.replace(char::is_control, " "));
        }
    }

    pub(crate) fn mentions(&self, setting: &Setting) -> bool {
        let option = setting.shown();
        self.findings.iter().any(|found| found.place == setting.place && found.option == option)
    }

    /// The option that `field`, or what holds it, was mapped from.
    pub(crate) fn source_of(&self, field: &str) -> Option<(&str, &Place)> {
        let mut mapped = self.findings.iter().filter(|found| found.verdict == Verdict::Mapped);
        mapped.rfind(|found| field.starts_with(&found.text)).map(|it| (&*it.option, &it.place))
    }

    pub(crate) fn breaking(&self) -> Vec<&str> {
        let breaking = self.sorted().into_iter().filter(|it| it.verdict == Verdict::Breaking);
        let mut options = Vec::from_iter(breaking.map(|found| &*found.option));
        options.dedup();
        options
    }

    /// All of it, with what matters most at the end, where a terminal shows it.
    pub(crate) fn in_full(&self) -> String {
        let mut text = String::new();
        for Finding { verdict, option, place, is_default, text: why } in self.sorted() {
            let place = match is_default {
                true => "not set".into(),
                false => format!("{}:{}", place.file, place.line),
            };
            _ = writeln!(text, "  {:<12} {option} ({place}): {why}", verdict.label());
        }
        self.tasks.iter().for_each(|task| _ = writeln!(text, "  {:<12} {task}", "to do"));
        text
    }

    /// What needs attention, as YAML comments. They do not depend on how the file was laid out.
    pub(crate) fn as_comments(&self) -> String {
        let mut text = String::new();
        for found in self.sorted().into_iter().rev().filter(|it| it.verdict > Verdict::Needless) {
            _ = writeln!(text, "# {}: {}: {}", found.verdict.label(), found.option, found.text);
        }
        self.tasks.iter().for_each(|task| _ = writeln!(text, "# to do: {task}"));
        text.replace(['\u{2028}', '\u{2029}'], " ")
    }

    fn sorted(&self) -> Vec<&Finding> {
        let mut findings = Vec::from_iter(&self.findings);
        findings.sort();
        findings.dedup();
        findings
    }
}
