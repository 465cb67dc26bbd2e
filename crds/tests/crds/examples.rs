//! Every manifest in `examples`, and every one or part of one in the manual, is valid.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde_json::{Value, json};
use tailrace_crds::{CdcPipeline, InvalidResource, TidbCatalog};
use tailrace_input::{Document, Input};

/// A block that is YAML for another program says so in its fence, which Markdown passes over.
const FOREIGN: &str = "```yaml foreign";

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").canonicalize().unwrap()
}

fn files(path: &Path, extension: &str) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path(), extension)).collect(),
        Err(_) => {
            Vec::from_iter(path.extension().filter(|it| *it == extension).map(|_| path.into()))
        }
    }
}

pub(super) fn pages() -> Vec<PathBuf> {
    let parts = ["docs", "README.md", "CONTRIBUTING.md"];
    parts.iter().flat_map(|part| files(&repository().join(part), "md")).collect()
}

/// `None` for a resource of another API group.
fn judge(manifest: &Value) -> Option<Result<(), InvalidResource>> {
    let version = manifest["apiVersion"].as_str().unwrap_or_default();
    let verdict = match manifest["kind"].as_str() {
        Some("TidbCatalog") => TidbCatalog::from_manifest(manifest.clone()).map(drop),
        Some("CdcPipeline") => CdcPipeline::from_manifest(manifest.clone()).map(drop),
        kind => {
            assert!(!version.contains("tailrace"), "{version} has no kind {kind:?}");
            return None;
        }
    };
    assert_eq!(version, "tailrace.dev/v1alpha1");
    Some(verdict)
}

/// A part of a spec, with the least around it that makes a pipeline.
fn completed(part: &Value) -> Value {
    let least = json!({
        "source": {"mysql": {"host": "db", "username": "cdc"}},
        "sink": {"kafka": {"bootstrapServers": ["kafka:9092"]}},
    });
    let has = |field: &str| part.get(field).is_some();
    let mut part = match part {
        _ if has("match") || has("matchRegex") => json!({"tables": [part]}),
        _ if has("timestampFormats") => json!({"sink": {"mysql": part}}),
        _ => part.get("spec").unwrap_or(part).clone(),
    };
    if let Some(sink) = part.pointer_mut("/sink/mysql").filter(|sink| sink["host"].is_null()) {
        *sink = merged(json!({"host": "db", "username": "cdc", "database": "shop"}), sink);
    }
    let spec = merged(least, &part);
    json!({
        "apiVersion": "tailrace.dev/v1alpha1",
        "kind": "CdcPipeline",
        "metadata": {"name": "shop"},
        "spec": spec,
    })
}

/// Each field of `more` replaces that of `base` whole.
fn merged(mut base: Value, more: &Value) -> Value {
    base.as_object_mut().unwrap().extend(more.as_object().expect("a mapping").clone());
    base
}

/// The documents of each YAML block, with the lines that they have in the page.
fn blocks(page: &Input) -> Vec<Document> {
    let (mut documents, mut lines) = (Vec::new(), page.text().lines().enumerate());
    while let Some((index, fence)) = lines.find(|(_, line)| line.trim().starts_with("```y")) {
        let block = lines.by_ref().map(|(_, line)| line).take_while(|line| line.trim() != "```");
        let text = "\n".repeat(index + 1) + &Vec::from_iter(block).join("\n");
        if fence.trim() != FOREIGN {
            let block = Input::from_bytes(page.name(), text.as_bytes()).unwrap();
            documents.extend(block.documents().unwrap());
        }
    }
    documents
}

/// `least` guards against a search that finds nothing.
fn assert_valid(documents: &[Document], least: usize) {
    let (mut judged, mut problems) = (0, Vec::new());
    for document in documents {
        let value = document.value();
        let manifest = if value.get("kind").is_some() { value.clone() } else { completed(value) };
        let Some(verdict) = judge(&manifest) else { continue };
        judged += 1;
        problems.extend(verdict.err().map(|invalid| document.problem("", invalid).to_string()));
    }
    assert!(problems.is_empty(), "{problems:#?}");
    assert!(judged >= least, "only {judged} were found");
}

#[test]
fn the_example_manifests_are_valid() {
    let mut files = files(&repository().join("examples"), "yaml");
    files.retain(|path| !path.starts_with(repository().join("examples/import")));
    let read = |path: &PathBuf| Input::read(path).unwrap().documents().unwrap();
    assert_valid(&Vec::from_iter(files.iter().flat_map(read)), 17);
}

#[test]
fn the_manifests_and_parts_of_them_in_the_manual_are_valid() {
    let read = |path: &PathBuf| blocks(&Input::read(path).unwrap());
    assert_valid(&Vec::from_iter(pages().iter().flat_map(read)), 20);
}
