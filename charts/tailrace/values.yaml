# The image of the operator and of its workers. None is published: build and push your own.
image:
  repository: tailrace
  # By default, the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent

# The one namespace whose pipelines to run. The operator then has rights in that namespace alone.
# By default, all namespaces.
watchNamespace: ""

crds:
  # The CRD is upgraded with the chart and kept when it is uninstalled. Only one release in a
  # cluster can install it.
  install: true

# error, warn, info or debug.
logLevel: info

# The rest applies to the operator's pod, not to workers.
resources:
  requests:
    cpu: 10m
    memory: 32Mi
  limits:
    memory: 256Mi
imagePullSecrets: []
podAnnotations: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
