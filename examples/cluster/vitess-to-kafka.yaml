# Every row of the keyspace `commerce` and then every change, exactly once, into the topics
# shop.commerce.<table>.
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: shop
spec:
  source:
    vitess:
      host: vtgate.db.svc
      port: 15991
      keyspace: commerce
      tabletType: Primary
  sink:
    kafka:
      bootstrapServers: ["kafka.kafka.svc:9092"]
