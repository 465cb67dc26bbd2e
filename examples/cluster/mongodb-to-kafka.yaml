# Every document of the database `catalog` and then every change, exactly once, into the topics
# products.catalog.<collection>. First create the user and its Secret, and have each collection
# keep its documents' images:
#
#   db.getSiblingDB("admin").createUser({user: "cdc", pwd: "…", roles: [{role: "read", db: "catalog"}]})
#   db.getSiblingDB("catalog").runCommand({collMod: "items", changeStreamPreAndPostImages: {enabled: true}})
#   kubectl create secret generic mongodb-cdc --from-file=password
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: products
spec:
  source:
    mongodb:
      uri: mongodb://mongodb-0.mongodb.db.svc,mongodb-1.mongodb.db.svc/?replicaSet=rs0
      username: cdc
      passwordSecretRef: {name: mongodb-cdc, key: password}
  tables:
    - match: catalog.*
  sink:
    kafka:
      bootstrapServers: ["kafka.kafka.svc:9092"]
