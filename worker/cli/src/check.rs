//! `tailrace check`.

use std::{
    io::{self, Write},
    time::Duration,
};

use kube::ResourceExt;
use serde_json::json;
use tailrace_core::{Envelope, Error, Finding, OriginLayout, Reason, Seat, Verdict};
use tokio::time::timeout;

use crate::{Output, assemble::Assembly, exit_status, files::Files, manifest::Manifest};

/// The source and the sink are tested at the same time, and each gets this long.
const LIMIT: Duration = Duration::from_secs(60);
/// No event is written, so a sink can be tested even if the source is invalid.
static NO_ORIGIN: OriginLayout = OriginLayout {
    connector: "",
    names_database: false,
    fields: &[],
    optional: &[],
    envelope: Envelope::Rows,
};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    files: Files,

    /// How to print the findings
    #[arg(short, long, value_name = "FORMAT", default_value = "text")]
    output: Output,
}

/// `manifest`, `source`, `tables` or `sink`, and what was found in it.
type Part = (&'static str, Vec<Finding>);

/// Prints the findings, and returns the exit status.
pub(crate) async fn run(arguments: &Arguments) -> u8 {
    let parts = match Manifest::read(&arguments.files) {
        Ok(manifest) => explained(examine(&manifest).await, &manifest),
        Err(problems) => {
            let fault = |problem| Err(Error::new(Reason::InvalidSpec, problem));
            let findings = problems.0.iter().map(|it| Finding::new("pipeline", fault(it)));
            vec![("manifest", findings.collect())]
        }
    };
    let status = |finding: &Finding| match &finding.verdict {
        Verdict::Fault(fault) => exit_status(fault),
        Verdict::Good(_) | Verdict::Warning(_) => 0,
    };
    let status = parts.iter().flat_map(|(_, findings)| findings).map(status).max().unwrap_or(0);
    let printed = match arguments.output {
        Output::Text => as_text(&parts),
        Output::Json => as_json(&parts, status == 0),
    };
    // A reader that has gone, such as `head`, does not change the verdict.
    _ = io::stdout().write_all(printed.as_bytes());
    status
}

async fn examine(Manifest { pipeline, catalogs, secrets, .. }: &Manifest) -> Vec<Part> {
    let assembly = Assembly { pipeline, catalogs, secrets, seat: Seat::ONLY, files_root: None };
    let (source, mut sink) = (assembly.source(), assembly.sink(&NO_ORIGIN));
    let mut transform = assembly.transform(&NO_ORIGIN);
    let faults = [
        (
            "spec.source",
            source.as_ref().err().filter(|fault| Some(*fault) != transform.as_ref().err()),
        ),
        ("spec.tables", transform.as_ref().err()),
        ("spec.sink", sink.as_ref().err()),
    ];
    let mut manifest: Vec<_> = faults
        .into_iter()
        .filter_map(|(subject, fault)| Some(Finding::new(subject, Err(fault?.clone()))))
        .collect();
    if manifest.is_empty() {
        let summary = format!("{}, from {}", pipeline.name_any(), pipeline.spec.source.summary());
        manifest.push(Finding::new("pipeline", Ok(summary)));
    }
    let source = source.as_ref().ok().map(|(source, _)| &**source);
    let rules = transform.as_mut().ok().and_then(Option::as_mut).zip(source);
    let (source, mut tables, sink) = tokio::join!(
        in_time(source.map(|source| source.check()), Reason::SourceUnreachable),
        in_time(
            rules.map(|(transform, source)| transform.check(source)),
            Reason::SourceUnreachable
        ),
        in_time(sink.as_mut().ok().map(|sink| sink.check()), Reason::SinkUnreachable),
    );
    tables.retain(|finding| source.iter().all(|said| said.verdict != finding.verdict));
    vec![("manifest", manifest), ("source", source), ("tables", tables), ("sink", sink)]
}

fn explained(mut parts: Vec<Part>, manifest: &Manifest) -> Vec<Part> {
    for (part, findings) in &mut parts {
        let passwords = manifest.passwords().of_side(part);
        for finding in findings {
            if let Verdict::Fault(fault) = &mut finding.verdict {
                *fault = passwords.explain(manifest.locate(fault.clone()));
            }
        }
    }
    parts
}

async fn in_time(
    check: Option<impl Future<Output = Vec<Finding>>>,
    silence: Reason,
) -> Vec<Finding> {
    let Some(check) = check else { return Vec::new() };
    timeout(LIMIT, check).await.unwrap_or_else(|_| {
        let fault = Error::new(silence, format!("the tests did not end in {} s", LIMIT.as_secs()))
            .remedy("Check the server's load, and the network to it");
        vec![Finding::new("connection", Err(fault))]
    })
}

fn as_text(parts: &[Part]) -> String {
    let subjects = parts.iter().flat_map(|(_, findings)| findings);
    let width = subjects.map(|finding| finding.subject.len()).max().unwrap_or(0);
    let mut lines = String::new();
    for (part, findings) in parts.iter().filter(|(_, findings)| !findings.is_empty()) {
        lines += &format!("{part}\n");
        for Finding { subject, verdict } in findings {
            let (mark, text) = match verdict {
                Verdict::Good(text) => ("ok", text.clone()),
                Verdict::Warning(text) => ("warning", text.clone()),
                Verdict::Fault(fault) => ("FAULT", fault.to_string()),
            };
            let text = text.replace(char::is_control, " ");
            lines += &format!("  {mark:7}  {subject:width$}  {text}\n");
        }
    }
    lines
}

fn as_json(parts: &[Part], ok: bool) -> String {
    let mut all = Vec::new();
    for (part, findings) in parts {
        for Finding { subject, verdict } in findings {
            let (verdict, reason, message) = match verdict {
                Verdict::Good(text) => ("ok", None, text.as_str()),
                Verdict::Warning(text) => ("warning", None, text.as_str()),
                Verdict::Fault(fault) => {
                    ("fault", Some(fault.reason().to_string()), fault.message())
                }
            };
            all.push(json!({
                "part": part,
                "subject": subject,
                "verdict": verdict,
                "reason": reason,
                "message": message,
            }));
        }
    }
    format!("{:#}\n", json!({"ok": ok, "findings": all}))
}
