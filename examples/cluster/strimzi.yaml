# Two tables into a Strimzi cluster named `events`, as the KafkaUser `tailrace`. Strimzi's Secrets
# work as they are, and must be in the pipeline's namespace.
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: orders
spec:
  source:
    vitess:
      host: vtgate.db.svc
      keyspace: commerce
      tabletType: Replica
  tables:
    - match: commerce.orders
    - match: commerce.order_lines
  sink:
    kafka:
      bootstrapServers: ["events-kafka-bootstrap:9093"]
      newTopics: {partitions: 6, replicationFactor: 3}
      tls:
        caSecretRef: {name: events-cluster-ca-cert, key: ca.crt}
      sasl:
        mechanism: ScramSha512
        username: tailrace
        passwordSecretRef: {name: tailrace, key: password}
