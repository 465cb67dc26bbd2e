use serde_json::{Value, json};
use tailrace_crds::worker::REVISION_ANNOTATION;

use super::*;
use crate::{
    catalog::Lookup,
    fixtures::{catalog, children, children_of, observed, pipeline},
    observed::Observed,
};

fn stateful_set(change: Value) -> Value {
    json!(children(change).runner.stateful_set)
}

#[test]
fn a_pipeline_with_a_source_and_a_sink() {
    let mut children = json!(children(json!({})));
    // These change with every field that the spec gains, and have tests of their own.
    for field in [
        "/manifest/data/pipeline.json",
        "/stateful_set/metadata/annotations/tailrace.dev~1template-digest",
        "/stateful_set/spec/template/metadata/annotations/tailrace.dev~1revision",
    ] {
        *children.pointer_mut(field).unwrap() = json!("(varies)");
    }
    children.sort_all_objects();
    insta::assert_yaml_snapshot!(children);
}

#[test]
fn only_the_named_keys_of_secrets_are_mounted() {
    let key = |name, key| json!({"name": name, "key": key});
    let kafka = json!({
        "tls": {
            "caSecretRef": key("kafka.ca", "ca.crt"),
            "certSecretRef": key("user", "both.pem"),
            "keySecretRef": key("user", "both.pem"),
        },
        "sasl": {"mechanism": "Plain", "username": "u", "passwordSecretRef": key("user", "password")},
    });
    let storage = Storage::for_workers(&pipeline(json!({"sink": {"kafka": kafka}})), &[]);
    insta::assert_yaml_snapshot!((storage.volumes, storage.mounts));
}

#[test]
fn a_checkpoint_volume_and_a_file_sink_get_claims() {
    let storage = Storage::for_workers(
        &pipeline(json!({
            "checkpoint": {"store": "Volume", "volume": {"size": "2Gi", "storageClassName": "fast"}},
            "sink": {"kafka": null, "file": {"path": "shop", "claimName": "lake"}},
        })),
        &[],
    );
    insta::assert_yaml_snapshot!((storage.volumes, storage.mounts, storage.claim_templates));
}

#[test]
fn the_worker_can_read_its_manifest() {
    let pipeline = pipeline(json!({"tables": [{"match": "commerce.a\"b: $(HOME) {{x}}"}]}));
    let text =
        &children_of(&pipeline, &Default::default()).runner.manifest.data.unwrap()["pipeline.json"];
    let read = CdcPipeline::from_manifest(serde_json::from_str(text).unwrap()).unwrap();
    assert_eq!(read.spec, pipeline.spec);
    assert_eq!(read.annotations()[REVISION_ANNOTATION], revision(&pipeline.spec, &[]));
}

#[test]
fn suspending_changes_the_number_of_pods_and_nothing_else() {
    let mut expected = json!(children(json!({})));
    expected["stateful_set"]["spec"]["replicas"] = json!(0);
    assert_eq!(json!(children(json!({"suspend": true}))), expected);
}

#[test]
fn a_change_of_spec_changes_the_pod_template() {
    let template = |change| stateful_set(change)["spec"]["template"].take();
    assert_ne!(template(json!({})), template(json!({"checkpoint": {"interval": "1s"}})));
    assert_ne!(
        template(json!({})),
        template(json!({"pod": {"serviceAccountAnnotations": {"role": "cdc"}}}))
    );
}

#[test]
fn a_pod_of_an_earlier_pipeline_ends_before_a_new_one_starts() {
    let replicas = |uid| {
        let pod = json!({"metadata": {"annotations": {names::PIPELINE_UID_ANNOTATION: uid}}});
        json!(children_of(&pipeline(json!({})), &observed(pod, json!({}))).runner.stateful_set)["spec"]["replicas"].take()
    };
    assert_eq!([replicas("pipeline-uid"), replicas("earlier")], [1, 0]);
}

#[test]
fn a_file_sink_without_a_claim_gets_no_pod() {
    let change = json!({"sink": {"kafka": null, "file": {"path": "shop"}}});
    assert_eq!(stateful_set(change)["spec"]["replicas"], 0);
}

