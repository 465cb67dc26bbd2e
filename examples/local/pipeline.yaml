# Prints every change of the keyspace `commerce`: tailrace run -f pipeline.yaml
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: shop
spec:
  source:
    vitess:
      host: 127.0.0.1
      port: 15991
      keyspace: commerce
      tabletType: Primary
  start:
    mode: Latest
  sink:
    stdout: {}
