//! What the engine counts, in Prometheus's terms. `docs/monitoring.md` lists the metrics.

use std::time::{Duration, SystemTime};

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
use tailrace_core::{Accepted, Reason};

use crate::{Lag, State, Status};

const COMMIT_SECONDS: [f64; 11] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1., 5., 30.];

type Label = [(&'static str, String); 1];

#[derive(Clone)]
pub(crate) struct Metrics {
    records: Counter,
    bytes: Counter,
    commits: Histogram,
    errors: Family<Label, Counter>,
}

impl Default for Metrics {
    fn default() -> Self {
        let (records, bytes, errors) = Default::default();
        Self { records, bytes, commits: Histogram::new(COMMIT_SECONDS), errors }
    }
}

impl Metrics {
    pub(crate) fn count_commit(&self, accepted: &Accepted, took: Duration) {
        self.records.inc_by(accepted.records);
        self.bytes.inc_by(accepted.bytes);
        self.commits.observe(took.as_secs_f64());
    }

    pub(crate) fn count_error(&self, reason: Reason) {
        self.errors.get_or_create(&[("reason", reason.to_string())]).inc();
    }

    pub(crate) fn render(
        &self,
        status: &Status,
        retained_log: Option<u64>,
        labels: &[(&'static str, String)],
    ) -> String {
        let labels = labels.iter().map(|(name, value)| ((*name).into(), value.clone().into()));
        let mut all = Registry::with_prefix_and_labels("tailrace", labels);
        all.register("records", "Records that the sink has committed", self.records.clone());
        all.register(
            "record_bytes",
            "Bytes of committed keys and values, uncompressed",
            self.bytes.clone(),
        );
        all.register("commit_duration_seconds", "The time a commit takes", self.commits.clone());
        all.register("errors", "Faults, each counted at every attempt", self.errors.clone());

        let states = Family::<Label, Gauge>::default();
        states.get_or_create(&[("state", name(&status.state).into())]).set(1);
        all.register("worker_state", "What the worker is doing", states);
        if let Some(lag) = status.lag {
            let lag = match lag {
                Lag::Measured(lag) => lag,
                Lag::Since(time) => SystemTime::now().duration_since(time).unwrap_or_default(),
            };
            let help = "The age of the oldest change that this worker has yet to deliver";
            all.register("lag_seconds", help, ConstGauge::new(lag.as_secs_f64()));
        }
        if let Some(progress) = status.summary.snapshot {
            for (name, help, figure) in [
                ("snapshot_rows", "Rows copied", progress.rows),
                ("snapshot_rows_estimated", "The estimate of all rows", progress.rows_estimated),
                ("snapshot_tables_remaining", "Tables to finish", progress.tables_remaining),
            ] {
                all.register(name, help, ConstGauge::new(figure.cast_signed()));
            }
        }
        if let Some(bytes) = retained_log {
            let help = "The log that the source keeps for this pipeline";
            all.register("retained_log_bytes", help, ConstGauge::new(bytes.cast_signed()));
        }
        let mut text = String::new();
        _ = encode(&mut text, &all);
        text
    }
}

fn name(state: &State) -> &'static str {
    match state {
        State::Starting => "Starting",
        State::Flowing => "Streaming",
        State::Retrying(_) => "Retrying",
        State::Stalled(_) => "Stalled",
        State::Stopped => "Stopped",
        State::Completed => "Completed",
    }
}
