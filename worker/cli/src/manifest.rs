//! Reads our resources and their Secrets from the files that would be given to kubectl.

use std::{
    collections::BTreeMap,
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
};

use kube::{Resource, ResourceExt};
use serde_json::Value;
use tailrace_crds::{CdcPipeline, InvalidResource, SecretKeyRef, TidbCatalog};

use crate::{files::Files, secrets::Secrets};

/// More than an API server would take, and little enough to refuse a dump given by mistake.
const LARGEST_FILE: u64 = 16 << 20;

pub(crate) struct Manifest {
    pub(crate) pipeline: CdcPipeline,
    /// Those that the pipeline names, as far as they are given.
    pub(crate) catalogs: Vec<TidbCatalog>,
    pub(crate) secrets: Secrets,
}

pub(crate) struct CatalogManifest {
    pub(crate) catalog: TidbCatalog,
    pub(crate) secrets: Secrets,
}

/// Those of other kinds than ours and Secrets, such as a Namespace, are passed over.
struct Documents<'a> {
    files: &'a [PathBuf],
    all: Vec<Document>,
}

struct Document {
    file: String,
    content: Value,
}

impl Manifest {
    pub(crate) fn read(files: &Files) -> Result<Self, String> {
        let documents = Documents::read(&files.paths)?;
        let pipeline =
            documents.only("CdcPipeline", None, None)?.resource(CdcPipeline::from_manifest)?;
        let (namespace, mut catalogs) = (namespace(&pipeline), Vec::new());
        for name in pipeline.spec.catalog_names() {
            catalogs.push(
                documents
                    .only("TidbCatalog", Some(name), Some(&namespace))?
                    .resource(TidbCatalog::from_manifest)?,
            );
        }
        Ok(Self { pipeline, catalogs, secrets: documents.secrets(&namespace)? })
    }
}

impl CatalogManifest {
    pub(crate) fn read(files: &Files, name: Option<&str>) -> Result<Self, String> {
        if files.paths.is_empty() {
            return Err("give the file that holds the TidbCatalog with -f".into());
        }
        let documents = Documents::read(&files.paths)?;
        let catalog =
            documents.only("TidbCatalog", name, None)?.resource(TidbCatalog::from_manifest)?;
        Ok(Self { secrets: documents.secrets(&namespace(&catalog))?, catalog })
    }
}

pub(crate) fn namespace(resource: &impl Resource) -> String {
    resource.namespace().unwrap_or_else(|| "default".into())
}

impl<'a> Documents<'a> {
    fn read(files: &'a [PathBuf]) -> Result<Self, String> {
        let mut all = Vec::new();
        for path in files {
            let file = path.display().to_string();
            let contents = parse(path).map_err(|problem| format!("{file}: {problem}"))?;
            all.extend(
                contents.into_iter().map(|content| Document { file: file.clone(), content }),
            );
        }
        Ok(Self { files, all })
    }

    /// One that names no namespace is in any.
    fn of_kind(&self, kind: &str, namespace: Option<&str>) -> impl Iterator<Item = &Document> {
        self.all.iter().filter(move |Document { content, .. }| {
            let own = content["metadata"]["namespace"].as_str();
            content["kind"] == kind && own.zip(namespace).is_none_or(|(own, wanted)| own == wanted)
        })
    }

    fn only(
        &self,
        kind: &str,
        name: Option<&str>,
        namespace: Option<&str>,
    ) -> Result<&Document, String> {
        let is_named = |document: &&Document| {
            name.is_none_or(|name| document.content["metadata"]["name"] == name)
        };
        match self.of_kind(kind, namespace).filter(is_named).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            ref found => {
                let files: Vec<_> =
                    self.files.iter().map(|path| path.display().to_string()).collect();
                let named = name.map(|name| format!(" and the name {name:?}")).unwrap_or_default();
                Err(format!(
                    "{}: found {} documents with `kind: {kind}`{named}; give exactly one",
                    files.join(", "),
                    found.len()
                ))
            }
        }
    }

    fn secrets(&self, namespace: &str) -> Result<Secrets, String> {
        let mut secrets = BTreeMap::new();
        for secret in self.of_kind("Secret", Some(namespace)) {
            secrets.extend(secret.secret_values()?);
        }
        Ok(Secrets::Given(secrets))
    }
}

