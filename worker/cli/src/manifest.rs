//! Reads our resources and their Secrets from the files that would be given to kubectl.

mod documents;
mod secret;
#[cfg(test)]
mod tests;

use kube::{Resource, ResourceExt};
use tailrace_core::{Error, Reason};
use tailrace_crds::{CatalogRef, CdcPipeline, TidbCatalog};
use tailrace_input::{Document, Problems};

use self::documents::Documents;
pub(crate) use self::secret::all_values as secret_values;
use crate::{files::Files, passwords::Passwords, secrets::Secrets};

pub(crate) struct Manifest {
    pub(crate) pipeline: CdcPipeline,
    /// Those that the pipeline names.
    pub(crate) catalogs: Vec<TidbCatalog>,
    pub(crate) secrets: Secrets,
    /// Where the user wrote the pipeline. In a pod, that is no file.
    written: Option<Document>,
}

pub(crate) struct CatalogManifest {
    pub(crate) catalog: TidbCatalog,
    pub(crate) secrets: Secrets,
}

impl Manifest {
    pub(crate) fn read(files: &Files) -> Result<Self, Problems> {
        let documents = Documents::read(files)?;
        let (pipeline, written) = documents.resource(None, None, CdcPipeline::from_manifest)?;
        let namespace = namespace(&pipeline);
        let mut secrets =
            secret::values(&documents, written, pipeline.spec.secret_refs(), &namespace)?;
        let mut catalogs = Vec::new();
        for name in pipeline.spec.catalog_names() {
            let (catalog, written) =
                documents.resource(Some(name), Some(&namespace), TidbCatalog::from_manifest)?;
            secrets.extend(secret::values(
                &documents,
                written,
                catalog.spec.secret_refs(),
                &namespace,
            )?);
            catalogs.push(catalog);
        }
        let written = Some(written.clone());
        Ok(Self { pipeline, catalogs, secrets: Secrets::Given(secrets), written })
    }

    /// Reads what the operator has given a pod.
    pub(crate) fn mounted(files: &Files) -> Result<Self, Problems> {
        Ok(Self { secrets: Secrets::Mounted, written: None, ..Self::read(files)? })
    }

    pub(crate) fn passwords(&self) -> Passwords<'_> {
        let spec = &self.pipeline.spec;
        let of_catalog = |(side, reference): (_, Option<&CatalogRef>)| {
            let name = &reference?.name;
            let catalog = self.catalogs.iter().find(|catalog| catalog.name_any() == *name)?;
            Some((side, catalog.spec.password_secret_ref.as_ref()?))
        };
        let source = spec.source.tidb.as_ref().map(|tidb| &tidb.catalog_ref);
        let catalogs = [("source", source), ("sink", spec.sink.catalog_ref())];
        let keys = spec.passwords().chain(catalogs.into_iter().filter_map(of_catalog));
        Passwords::new(&self.secrets, keys)
    }

    /// Adds what only the manifest can tell: a field's line, or why a password may have failed.
    pub(crate) fn explain(&self, fault: Error) -> Error {
        self.passwords().explain(self.locate(fault))
    }

    /// Puts the file and the line before a fault that starts with the path of a field.
    pub(crate) fn locate(&self, fault: Error) -> Error {
        let path = fault.message().split([':', ' ']).next().filter(|it| it.starts_with("spec."));
        match self.written.as_ref().zip(path) {
            Some((written, path)) if fault.reason() == Reason::InvalidSpec => {
                let line = written.line(path);
                fault.at(format!("{}:{line}", written.file()))
            }
            _ => fault,
        }
    }
}

impl CatalogManifest {
    pub(crate) fn read(files: &Files, name: Option<&str>) -> Result<Self, Problems> {
        let documents = Documents::read(files)?;
        let (catalog, written) = documents.resource(name, None, TidbCatalog::from_manifest)?;
        let secrets =
            secret::values(&documents, written, catalog.spec.secret_refs(), &namespace(&catalog))?;
        Ok(Self { catalog, secrets: Secrets::Given(secrets) })
    }
}

pub(crate) fn namespace(resource: &impl Resource) -> String {
    resource.namespace().unwrap_or_else(|| "default".into())
}
