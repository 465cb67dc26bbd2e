//! `tailrace release`.

use tailrace_core::{Result, Seat};

use crate::{assemble::Assembly, manifest::Manifest};

pub(crate) async fn run(Manifest { pipeline, catalogs, secrets }: &Manifest) -> Result<()> {
    let assembly = Assembly { pipeline, catalogs, secrets, seat: Seat::ONLY, files_root: None };
    let released = assembly.source()?.0.release().await?;
    if released.is_empty() {
        tracing::info!("This pipeline holds nothing in its source.");
    }
    released.iter().for_each(|sentence| tracing::info!("{sentence}"));
    Ok(())
}
