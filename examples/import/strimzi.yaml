apiVersion: kafka.strimzi.io/v1beta2
kind: KafkaConnect
metadata:
  name: connect
  namespace: kafka
spec:
  bootstrapServers: events-kafka-bootstrap:9093
  tls:
    trustedCertificates:
      - secretName: events-cluster-ca-cert
        certificate: ca.crt
  authentication:
    type: scram-sha-512
    username: connect
    passwordSecret: {secretName: connect, password: password}
  config:
    offset.storage.topic: connect-cluster-offsets
    key.converter: org.apache.kafka.connect.json.JsonConverter
    value.converter: org.apache.kafka.connect.json.JsonConverter
---
apiVersion: kafka.strimzi.io/v1beta2
kind: KafkaConnector
metadata:
  name: catalog
  namespace: kafka
  labels:
    strimzi.io/cluster: connect
spec:
  class: io.debezium.connector.mongodb.MongoDbConnector
  tasksMax: 1
  config:
    mongodb.connection.string: mongodb://a.db.svc,b.db.svc/?replicaSet=rs0
    mongodb.user: debezium
    mongodb.password: ${secrets:kafka/mongodb:password}
    topic.prefix: catalog
    collection.include.list: catalog.products
    capture.mode: change_streams_update_full_with_pre_image