fn parse(path: &Path) -> Result<Vec<Value>, String> {
    let mut bytes = Vec::new();
    let opened: io::Result<Box<dyn Read>> = if path == Path::new("-") {
        Ok(Box::new(io::stdin()))
    } else {
        fs::File::open(path).map(|file| Box::new(file) as _)
    };
    opened
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(format!("is larger than {} MiB, which no manifest is", LARGEST_FILE >> 20));
    }
    // Windows editors and PowerShell mark their files, and kubectl takes those.
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    if malformed {
        return Err("is not UTF-8 text; save it as UTF-8".into());
    }
    // The parser would quote the lines around a fault, and one of them may hold a password.
    let documents: Vec<Value> = serde_saphyr::from_multiple_with_options(
        &text,
        serde_saphyr::options! { with_snippet: false },
    )
    .map_err(|error| format!("is not YAML: {error}"))?;
    let unlist = |mut document: Value| match document["kind"] == "List" {
        true => serde_json::from_value(document["items"].take()).unwrap_or_default(),
        false => vec![document],
    };
    Ok(documents.into_iter().flat_map(unlist).collect())
}

impl Document {
    fn resource<K: Resource<DynamicType = ()>>(
        &self,
        read: fn(Value) -> Result<K, InvalidResource>,
    ) -> Result<K, String> {
        let (file, version) = (&self.file, K::api_version(&()));
        if self.content["apiVersion"] != *version {
            return Err(format!("{file}: apiVersion: must be {version}"));
        }
        read(self.content.clone()).map_err(|invalid| {
            let lines: Vec<_> =
                invalid.to_string().lines().map(|line| format!("{file}: {line}")).collect();
            lines.join("\n")
        })
    }

    /// `stringData` comes last, so that it wins, as it does on a cluster.
    fn secret_values(&self) -> Result<Vec<(SecretKeyRef, Vec<u8>)>, String> {
        let name = self.content["metadata"]["name"].as_str().unwrap_or_default();
        let mut values = Vec::new();
        for section in ["data", "stringData"] {
            for (key, value) in self.content[section].as_object().into_iter().flatten() {
                let invalid =
                    |problem| format!("{}: Secret {name:?}: {section}.{key}: {problem}", self.file);
                let text =
                    value.as_str().ok_or_else(|| invalid("must be text; put it in quotes"))?;
                let bytes = match section {
                    "data" => base64_simd::forgiving_decode_to_vec(text.as_bytes())
                        .map_err(|_| invalid("is not base64; plain text goes under stringData"))?,
                    _ => text.into(),
                };
                values.push((SecretKeyRef { name: name.into(), key: key.clone() }, bytes));
            }
        }
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::*;

    const PIPELINE: &str = "
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata: {name: shop}
spec:
  source: {vitess: {host: vtgate, keyspace: commerce}}
  sink: {stdout: {}}
";

    fn read(bytes: impl AsRef<[u8]>) -> Result<Manifest, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        Manifest::read(&Files { paths: vec![file.path().to_owned()] })
    }

    fn with_secret(rest: &str) -> String {
        format!("{PIPELINE}---\n---\nkind: Secret\nmetadata: {{name: db}}\n{rest}\n")
    }

    #[test]
    fn a_secret_is_read_as_a_cluster_would_read_it() {
        let secrets =
            read(with_secret("data: {a: b25l, b: b25l}\nstringData: {b: two}")).unwrap().secrets;
        let value = |key: &str| secrets.get(&SecretKeyRef { name: "db".into(), key: key.into() });
        assert_eq!(value("a").unwrap().expose_secret(), "one");
        assert_eq!(value("b").unwrap().expose_secret(), "two");
        assert!(value("c").is_err());
    }

    #[test]
    fn no_complaint_quotes_a_secret() {
        for rest in [
            "stringData: {password: \"hunter2\" oops}",
            "stringData:\n  password: hunter2\n  password: hunter2",
            "stringData:\n  password: *hunter2",
            "stringData:\n  password: !!int hunter2",
            "stringData: {password: [hunter2]}",
            "data: {password: hunter2!}",
        ] {
            let complaint = read(with_secret(rest)).err().unwrap();
            assert!(!complaint.contains("hunter2"), "{complaint}");
        }
    }

    #[test]
    fn a_file_from_powershell_is_read() {
        let text = format!("\u{feff}{}", PIPELINE.replace('\n', "\r\n"));
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.into_bytes(), utf16] {
            assert_eq!(read(bytes).unwrap().pipeline.name_any(), "shop");
        }
    }

    #[test]
    fn exactly_one_pipeline_is_needed() {
        assert!(read("").err().unwrap().contains("found 0 documents"));
        assert!(
            read(format!("{PIPELINE}---{PIPELINE}")).err().unwrap().contains("found 2 documents")
        );
    }
}
