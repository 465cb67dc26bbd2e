# Copies the database `shop` of a TiDB Operator cluster named `basic`, and then follows it directly
# from TiKV, which is experimental.
apiVersion: tailrace.dev/v1alpha1
kind: TidbCatalog
metadata:
  name: basic
spec:
  endpoints: ["basic-tidb:4000"]
  username: cdc
  passwordSecretRef: {name: tidb, key: password}
  cluster:
    pdEndpoints: ["basic-pd:2379"]
---
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: shop-from-tikv
spec:
  source:
    tidb:
      catalogRef: {name: basic}
  tables:
    - match: shop.*
  workers: 2
  sink:
    kafka: {bootstrapServers: ["kafka:9092"]}
