//! A healthy pipeline, which each test alters with JSON merge patches.

use std::sync::Arc;

use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tailrace_crds::{CdcPipeline, worker::REVISION_ANNOTATION};

use crate::{
    observed::Observed,
    options::WorkerImage,
    render::{Children, render, revision},
};

pub(crate) fn patched<T: DeserializeOwned>(original: &impl Serialize, change: Value) -> T {
    let mut value = json!(original);
    json_patch::merge(&mut value, &change);
    serde_json::from_value(value).unwrap()
}

pub(crate) fn pipeline(spec_change: Value) -> CdcPipeline {
    let pipeline = json!({
        "apiVersion": "tailrace.dev/v1alpha1",
        "kind": "CdcPipeline",
        "metadata": {"name": "shop", "namespace": "sales", "uid": "pipeline-uid", "generation": 3},
        "spec": {
            "source": {"vitess": {"host": "vtgate", "keyspace": "commerce"}},
            "sink": {"kafka": {"bootstrapServers": ["kafka:9092"]}},
        },
    });
    patched(&pipeline, json!({"spec": spec_change}))
}

pub(crate) fn children(spec_change: Value) -> Children {
    let image = WorkerImage { reference: "tailrace:1".into(), pull_policy: "IfNotPresent".into() };
    render(&pipeline(spec_change), &image)
}

/// A ready pod of the unaltered pipeline, and its report that it is streaming.
pub(crate) fn observed(pod_change: Value, report_change: Value) -> Observed {
    let revision = revision(&pipeline(json!({})).spec);
    let pod = json!({
        "metadata": {
            "name": "shop-worker-0",
            "namespace": "sales",
            "uid": "pod-uid",
            "labels": {"controller-revision-hash": "first"},
            "annotations": {REVISION_ANNOTATION: revision},
        },
        "status": {"conditions": [{"type": "Ready", "status": "True"}]},
    });
    let report = json!({
        "revision": revision,
        "podUid": "pod-uid",
        "state": {"type": "Streaming"},
        "delivery": "ExactlyOnce",
        "position": "here",
        "lag": {"seconds": 0.234},
    });
    Observed {
        pod: Some(Arc::new(patched(&pod, pod_change))),
        report: Some(patched(&report, report_change)),
        ..Observed::default()
    }
}

/// The change that makes the pod unready, with this in its container's status.
pub(crate) fn unready(container: Value) -> Value {
    let plain = json!({
        "name": "worker", "image": "tailrace:1", "imageID": "", "ready": false, "restartCount": 0,
    });
    let container: Value = patched(&plain, container);
    json!({"status": {"conditions": [], "containerStatuses": [container]}})
}
