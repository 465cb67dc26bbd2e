# The keyspace `commerce` of the VitessCluster `example`, in the same namespace, on two workers.
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: commerce
spec:
  source:
    vitess:
      clusterRef: {name: example}
      keyspace: commerce
      tabletType: Replica
  sink:
    kafka:
      bootstrapServers: ["kafka.kafka.svc:9092"]
  workers: 2
