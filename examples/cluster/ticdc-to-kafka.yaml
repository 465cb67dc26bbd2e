# Copies the database `shop` of a TiDB Operator cluster named `basic`, and then follows it through
# the topic of a TiCDC changefeed with `protocol=canal-json&enable-tidb-extension=true`.
apiVersion: tailrace.dev/v1alpha1
kind: TidbCatalog
metadata:
  name: basic
spec:
  endpoints: ["basic-tidb:4000"]
  username: cdc
  passwordSecretRef: {name: tidb, key: password}
---
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: shop-from-ticdc
spec:
  source:
    tidb:
      catalogRef: {name: basic}
      ticdc:
        bootstrapServers: ["kafka:9092"]
        topic: ticdc-shop
        protocol: CanalJson
  tables:
    - match: shop.*
  sink:
    kafka: {bootstrapServers: ["kafka:9092"]}