#[test]
fn each_worker_has_a_pod_and_a_report_that_the_role_names() {
    let children = children(json!({"workers": 3}));
    let reports: Vec<_> = children.reports.iter().map(ResourceExt::name_any).collect();
    assert_eq!(reports, ["shop-report-0", "shop-report-1", "shop-report-2"]);
    assert_eq!(
        children.runner.role.rules.unwrap()[0].resource_names.as_ref().unwrap()[1..],
        reports
    );
    assert_eq!(children.runner.stateful_set.spec.unwrap().replicas, Some(3));
}

#[test]
fn pod_settings_change_the_template_and_not_the_revision() {
    let settings = json!({"pod": {"labels": {"team": "data"}, "nodeSelector": {"pool": "cdc"}}});
    assert_eq!(
        revision(&pipeline(settings.clone()).spec, &[]),
        revision(&pipeline(json!({})).spec, &[])
    );
    let spec = &stateful_set(settings)["spec"];
    assert_eq!(spec["template"]["metadata"]["labels"]["team"], "data");
    assert_eq!(spec["template"]["spec"]["nodeSelector"], json!({"pool": "cdc"}));
    assert_eq!(spec["selector"], stateful_set(json!({}))["spec"]["selector"]);
}

#[test]
fn a_resource_that_is_named_has_neither_of_its_defaults() {
    let set = stateful_set(json!({"pod": {"resources": {"requests": {"memory": "2Gi"}}}}));
    let resources = &set["spec"]["template"]["spec"]["containers"][0]["resources"];
    assert_eq!(*resources, json!({"requests": {"cpu": "50m", "memory": "2Gi"}}));
}

#[test]
fn a_pipeline_that_streams_from_tikv_gets_a_releaser_which_needs_none_of_its_other_children() {
    let lookup = Lookup { name: "prod".into(), found: Some(catalog(json!({}))) };
    let beside = Observed { catalogs: vec![lookup], ..Observed::default() };
    let releaser = |mut change: Value| {
        change["source"] = json!({"vitess": null, "tidb": {"catalogRef": {"name": "prod"}}});
        children_of(&pipeline(change), &beside).releaser
    };
    assert_eq!(releaser(json!({"start": {"mode": "SnapshotOnly"}})), None);
    assert_eq!(releaser(json!({"workers": 3, "suspend": true})), releaser(json!({})));

    let job = json!(releaser(json!({})).unwrap());
    assert_eq!(
        (&job["spec"]["suspend"], job["metadata"].get("ownerReferences")),
        (&json!(true), None)
    );
    let pod = &job["spec"]["template"];
    let kinds = pod["spec"]["volumes"].as_array().unwrap().iter().map(|it| it.get("configMap"));
    assert_eq!(
        (Vec::from_iter(kinds), pod["spec"].get("serviceAccountName")),
        (vec![None; 2], None)
    );
    let manifest = pod["metadata"]["annotations"]["tailrace.dev/manifest"].as_str().unwrap();
    let mut manifest: Value = manifest.parse().unwrap();
    assert!(
        CdcPipeline::from_manifest(manifest["items"][0].take()).unwrap().spec.streams_from_tikv()
    );
    assert_eq!(manifest["items"][1]["metadata"]["name"], "prod");
}

#[test]
fn a_slot_gets_a_releaser_only_under_the_policy_delete_and_with_the_sources_secret_alone() {
    let releaser = |policy| {
        let password = json!({"name": "db", "key": "password"});
        let postgres = json!({"host": "db", "database": "shop", "username": "cdc", "passwordSecretRef": password});
        let change = json!({
            "source": {"vitess": null, "postgres": postgres},
            "checkpoint": {"deletionPolicy": policy},
        });
        children_of(&pipeline(change), &Observed::default()).releaser
    };
    assert_eq!(releaser("Retain"), None);
    let job = releaser("Delete").unwrap();
    assert!(drops_a_slot(&job));
    let pod = &json!(job)["spec"]["template"];
    assert_eq!(pod["spec"]["volumes"].as_array().unwrap().len(), 2);
    let manifest = pod["metadata"]["annotations"]["tailrace.dev/manifest"].as_str().unwrap();
    let carried = CdcPipeline::from_manifest(manifest.parse().unwrap()).unwrap();
    let slot =
        |pipeline: &CdcPipeline| carried.spec.source.postgres.as_ref().unwrap().slot(pipeline);
    assert_eq!(slot(&carried), slot(&pipeline(json!({}))));
}
