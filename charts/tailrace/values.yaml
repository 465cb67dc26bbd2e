# The image of the operator and of its workers. None is published: build and push your own.
image:
  repository: tailrace
  # By default, the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent

# The namespaces whose pipelines to run. The operator then has Roles in those, and no ClusterRole.
# By default, all namespaces.
watchNamespaces: []

crds:
  # The CRD is upgraded with the chart and kept when it is uninstalled. Only one release in a
  # cluster can install it.
  install: true

userRoles:
  # Roles named <release>-view and <release>-edit, for people. With all namespaces they are
  # ClusterRoles, and extend Kubernetes's own view, edit and admin.
  create: true

# The operator's: error, warn, info or debug.
logLevel: info
# The operator's and the workers': text or json.
logFormat: text

# All but the dashboard need the Prometheus Operator's CRDs.
monitoring:
  podMonitors:
    enabled: false
    labels: {}
  alerts:
    enabled: false
    labels: {}
    # The lag that is too much.
    lagSeconds: 300
    # The log that is too much for PostgreSQL to keep for one pipeline.
    retainedLogGiB: 10
  # A ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
    labels:
      grafana_dashboard: "1"

networkPolicy:
  # Closes the operator's pods, and the workers' in watchNamespaces, to all but these peers.
  enabled: false
  # NetworkPolicyPeers that may scrape metrics.
  metricsFrom: []
  # NetworkPolicyEgressRules that lead to the API server, which is all that the operator calls.
  apiServer:
    - ports: [{port: 443}, {port: 6443}]

# The rest applies to the operator's pods. A pipeline's spec.pod has the like for its workers.

# One acts, and the others stand by.
replicas: 2
resources:
  requests:
    cpu: 10m
    memory: 64Mi
  limits:
    memory: 512Mi
imagePullSecrets: []
podLabels: {}
podAnnotations: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
