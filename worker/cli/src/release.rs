//! `tailrace release`.

use tailrace_core::{Result, Seat};

use crate::{assemble::Assembly, manifest::Manifest};

pub(crate) async fn run(manifest: &Manifest) -> Result<()> {
    let Manifest { pipeline, catalogs, secrets, .. } = manifest;
    let assembly = Assembly { pipeline, catalogs, secrets, seat: Seat::ONLY, files_root: None };
    let released = async { assembly.source()?.0.release().await }.await;
    let released = released.map_err(|fault| manifest.explain(fault))?;
    if released.is_empty() {
        tracing::info!("This pipeline holds nothing in its source.");
    }
    released.iter().for_each(|sentence| tracing::info!("{sentence}"));
    Ok(())
}
