//! `kubectl tailrace verify`: starts `tailrace verify` in a Job, and relays what it says.

mod job;

use std::time::Duration;

use futures::{AsyncBufReadExt, TryStreamExt};
use k8s_openapi::api::{
    apps::v1::StatefulSet,
    batch::v1::Job,
    core::v1::{ContainerState, Pod},
};
use kube::{
    ResourceExt,
    api::{DeleteParams, ListParams, LogParams, PostParams},
};
use serde::Deserialize;
use serde_json::json;
use tailrace_crds::worker::workers_name;
use tokio::time::{Instant, sleep};

use crate::{
    arguments::{Comparison, Output},
    connection::Cluster,
    failure::Failure,
    show::{print, print_json},
    text::printable,
};

const POLL: Duration = Duration::from_millis(500);

/// A line of the log in JSON.
#[derive(Deserialize)]
struct Logged {
    level: String,
    message: String,
}

/// Returns the exit status of `tailrace verify`.
pub(crate) async fn run(
    cluster: &Cluster,
    request: &Comparison,
    output: Output,
) -> Result<u8, Failure> {
    let (name, pipeline) = (&request.name, cluster.pipeline(&request.name).await?);
    if pipeline.spec.sink.stdout.is_some() {
        return Err(Failure::Usage(format!(
            "{name} writes to stdout, which keeps nothing to compare"
        )));
    }
    let workers = cluster.ask(cluster.api::<StatefulSet>().get_opt(&workers_name(name))).await?;
    let job = workers.and_then(|workers| job::job(&pipeline, workers, request.flags(output)));
    let job = job.ok_or_else(|| {
        Failure::Failed(format!("{name} has no workers yet. See `kubectl tailrace status {name}`."))
    })?;
    if request.dry_run {
        return print_json(&json!(job)).map(|()| 0);
    }
    let job = cluster.ask(cluster.api().create(&PostParams::default(), &job)).await?.name_any();
    eprintln!(
        "Started job/{job}. It goes on if you leave, and `kubectl logs job/{job}` has its outcome."
    );

    let pod = await_start(cluster, &job, request.timeout).await?;
    let mut relayed = 0;
    loop {
        // Asked first, so that the log which follows is whole.
        let ending = state(&cluster.ask(cluster.api::<Pod>().get(&pod)).await?).terminated;
        match (relay(cluster, &pod, &mut relayed).await, ending) {
            (Ok(()), Some(ending)) => {
                return u8::try_from(ending.exit_code)
                    .ok()
                    .filter(|status| *status <= 2)
                    .ok_or_else(|| {
                        let reason = ending.reason.unwrap_or_default();
                        Failure::Failed(format!(
                            "pod/{pod} ended with {} ({reason})",
                            ending.exit_code
                        ))
                    });
            }
            (Ok(()) | Err(Failure::Unreachable(_)), None) => sleep(POLL).await,
            (Err(failure), _) => return Err(failure),
        }
    }
}

fn state(pod: &Pod) -> ContainerState {
    let statuses = pod.status.iter().flat_map(|status| status.container_statuses.iter().flatten());
    statuses
        .filter(|it| it.name == job::COMPONENT)
        .find_map(|it| it.state.clone())
        .unwrap_or_default()
}

/// Returns the name of the Job's pod.
async fn await_start(cluster: &Cluster, job: &str, limit: Duration) -> Result<String, Failure> {
    let (began, own) = (Instant::now(), ListParams::default().labels(&format!("job-name={job}")));
    loop {
        let pod =
            cluster.ask(cluster.api::<Pod>().list(&own)).await?.items.pop().unwrap_or_default();
        let ContainerState { running, terminated, waiting } = state(&pod);
        if running.is_some() || terminated.is_some() {
            return Ok(pod.name_any());
        }
        if began.elapsed() >= limit {
            cluster.ask(cluster.api::<Job>().delete(job, &DeleteParams::background())).await?;
            let mut conditions = pod.status.and_then(|it| it.conditions).into_iter().flatten();
            let why = waiting.and_then(|it| it.message.or(it.reason));
            let why = why.or_else(|| conditions.find_map(|it| it.message));
            let why =
                why.unwrap_or("it has no pod, as under a quota; see `kubectl get events`".into());
            return Err(Failure::Failed(format!(
                "job/{job} did not start in {limit:?}, and is deleted: {why}"
            )));
        }
        sleep(POLL).await;
    }
}

/// Prints the pod's log from after the lines that are `relayed`, until it ends or is cut.
async fn relay(cluster: &Cluster, pod: &str, relayed: &mut usize) -> Result<(), Failure> {
    let follow =
        LogParams { follow: true, container: Some(job::COMPONENT.into()), ..LogParams::default() };
    let mut lines = cluster.ask(cluster.api::<Pod>().log_stream(pod, &follow)).await?.lines();
    let mut seen = 0;
    while let Some(line) =
        lines.try_next().await.map_err(|it| Failure::Unreachable(it.to_string()))?
    {
        seen += 1;
        if seen > *relayed {
            *relayed = seen;
            match serde_json::from_str(&line) {
                Ok(Logged { level, message }) => eprintln!("{level:5} {}", printable(&message)),
                Err(_) => print(&(line + "\n"))?,
            }
        }
    }
    Ok(())
}
