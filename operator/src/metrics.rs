//! The operator's metrics. `docs/monitoring.md` lists them.

use std::{sync::atomic::AtomicU64, time::Duration};

use kube::ResourceExt;
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::{ConstGauge, Gauge},
        histogram::Histogram,
    },
    registry::Registry,
};
use tailrace_crds::CdcPipeline;

use crate::{cluster::Pipelines, leadership::Leadership};

const RECONCILE_SECONDS: [f64; 7] = [0.001, 0.01, 0.05, 0.25, 1., 5., 20.];

type Gauges = Family<Vec<(&'static str, String)>, Gauge<f64, AtomicU64>>;

pub(crate) struct Metrics {
    pipelines: Vec<Pipelines>,
    leadership: Leadership,
    reconciles: Histogram,
    failures: Counter,
}

impl Metrics {
    pub(crate) fn new(pipelines: Vec<Pipelines>, leadership: Leadership) -> Self {
        let (reconciles, failures) = (Histogram::new(RECONCILE_SECONDS), Counter::default());
        Self { pipelines, leadership, reconciles, failures }
    }

    pub(crate) fn count_reconcile(&self, took: Duration, failed: bool) {
        self.reconciles.observe(took.as_secs_f64());
        self.failures.inc_by(failed.into());
    }

    pub(crate) fn render(&self) -> String {
        let (mut all, leads) = (Registry::with_prefix("tailrace"), self.leadership.is_held());
        let own = all.sub_registry_with_prefix("operator");
        own.register("leader", "Whether this operator acts", ConstGauge::new(i64::from(leads)));
        own.register(
            "reconcile_duration_seconds",
            "The time a reconcile takes",
            self.reconciles.clone(),
        );
        own.register(
            "reconcile_errors",
            "Reconciles in which a request failed",
            self.failures.clone(),
        );

        let (states, lags) = (Gauges::default(), Gauges::default());
        // A standby would double every series.
        for pipeline in self.pipelines.iter().filter(|_| leads).flat_map(Pipelines::state) {
            pipeline.0.iter().for_each(|pipeline| measure(pipeline, &states, &lags));
        }
        all.register("pipeline_status", "The condition that is true, and its reason", states);
        all.register("pipeline_lag_seconds", "The lag in the pipeline's status", lags);
        let mut text = String::new();
        _ = encode(&mut text, &all);
        text
    }
}

fn measure(pipeline: &CdcPipeline, states: &Gauges, lags: &Gauges) {
    let Some(status) = &pipeline.status else { return };
    let namespace = pipeline.namespace().unwrap_or_default();
    let mut labels = vec![("namespace", namespace), ("pipeline", pipeline.name_any())];
    if let Some(lag) = status.lag_seconds {
        lags.get_or_create(&labels).set(lag);
    }
    if let Some(state) = status.state() {
        // A worker's report can give any text as a reason.
        let reason = state.reason.chars().filter(char::is_ascii_alphanumeric).take(64).collect();
        labels.extend([("condition", state.type_.clone()), ("reason", reason)]);
        states.get_or_create(&labels).set(1.0);
    }
}
