{{- $name := include "tailrace.name" . -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "tailrace.metadata" (list . $name .Release.Namespace) | nindent 2 }}
{{- range $namespace := toStrings .Values.watchNamespaces | default (list "") }}
{{- $kind := ternary "ClusterRole" "Role" (empty $namespace) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  {{- include "tailrace.metadata" (list $ $name $namespace) | nindent 2 }}
rules:
  - apiGroups: [tailrace.dev]
    resources: [cdcpipelines, tidbcatalogs]
    verbs: [list, watch]
  - apiGroups: [tailrace.dev]
    resources: [cdcpipelines/status, tidbcatalogs/status]
    verbs: [patch]
  # The operator must hold `update` to grant it to a worker. Of these four kinds it deletes only
  # spare reports, but some clusters, OpenShift among them, ask for `delete` to adopt an orphan.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get, list, watch, create, patch, update, delete]
  - apiGroups: [""]
    resources: [serviceaccounts]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings]
    verbs: [get, list, watch, create, patch, delete]
  # A StatefulSet is replaced when its claim templates change.
  - apiGroups: [apps]
    resources: [statefulsets]
    verbs: [get, list, watch, create, patch, delete]
  # A suspended Job waits to give up what a pipeline holds in its source, such as a GC safe point.
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [get, list, watch, create, patch, delete]
  # With deletionPolicy: Delete, the pipeline is made the owner of its checkpoint's claims. Some
  # clusters ask for `delete` to allow that.
  - apiGroups: [""]
    resources: [persistentvolumeclaims]
    verbs: [list, watch, patch, delete]
  # An unready pod of an old revision is replaced.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch, delete]
  # Only an Event says why a pod could not be created.
  - apiGroups: [""]
    resources: [events]
    verbs: [list]
  - apiGroups: [events.k8s.io]
    resources: [events]
    verbs: [create]
  # A clusterRef leads to a VitessCluster, and that to vtgate's Service.
  - apiGroups: [planetscale.com]
    resources: [vitessclusters]
    verbs: [get]
  - apiGroups: [""]
    resources: [services]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  {{- include "tailrace.metadata" (list $ $name $namespace) | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ $name | quote }}
subjects:
  - kind: ServiceAccount
    name: {{ $name | quote }}
    namespace: {{ $.Release.Namespace | quote }}
{{- end }}
