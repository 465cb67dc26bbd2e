//! What to do about one child, given the object that has its name.

use kube::{Resource, ResourceExt};
use serde::Serialize;
use serde_json::{Value, json};
use tailrace_crds::{CdcPipeline, TidbCatalog};

use crate::{edits::is_edit, names, render::FIXED_ANNOTATION};

#[derive(Debug, PartialEq)]
pub(crate) enum Step {
    /// It is as it should be.
    Keep,
    Apply,
    /// Someone has added to its spec.
    UndoEdits,
    /// It differs in a field that cannot be changed.
    Delete,
    /// It is on its way out.
    Wait,
    /// It is someone else's.
    Refuse,
}

/// `uid` is the parent's.
pub(crate) fn plan<K: Resource + Serialize>(wanted: &K, found: Option<&K>, uid: &str) -> Step {
    let Some(found) = found else { return Step::Apply };
    let parents =
        |child| (names::parent_of::<CdcPipeline>(child), names::parent_of::<TidbCatalog>(child));
    let same_labels = parents(found.meta()) == parents(wanted.meta());
    let is_controlled = found.owner_references().iter().any(|owner| owner.controller == Some(true));
    match owning_parent(found) {
        Some(owner) if owner == uid => {}
        // An earlier pipeline of this name left it to the garbage collector.
        Some(_) if same_labels => return Step::Wait,
        // A checkpoint, or a child that was orphaned or restored from a backup.
        None if same_labels && !is_controlled => {}
        _ => return Step::Refuse,
    }
    if found.meta().deletion_timestamp.is_some() {
        Step::Wait
    } else if fixed_part(found) != fixed_part(wanted) {
        Step::Delete
    } else if found.managed_fields().iter().any(is_edit) {
        Step::UndoEdits
    } else if owning_parent(found) == owning_parent(wanted)
        && holds(&fields(found), &fields(wanted))
    {
        Step::Keep
    } else {
        Step::Apply
    }
}

/// The UID of the pipeline or catalog with which an object is deleted.
pub(crate) fn owning_parent(object: &impl Resource) -> Option<&str> {
    let kinds = [CdcPipeline::kind(&()), TidbCatalog::kind(&())];
    let owner =
        object.owner_references().iter().find(|owner| kinds.iter().any(|kind| owner.kind == *kind));
    owner.map(|owner| owner.uid.as_str())
}

fn fixed_part(object: &impl Resource) -> Option<&String> {
    object.annotations().get(FIXED_ANNOTATION)
}

/// An object that is read as metadata alone comes back as another kind.
fn fields(object: &impl Serialize) -> Value {
    let mut object = json!(object);
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|name, _| name != "apiVersion" && name != "kind");
    }
    object
}

/// Whether `found` has everything in `wanted`. It may have further fields, which the API server,
/// the worker and other controllers add, but no further items in a list.
fn holds(found: &Value, wanted: &Value) -> bool {
    match (found, wanted) {
        (Value::Object(found), Value::Object(wanted)) => wanted
            .iter()
            .all(|(name, wanted)| found.get(name).is_some_and(|found| holds(found, wanted))),
        (Value::Array(found), Value::Array(wanted)) => {
            found.len() == wanted.len()
                && found.iter().zip(wanted).all(|(found, wanted)| holds(found, wanted))
        }
        _ => found == wanted,
    }
}

#[cfg(test)]
mod tests {
    use serde::de::DeserializeOwned;

    use super::*;
    use crate::fixtures::{children, patched};

    fn plan<K: Resource + Serialize>(wanted: &K, found: Option<&K>) -> Step {
        super::plan(wanted, found, "pipeline-uid")
    }

    fn plan_after<K: Resource + Serialize + DeserializeOwned>(wanted: &K, edit: Value) -> Step {
        plan(wanted, Some(&patched(wanted, edit)))
    }

    fn owned_by(kind: &str) -> Value {
        let owner = json!({"apiVersion": "v1", "kind": kind, "name": "shop", "uid": "x", "controller": true});
        json!({"metadata": {"ownerReferences": [owner]}})
    }

    #[test]
    fn a_missing_child_is_created() {
        assert_eq!(plan(&children(json!({})).runner.role, None), Step::Apply);
    }

