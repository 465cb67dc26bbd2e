{{- define "tailrace.name" -}}
{{ printf "%s-operator" .Release.Name }}
{{- end }}

{{- define "tailrace.selector" -}}
app.kubernetes.io/name: tailrace-operator
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "tailrace.labels" -}}
{{ include "tailrace.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end }}

{{- /* toString, because `--set image.tag=1` gives a number. */}}
{{- define "tailrace.image" -}}
{{ required "image.repository is empty: name the image that you pushed" .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion | toString }}
{{- end }}
