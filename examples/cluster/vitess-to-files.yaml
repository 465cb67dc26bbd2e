# Compressed JSON Lines on a claim of yours, with the checkpoint on a volume of its own.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: lake
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
---
apiVersion: tailrace.dev/v1alpha1
kind: CdcPipeline
metadata:
  name: archive
spec:
  source:
    vitess:
      host: vtgate.db.svc
      keyspace: commerce
  sink:
    file:
      claimName: lake
      path: commerce
      compression: Zstd
  checkpoint:
    store: Volume
