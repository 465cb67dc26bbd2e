# Every row of the schema `public` and then every change, exactly once, into the topics
# invoices.public.<table>. The server needs wal_level = logical. First create the role, which here
# belongs to the tables' owner, and its Secret:
#
#   CREATE ROLE cdc LOGIN REPLICATION PASSWORD '…' IN ROLE billing_owner;
#   GRANT CREATE ON DATABASE billing TO cdc;
#   kubectl create secret generic postgres-cdc --from-file=password
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: invoices
spec:
  source:
    postgres:
      host: postgres-rw.db.svc
      database: billing
      username: cdc
      passwordSecretRef: {name: postgres-cdc, key: password}
  tables:
    - match: public.*
  sink:
    kafka:
      bootstrapServers: ["kafka.kafka.svc:9092"]
  checkpoint:
    # The replication slot goes with the pipeline. Otherwise it keeps the server's log for ever.
    deletionPolicy: Delete
