//! `tailrace worker`: the pipeline in a pod. `tailrace_crds::worker` is its contract with the operator.

mod objects;
mod reporter;
mod rotation;

use std::{env, path::Path, pin::pin, sync::Arc, time::Duration};

use kube::ResourceExt;
use tailrace_checkpoint::{ConfigMapStore, DirectoryStore, VolumeStore};
use tailrace_core::{CheckpointStore, Recovery, Result, Seat};
use tailrace_crds::{
    CdcPipeline, CheckpointStoreKind, DeletionPolicy,
    worker::{
        FILES_DIRECTORY, PIPELINE_UID_VARIABLE, POD_NAME_VARIABLE, REVISION_ANNOTATION,
        REVISION_VARIABLE, STATE_DIRECTORY, checkpoint_name,
    },
};
use tailrace_engine::{Ending, Engine, Resets, Resource, Settings, State};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

pub(crate) use self::objects::{OwnObjects, problem};
use self::{reporter::Reporter, rotation::SecretValues};
use crate::{
    Failure,
    assemble::Assembly,
    endpoints::{Endpoints, Metrics},
    manifest::Manifest,
    passwords::Passwords,
};

/// A stalled worker tries again this often, since the person may have mended a server.
const STALLED_RETRY: Duration = Duration::from_secs(15);
const LAST_REPORT_LIMIT: Duration = Duration::from_secs(1);

pub(crate) async fn run(manifest: &Manifest, stop: &CancellationToken) -> Result<(), Failure> {
    let pipeline = &manifest.pipeline;
    let ordinal =
        env::var(POD_NAME_VARIABLE).ok().and_then(|name| name.rsplit_once('-')?.1.parse().ok());
    let ordinal = ordinal.ok_or_else(|| {
        Failure::Invalid(format!(
            "{POD_NAME_VARIABLE} must name a StatefulSet's pod; elsewhere, use `tailrace run`"
        ))
    })?;
    let seat = Seat { ordinal, count: pipeline.spec.worker_count() };
    // Its claim would shut out the workers that do have a seat.
    if seat.ordinal >= seat.count {
        return Err(Failure::Invalid(format!(
            "spec.workers is {}, so there is no worker {ordinal}. Scale the CdcPipeline, not its \
             StatefulSet",
            seat.count
        )));
    }
    let (objects, endpoints) = (OwnObjects::of(pipeline).await?, Endpoints::of_pod().await?);

    let settings = Settings {
        seat,
        interval: pipeline.spec.checkpoint.interval.duration(),
        until_caught_up: false,
        give_up_after: None,
        seed: fastrand::u64(..),
    };
    let assembly = Assembly {
        pipeline,
        catalogs: &manifest.catalogs,
        secrets: &manifest.secrets,
        seat,
        files_root: Some(Path::new(FILES_DIRECTORY)),
    };
    let passwords = manifest.passwords();
    let mut engine = Engine::new(settings, resets(pipeline));
    let reporter = Reporter::new(objects.clone(), manifest, seat, engine.monitor());
    let serving =
        endpoints.serve(Some(Metrics::of(pipeline, engine.monitor())), reporter.readiness());
    tokio::select! {
        // A worker that has been replaced leaves the report to its successor.
        outcome = work(&mut engine, &assembly, &passwords, &objects, stop) => outcome?,
        never = reporter.keep_current() => match never {},
        never = serving => match never {},
    }
    _ = timeout(LAST_REPORT_LIMIT, reporter.publish()).await;
    Ok(())
}

fn resets(pipeline: &CdcPipeline) -> Resets {
    let owns_store = pipeline.spec.checkpoint.deletion_policy == DeletionPolicy::Delete;
    Resets {
        requested: pipeline.spec.reset_offsets.as_ref().map(|request| request.token.clone()),
        resource: env::var(PIPELINE_UID_VARIABLE).ok().map(|uid| Resource { uid, owns_store }),
    }
}

/// Connects anew, after a last commit, whenever a Secret changes.
async fn work(
    engine: &mut Engine,
    assembly: &Assembly<'_>,
    passwords: &Passwords<'_>,
    objects: &OwnObjects,
    stop: &CancellationToken,
) -> Result<()> {
    let Assembly { pipeline, catalogs, .. } = assembly;
    if env::var(REVISION_VARIABLE).ok().as_ref() != pipeline.annotations().get(REVISION_ANNOTATION)
    {
        tracing::warn!(
            "the kubelet gave this pod an outdated manifest; the operator will replace it"
        );
        stop.cancelled().await;
        return Ok(());
    }
    let monitor = engine.monitor();
    loop {
        let (secrets, interrupt) =
            (SecretValues::read(pipeline.spec.secret_refs_with(catalogs)), stop.child_token());
        let mut working = pin!(outlast_faults(engine, assembly, passwords, objects, &interrupt));
        let key = tokio::select! {
            outcome = &mut working => return outcome,
            key = secrets.outdated() => key,
        };
        if monitor.status().state == State::Completed {
            return working.await;
        }
        tracing::info!(
            "the key {} of the Secret {} has changed; connecting anew",
            key.key,
            key.name
        );
        interrupt.cancel();
        working.await?;
        if stop.is_cancelled() {
            return Ok(());
        }
        monitor.set_state(State::Starting);
    }
}

/// A crash loop would hide the cause of a fault, and delay the recovery.
async fn outlast_faults(
    engine: &mut Engine,
    assembly: &Assembly<'_>,
    passwords: &Passwords<'_>,
    objects: &OwnObjects,
    stop: &CancellationToken,
) -> Result<()> {
    loop {
        let outcome = match assembly.build(|| store(assembly.pipeline, objects)) {
            Ok(parts) => engine.run(parts, stop).await,
            Err(error) => {
                engine.monitor().set_state(State::Stalled(error.clone()));
                Err(error)
            }
        };
        match outcome {
            // A StatefulSet would restart it. The operator ends it once all workers have completed.
            Ok(Ending::Completed) => {
                tracing::info!("completed");
                stop.cancelled().await;
                return Ok(());
            }
            Ok(Ending::Stopped | Ending::CaughtUp) => return Ok(()),
            Err(error) if error.recovery() == Recovery::Yield => return Err(error),
            Err(error) => tracing::error!("{}", passwords.explain(error)),
        }
        if stop.run_until_cancelled(sleep(STALLED_RETRY)).await.is_none() {
            return Ok(());
        }
    }
}

fn store(
    pipeline: &CdcPipeline,
    OwnObjects(config_maps): &OwnObjects,
) -> Result<Arc<dyn CheckpointStore>> {
    let shared = ConfigMapStore::new(config_maps.clone(), checkpoint_name(&pipeline.name_any()));
    Ok(match pipeline.spec.checkpoint.store {
        CheckpointStoreKind::ConfigMap => Arc::new(shared),
        CheckpointStoreKind::Volume => {
            Arc::new(VolumeStore::new(DirectoryStore::open(Path::new(STATE_DIRECTORY))?, shared))
        }
    })
}
