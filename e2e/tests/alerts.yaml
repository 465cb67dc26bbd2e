# Cases for `promtool test rules`. rules.yaml is what the chart renders.
rule_files: [rules.yaml]
tests:
  - name: a stall fires although its reason changes, and a short fault or a suspension does not
    interval: 1m
    input_series:
      - series: tailrace_pipeline_status{namespace="sales", pipeline="shop", condition="Stalled", reason="SecretMissing"}
        values: 1x2 stale
      - series: tailrace_pipeline_status{namespace="sales", pipeline="shop", condition="Stalled", reason="AccessDenied"}
        values: _x3 1x20
      - series: tailrace_pipeline_status{namespace="sales", pipeline="blip", condition="Reconciling", reason="Starting"}
        values: 1x10 stale
      - series: tailrace_pipeline_status{namespace="sales", pipeline="off", condition="Suspended", reason="Suspended"}
        values: 1x20
    alert_rule_test:
      - {alertname: TailracePipelineStalled, eval_time: 4m}
      - alertname: TailracePipelineStalled
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: sales, pipeline: shop}
            exp_annotations:
              summary: A pipeline needs a person.
              description: "`kubectl tailrace status -n sales shop` gives the cause and the remedy."
      - {alertname: TailracePipelineNotReady, eval_time: 14m}
      - alertname: TailracePipelineNotReady
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: sales, pipeline: shop}
            exp_annotations:
              summary: A pipeline's changes have not flowed for 15 minutes.
              description: "`kubectl tailrace status -n sales shop` says what it waits for."

  - name: a lasting lag fires, and one at the limit does not
    interval: 1m
    input_series:
      - {series: 'tailrace_pipeline_lag_seconds{namespace="sales", pipeline="shop"}', values: 360+60x20}
      - {series: 'tailrace_pipeline_lag_seconds{namespace="sales", pipeline="near"}', values: 300x20}
    alert_rule_test:
      - {alertname: TailracePipelineLagging, eval_time: 9m}
      - alertname: TailracePipelineLagging
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: sales, pipeline: shop}
            exp_annotations:
              summary: A pipeline is behind, and must catch up before its source's log expires.
              description: sales/shop is 16m 0s behind.

  - name: log that stays retained fires, and log at the limit does not
    interval: 1m
    input_series:
      - {series: 'tailrace_retained_log_bytes{namespace="sales", pipeline="shop"}', values: 12884901888x20}
      - {series: 'tailrace_retained_log_bytes{namespace="sales", pipeline="near"}', values: 10737418240x20}
    alert_rule_test:
      - {alertname: TailraceLogRetained, eval_time: 9m}
      - alertname: TailraceLogRetained
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: sales, pipeline: shop}
            exp_annotations:
              summary: A pipeline's slot keeps so much log that its server's disk may fill up.
              description: sales/shop keeps 12GiB.

  - name: a standby does not count as a leader, nor does another release's
    interval: 1m
    input_series:
      - {series: 'tailrace_operator_leader{namespace="tailrace-system", pod="a"}', values: 1x9 stale}
      - {series: 'tailrace_operator_leader{namespace="tailrace-system", pod="b"}', values: 0x20}
      - {series: 'tailrace_operator_leader{namespace="other", pod="c"}', values: 1x20}
    alert_rule_test:
      - {alertname: TailraceOperatorAbsent, eval_time: 14m}
      - alertname: TailraceOperatorAbsent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No operator leads.
              description: Workers go on, but status is out of date, and the alerts about pipelines are silent.

  - name: errors that go on fire, and one burst does not
    interval: 1m
    input_series:
      - {series: 'tailrace_operator_reconcile_errors_total{namespace="tailrace-system"}', values: 0+12x20}
      - {series: 'tailrace_operator_reconcile_errors_total{namespace="other"}', values: 0 50x19}
    alert_rule_test:
      - alertname: TailraceOperatorFailing
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: tailrace-system}
            exp_annotations:
              summary: The operator's requests to the API server keep failing.
              description: Its log names them.
