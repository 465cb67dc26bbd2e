//! The CEL rules, repeated in Rust, which keeps an interpreter out of the worker.
//! `tests/refused*.yaml` hold both to the same answers.

use kube::api::ObjectMeta;

use super::{Faults, matches};
use crate::{
    CdcPipeline, CdcPipelineSpec, PodSettings, PostgresSource, ResetTarget, Source, Start,
    StartMode, TidbCatalog, Tls,
    mongodb_source::NO_SHAPING,
    pod,
    requests::POSITION_RULE,
    source::ONE_SOURCE,
    tables::{MATCH_RULE, ROUTE_RULE},
};

impl Faults {
    pub(super) fn check_pipeline(&mut self, pipeline: &CdcPipeline) {
        self.check_metadata(&pipeline.metadata);
        let spec = &pipeline.spec;
        self.check_source(spec);
        self.check_tables(spec);
        self.check_start(&spec.start);
        for (holds, path, problem) in spec.format.rules(&spec.sink) {
            self.require(holds, &format!("spec.format.{path}"), problem);
        }
        self.require(
            spec.reset_offsets
                .iter()
                .all(|reset| (reset.to == ResetTarget::Position) == reset.position.is_some()),
            "spec.resetOffsets.position",
            POSITION_RULE,
        );
        spec.pod.iter().for_each(|pod| self.check_pod(pod));
        self.require(
            spec.start.mode != StartMode::SnapshotOnly
                || spec.reset_offsets.iter().all(|request| request.position.is_none()),
            "spec.resetOffsets.position",
            "would leave SnapshotOnly nothing to do: remove it",
        );
        for (holds, path, problem) in spec.sink.rules(spec) {
            self.require(holds, &path, problem);
        }
        spec.tls_settings().for_each(|(path, tls)| self.check_tls(path, tls));
    }

    pub(super) fn check_catalog(&mut self, catalog: &TidbCatalog) {
        self.check_metadata(&catalog.metadata);
        catalog.spec.pod.iter().for_each(|pod| self.check_pod(pod));
        catalog.spec.tls_settings().for_each(|(path, tls)| self.check_tls(path, tls));
    }

    fn check_metadata(&mut self, metadata: &ObjectMeta) {
        let name = metadata.name.as_deref().unwrap_or_default();
        self.require(
            matches("^[a-z0-9]([-a-z0-9]{0,43}[a-z0-9])?$", name),
            "metadata.name",
            "must be at most 45 lower-case letters, digits and dashes",
        );
        self.require(
            metadata
                .namespace
                .as_deref()
                .is_none_or(|namespace| matches("^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$", namespace)),
            "metadata.namespace",
            "must be at most 63 lower-case letters, digits and dashes",
        );
    }

    fn check_tls(&mut self, path: &str, tls: &Tls) {
        let is_whole = tls.cert_secret_ref.is_some() == tls.key_secret_ref.is_some();
        self.require(is_whole, path, "set both certSecretRef and keySecretRef, or neither");
    }

    fn check_source(&mut self, spec: &CdcPipelineSpec) {
        let Source { vitess, mysql, tidb, postgres, mongodb } = &spec.source;
        let rules = (tidb.iter().flat_map(|tidb| tidb.rules(spec)))
            .chain(postgres.iter().flat_map(|_| PostgresSource::rules(spec)))
            .chain(mongodb.iter().flat_map(|mongodb| mongodb.rules(spec)));
        for (holds, path, problem) in rules {
            self.require(holds, &format!("spec.{path}"), problem);
        }
        let set = [
            vitess.is_some(),
            mysql.is_some(),
            tidb.is_some(),
            postgres.is_some(),
            mongodb.is_some(),
        ];
        self.require(set.into_iter().filter(|set| *set).count() == 1, "spec.source", ONE_SOURCE);
        self.require(
            spec.workers == 1 || spec.source.mysql.is_none(),
            "spec.workers",
            "must be 1 for MySQL, which has one log",
        );
        if let Some(vitess) = vitess {
            self.require(
                vitess.host.is_some() != vitess.cluster_ref.is_some(),
                "spec.source.vitess",
                "set exactly one of host and clusterRef",
            );
            self.require(
                vitess.cluster_ref.is_none() || vitess.port.is_none(),
                "spec.source.vitess.port",
                "is found through clusterRef: remove it",
            );
            self.require(
                vitess.username.is_some() == vitess.password_secret_ref.is_some(),
                "spec.source.vitess",
                "set both username and passwordSecretRef, or neither",
            );
            self.require(
                !matches!(spec.start.mode, StartMode::Earliest | StartMode::Timestamp),
                "spec.start.mode",
                "Earliest and Timestamp are not supported for Vitess",
            );
            for (path, set) in [
                ("spec.start.parallelism", spec.start.parallelism.is_some()),
                ("spec.start.chunkRows", spec.start.chunk_rows.is_some()),
                ("spec.start.maxRowsPerSecond", spec.start.max_rows_per_second.is_some()),
            ] {
                self.require(!set, path, "is not supported for Vitess: remove it");
            }
        }
    }

    fn check_tables(&mut self, spec: &CdcPipelineSpec) {
        for (index, rule) in spec.tables.iter().enumerate() {
            let path = format!("spec.tables[{index}]");
            self.require(rule.pattern.is_some() || rule.match_regex.is_some(), &path, MATCH_RULE);
            self.require(
                rule.route.iter().all(|route| route.topic.is_some() != route.table.is_some()),
                &format!("{path}.route"),
                ROUTE_RULE,
            );
            for (field, is_set) in [
                ("select", rule.select.is_some()),
                ("where", rule.filter.is_some()),
                ("key", !rule.key.is_empty()),
            ] {
                let holds = !is_set || spec.source.mongodb.is_none();
                self.require(holds, &format!("{path}.{field}"), NO_SHAPING);
            }
        }
    }

    fn check_pod(&mut self, settings: &PodSettings) {
        for (path, entries) in [
            ("spec.pod.labels", &settings.labels),
            ("spec.pod.annotations", &settings.annotations),
            ("spec.pod.serviceAccountAnnotations", &settings.service_account_annotations),
        ] {
            self.require(!entries.keys().any(|key| pod::is_reserved(key)), path, pod::RESERVED);
        }
    }

    fn check_start(&mut self, start: &Start) {
        for (mode, path, set) in [
            (StartMode::Position, "spec.start.position", start.position.is_some()),
            (StartMode::Timestamp, "spec.start.timestamp", start.timestamp.is_some()),
        ] {
            match (start.mode == mode, set) {
                (true, false) => self.add(path, format!("is required when mode is {mode:?}")),
                (false, true) => self.add(path, format!("is allowed only when mode is {mode:?}")),
                _ => {}
            }
        }
        self.require(
            start.timestamp.is_some() == start.timestamp().is_some(),
            "spec.start.timestamp",
            "is not a time that exists",
        );
    }
}
