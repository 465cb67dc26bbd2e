//! Gathers what the cluster holds of a pipeline's worker.

use std::sync::Arc;

use k8s_openapi::api::core::v1::{ConfigMap, Event};
use kube::{
    Resource, ResourceExt,
    api::ListParams,
    runtime::reflector::{ObjectRef, Store},
};

use tailrace_crds::{
    CdcPipeline,
    worker::{Problem, REPORT_KEY, Report, report_name},
};

use super::{Cluster, Kind, Subject};
use crate::{
    names::{self, ORDINAL},
    observed::Observed,
    render::wants_worker,
};

impl Cluster {
    /// Asks the API server nothing while the worker runs.
    pub(crate) async fn observe(&self, pipeline: &CdcPipeline) -> Observed {
        let name = pipeline.name_any();
        let stateful_set = child(&self.cache.stateful_sets, pipeline, &names::worker(&name));
        let pod = child(&self.cache.pods, pipeline, &names::pod(&name, ORDINAL));
        let report = child(&self.cache.config_maps, pipeline, &report_name(&name, ORDINAL));
        let phase = pod.as_ref().and_then(|pod| pod.status.as_ref()?.phase.as_deref());
        let warning = match (&stateful_set, &pod) {
            _ if !wants_worker(&pipeline.spec) => None,
            (Some(stateful_set), None) => self.warning(&**stateful_set).await,
            (_, Some(pod)) if phase == Some("Pending") => self.warning(&**pod).await,
            _ => None,
        };
        Observed { stateful_set, pod, report: report.as_deref().and_then(read_report), warning }
    }

    /// Status is written without this detail if Events cannot be read.
    async fn warning(&self, object: &impl Resource<DynamicType = ()>) -> Option<Problem> {
        let about = ListParams::default().fields(&format!("involvedObject.uid={}", object.uid()?));
        let api = self.api::<Event>(object);
        let events = Subject::of(object).request("list the Events of", api.list(&about)).await;
        standing_warning(events.inspect_err(|error| tracing::warn!("{error}")).ok()?.items)
    }
}

fn child<K: Kind>(store: &Store<K>, pipeline: &CdcPipeline, name: &str) -> Option<Arc<K>> {
    store.get(&ObjectRef::new(name).within(&pipeline.namespace()?))
}

fn read_report(config_map: &ConfigMap) -> Option<Report> {
    serde_json::from_str(config_map.data.as_ref()?.get(REPORT_KEY)?)
        .inspect_err(|error| tracing::warn!("cannot read {}: {error}", Subject::of(config_map)))
        .ok()
}

/// The latest failure, unless something has succeeded since or within the same second.
fn standing_warning(events: Vec<Event>) -> Option<Problem> {
    let is_warning = |event: &Event| event.type_.as_deref() == Some("Warning");
    let time = |event: &Event| {
        let precise = event.event_time.as_ref().map(|time| time.0);
        event.last_timestamp.as_ref().map(|time| time.0).or(precise).map(|time| time.as_second())
    };
    // Other warnings are advice. The pod's conditions tell of scheduling, and stay current.
    let is_failure = |reason: &str| reason.starts_with("Failed") && reason != "FailedScheduling";
    let telling =
        |event: &Event| !is_warning(event) || event.reason.as_deref().is_some_and(is_failure);
    let latest =
        events.into_iter().filter(telling).max_by_key(|event| (time(event), !is_warning(event)));
    let warning = latest.filter(is_warning)?;
    Some(Problem { reason: warning.reason?, message: warning.message? })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn event(kind: &str, reason: &str, second: u8) -> Event {
        let event = json!({
            "metadata": {},
            "involvedObject": {},
            "type": kind,
            "reason": reason,
            "message": "",
            "lastTimestamp": format!("2026-01-01T00:00:{second:02}Z"),
        });
        serde_json::from_value(event).unwrap()
    }

    #[test]
    fn a_warning_stands_until_something_succeeds() {
        let failed = event("Warning", "FailedCreate", 5);
        let reason = |second| {
            let created = event("Normal", "SuccessfulCreate", second);
            standing_warning(vec![created, failed.clone()]).map(|warning| warning.reason)
        };
        assert_eq!(reason(4).as_deref(), Some("FailedCreate"));
        assert_eq!((reason(5), reason(6)), (None, None));
    }

    #[test]
    fn advice_neither_counts_as_a_cause_nor_hides_one() {
        let advice = event("Warning", "MissingClusterDNS", 9);
        assert_eq!(standing_warning(vec![advice.clone()]), None);
        let warning = standing_warning(vec![event("Warning", "FailedMount", 5), advice]);
        assert_eq!(warning.unwrap().reason, "FailedMount");
    }
}