    #[test]
    fn what_others_add_to_a_child_causes_no_write() {
        let wanted = children(json!({}));
        let defaults = json!({"spec": {"template": {"spec": {"dnsPolicy": "ClusterFirst"}}}});
        assert_eq!(plan_after(&wanted.runner.stateful_set, defaults), Step::Keep);
        assert_eq!(
            plan_after(&wanted.reports[0], json!({"data": {"report.json": "{}"}})),
            Step::Keep
        );
        let as_read =
            json!({"kind": "PartialObjectMetadata", "metadata": {"annotations": {"a": "b"}}});
        assert_eq!(plan_after(&wanted.checkpoint, as_read), Step::Keep);
    }

    #[test]
    fn an_edit_to_a_child_is_undone() {
        let wanted = children(json!({}));
        assert_eq!(
            plan_after(&wanted.runner.stateful_set, json!({"spec": {"replicas": 3}})),
            Step::Apply
        );
        assert_eq!(
            plan_after(&wanted.runner.role, json!({"metadata": {"labels": null}})),
            Step::Apply
        );
        let wider = json!({"rules": [json!(wanted.runner.role)["rules"][0], {"verbs": ["*"]}]});
        assert_eq!(plan_after(&wanted.runner.role, wider), Step::Apply);
    }

    #[test]
    fn a_foreign_object_is_left_alone() {
        let wanted = children(json!({}));
        let unmarked = json!({"metadata": {"labels": null, "ownerReferences": null}});
        assert_eq!(plan_after(&wanted.runner.manifest, unmarked.clone()), Step::Refuse);
        assert_eq!(plan_after(&wanted.checkpoint, unmarked), Step::Refuse);
        assert_eq!(plan_after(&wanted.runner.manifest, owned_by("Deployment")), Step::Refuse);
        let of_another = json!({"metadata": {"labels": {"tailrace.dev/pipeline": "other"}}});
        assert_eq!(plan_after(&wanted.checkpoint, of_another), Step::Refuse);
    }

    #[test]
    fn an_orphan_is_adopted() {
        let orphaned = json!({"metadata": {"ownerReferences": null}});
        assert_eq!(plan_after(&children(json!({})).runner.stateful_set, orphaned), Step::Apply);
    }

    #[test]
    fn a_child_that_is_being_removed_is_waited_for() {
        let wanted = children(json!({})).runner.stateful_set;
        assert_eq!(plan_after(&wanted, owned_by("CdcPipeline")), Step::Wait);
        let deleted = json!({"metadata": {"deletionTimestamp": "2026-01-01T00:00:00Z"}});
        assert_eq!(plan_after(&wanted, deleted), Step::Wait);
    }

    #[test]
    fn the_checkpoint_follows_the_deletion_policy_both_ways() {
        let with = |policy| children(json!({"checkpoint": {"deletionPolicy": policy}})).checkpoint;
        let (retained, deleted) = (with("Retain"), with("Delete"));
        assert_eq!(plan(&deleted, Some(&retained)), Step::Apply);
        assert_eq!(plan(&retained, Some(&deleted)), Step::Apply);
        assert_eq!(plan(&deleted, Some(&deleted)), Step::Keep);
        assert_eq!(plan_after(&retained, owned_by("CdcPipeline")), Step::Wait);
    }

    #[test]
    fn an_annotation_that_leaves_the_spec_leaves_the_service_account() {
        let annotated = children(json!({"pod": {"serviceAccountAnnotations": {"role": "cdc"}}}));
        let plain = children(json!({})).runner.service_account;
        assert_eq!(plan(&plain, Some(&annotated.runner.service_account)), Step::Apply);
    }

    #[test]
    fn only_a_change_of_claims_replaces_the_stateful_set() {
        let with = |checkpoint| children(json!({"checkpoint": checkpoint})).runner.stateful_set;
        let (config_map, volume) = (with(json!({})), with(json!({"store": "Volume"})));
        assert_eq!(plan(&volume, Some(&config_map)), Step::Delete);
        assert_eq!(plan(&config_map, Some(&volume)), Step::Delete);
        let larger = with(json!({"store": "Volume", "volume": {"size": "5Gi"}}));
        assert_eq!(plan(&larger, Some(&volume)), Step::Delete);
        let faster = with(json!({"store": "Volume", "interval": "1s"}));
        assert_eq!(plan(&faster, Some(&volume)), Step::Apply);
    }
}
