# The chart puts the release's namespace and the limits of monitoring.alerts in place of the capitals.
groups:
  - name: tailrace
    rules:
      - alert: TailracePipelineStalled
        expr: max by (namespace, pipeline) (tailrace_pipeline_status{condition="Stalled"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A pipeline needs a person.
          description: "`kubectl tailrace status -n {{ $labels.namespace }} {{ $labels.pipeline }}` gives the cause and the remedy."
      - alert: TailracePipelineNotReady
        expr: max by (namespace, pipeline) (tailrace_pipeline_status{condition=~"Reconciling|Stalled"})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A pipeline's changes have not flowed for 15 minutes.
          description: "`kubectl tailrace status -n {{ $labels.namespace }} {{ $labels.pipeline }}` says what it waits for."
      - alert: TailracePipelineLagging
        expr: max by (namespace, pipeline) (tailrace_pipeline_lag_seconds) > LAG_SECONDS
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A pipeline is behind, and must catch up before its source's log expires.
          description: "{{ $labels.namespace }}/{{ $labels.pipeline }} is {{ $value | humanizeDuration }} behind."
      - alert: TailraceLogRetained
        expr: max by (namespace, pipeline) (tailrace_retained_log_bytes) > RETAINED_LOG_GIB * 2^30
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A pipeline's slot keeps so much log that its server's disk may fill up.
          description: "{{ $labels.namespace }}/{{ $labels.pipeline }} keeps {{ $value | humanize1024 }}B."
      - alert: TailraceOperatorAbsent
        expr: absent(tailrace_operator_leader{namespace="RELEASE_NAMESPACE"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No operator leads.
          description: Workers go on, but status is out of date, and the alerts about pipelines are silent.
      - alert: TailraceOperatorFailing
        expr: sum by (namespace) (rate(tailrace_operator_reconcile_errors_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The operator's requests to the API server keep failing.
          description: Its log names them.
