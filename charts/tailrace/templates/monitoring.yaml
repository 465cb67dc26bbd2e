{{- $name := include "tailrace.name" . }}
{{- $namespace := .Release.Namespace }}
{{- with .Values.monitoring }}
{{- if .podMonitors.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- include "tailrace.metadata" (list $ $name $namespace) | nindent 2 }}
    {{- include "tailrace.asText" .podMonitors.labels | indent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "tailrace.selector" $ | nindent 6 }}
  podMetricsEndpoints:
    # A pipeline's series keep its namespace, and do not take the operator's.
    - {port: http, honorLabels: true}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- include "tailrace.metadata" (list $ (printf "%s-workers" $.Release.Name) $namespace) | nindent 2 }}
    {{- include "tailrace.asText" .podMonitors.labels | indent 4 }}
spec:
  namespaceSelector:
    {{- with $.Values.watchNamespaces }}
    matchNames: {{ toStrings . | toJson }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchLabels:
      {{- include "tailrace.workerSelector" $ | nindent 6 }}
  podMetricsEndpoints:
    - {port: http, honorLabels: true}
{{- end }}
{{- if .alerts.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "tailrace.metadata" (list $ $.Release.Name $namespace) | nindent 2 }}
    {{- include "tailrace.asText" .alerts.labels | indent 4 }}
spec:
  {{- $rules := $.Files.Get "files/alerts.yaml" | replace "RELEASE_NAMESPACE" $namespace }}
  {{- $rules = $rules | replace "RETAINED_LOG_GIB" (.alerts.retainedLogGiB | int64 | toString) }}
  {{- $rules | replace "LAG_SECONDS" (.alerts.lagSeconds | int64 | toString) | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- if .dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tailrace.metadata" (list $ (printf "%s-dashboard" $.Release.Name) $namespace) | nindent 2 }}
    {{- include "tailrace.asText" .dashboard.labels | indent 4 }}
data:
  tailrace.json: {{ $.Files.Get "files/dashboard.json" | quote }}
{{- end }}
{{- end }}
