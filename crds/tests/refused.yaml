# Pipelines that both the API server and `tailrace run` must refuse, naming `field`.
# Each `change` is a JSON merge patch to `valid`. `within` continues a path that a CEL rule cannot name in full.
valid:
  apiVersion: tailrace.dev/v1alpha1
  kind: CdcPipeline
  metadata: {name: shop}
  spec:
    source: {vitess: {host: vtgate, keyspace: commerce}}
    sink: {kafka: {bootstrapServers: ["kafka:9092"]}}
refused:
  - field: spec.tables[0]
    change: {spec: {tables: [{select: id}]}}
  - field: spec.tables[0].exclude[0]
    change: {spec: {tables: [{match: "*.*", exclude: [orders]}]}}
  - field: spec.tables[0].route
    change: {spec: {tables: [{match: "*.*", route: {topic: a, table: b.c}}]}}
  - field: spec.tables[0].route
    change: {spec: {tables: [{match: "*.*", route: {merge: true}}]}}
  - field: spec.source.oracle
    change: {spec: {source: {oracle: {host: db}}}}
  - field: spec.source
    change: {spec: {source: {mysql: {host: db, username: cdc}}}}
  - field: spec.source
    change: {spec: {source: {vitess: null}}}
  - field: spec.sink
    change: {spec: {sink: null}}
  - field: spec.sink
    change: {spec: {sink: {kafka: null}}}
  - field: spec.sink
    change: {spec: {sink: {stdout: {}}}}
  - field: spec.source.vitess.port
    change: {spec: {source: {vitess: {port: 70000}}}}
  - field: spec.source.vitess.port
    change: {spec: {source: {vitess: {port: 0}}}}
  - field: spec.source.vitess.host
    change: {spec: {source: {vitess: {host: "vtgate:15991"}}}}
  - field: spec.source.vitess
    change: {spec: {source: {vitess: {host: null}}}}
  - field: spec.source.vitess
    change: {spec: {source: {vitess: {clusterRef: {name: example}}}}}
  - field: spec.source.vitess.port
    change: {spec: {source: {vitess: {host: null, clusterRef: {name: example}, port: 15999}}}}
  - field: spec.source.vitess.clusterRef.name
    change: {spec: {source: {vitess: {host: null, clusterRef: {name: other/example}}}}}
  - field: spec.workers
    change: {spec: {workers: 0}}
  - field: spec.workers
    change: {spec: {workers: 65}}
  - field: spec.workers
    change: {spec: {workers: 2, sink: {kafka: null, file: {claimName: lake, path: shop}}}}
  - field: spec.source.vitess.keyspace
    change: {spec: {source: {vitess: {keyspace: null}}}}
  - field: spec.source.vitess.keyspace
    change: {spec: {source: {vitess: {keyspace: "commerce:-80@primary"}}}}
  - field: spec.source.vitess.tabletType
    change: {spec: {source: {vitess: {tabletType: MASTER}}}}
  - field: spec.source.vitess.shards[0]
    change: {spec: {source: {vitess: {shards: [-80]}}}}
  - field: spec.source.vitess
    change: {spec: {source: {vitess: {username: cdc}}}}
  - field: spec.source.vitess.tls
    change: {spec: {source: {vitess: {tls: {keySecretRef: {name: db, key: tls.key}}}}}}
  - field: spec.start.position
    change: {spec: {start: {mode: Position}}}
  - field: spec.start.position
    change: {spec: {start: {mode: Latest, position: "[]"}}}
  - field: spec.tables[0].match
    change: {spec: {tables: [{match: orders}]}}
  - field: spec.sink.kafka.bootstrapServers
    change: {spec: {sink: {kafka: {bootstrapServers: []}}}}
  - field: spec.sink.kafka.bootstrapServers[0]
    change: {spec: {sink: {kafka: {bootstrapServers: [kafka]}}}}
  - field: spec.sink.kafka.topicPrefix
    change: {spec: {sink: {kafka: {topicPrefix: "my shop"}}}}
  - field: spec.sink.kafka.maxRecordSize
    change: {spec: {sink: {kafka: {maxRecordSize: 65Mi}}}}
  - field: spec.sink.kafka.tls
    change: {spec: {sink: {kafka: {tls: {certSecretRef: {name: user, key: user.crt}}}}}}
  - field: spec.sink.kafka.tls.caSecretRef.key
    change: {spec: {sink: {kafka: {tls: {caSecretRef: {name: ca, key: ../token}}}}}}
  - field: spec.sink.file.path
    change: {spec: {sink: {kafka: null, file: {claimName: lake, path: a/../../b}}}}
  - field: spec.format.decimals
    change: {spec: {format: {decimals: precise}}}
  - field: spec.format.tombstonesOnDelete
    change: {spec: {format: {flat: true, tombstonesOnDelete: false}}}
  - field: spec.format.schemaRegistry
    change: {spec: {format: {type: Avro}}}
  - field: spec.format.schemaRegistry
    change: {spec: {format: {schemaRegistry: &registry {url: "http://registry"}}}}
  - field: spec.format.type
    change: {spec: {sink: {kafka: null, stdout: {}}, format: {type: Avro, schemaRegistry: *registry}}}
  - field: spec.format.includeSchema
    change: {spec: {format: {type: Avro, includeSchema: true, schemaRegistry: *registry}}}
  - field: spec.format.schemaRegistry.url
    change: {spec: {format: {type: Avro, schemaRegistry: {url: "registry:8081"}}}}
  - field: spec.format.schemaRegistry.url
    change: {spec: {format: {type: Avro, schemaRegistry: {url: "http://cdc:word@registry"}}}}
  - field: spec.format.schemaRegistry
    change: {spec: {format: {type: Avro, schemaRegistry: {url: "http://registry", username: cdc}}}}
  - field: spec.format.schemaRegistry.bearerTokenSecretRef
    change: {spec: {format: {type: Avro, schemaRegistry: {url: "http://registry", username: cdc,
      passwordSecretRef: {name: user, key: password}, bearerTokenSecretRef: {name: user, key: token}}}}}
  - field: spec.format.schemaRegistry.tls
    change: {spec: {format: {type: Avro, schemaRegistry: {url: "http://registry", tls: {}}}}}
  - field: spec.format.schemaRegistry.tls
    change: {spec: {format: {type: Avro, schemaRegistry: {url: "https://registry", tls: {keySecretRef: {name: user, key: k}}}}}}
  - field: spec.checkpoint.interval
    change: {spec: {checkpoint: {interval: 0s}}}
  - field: spec.checkpoint.volume.size
    change: {spec: {checkpoint: {volume: {size: lots}}}}
  - field: metadata.name
    change: {metadata: {name: a-name-of-forty-six-characters-is-one-too-long}}
  - field: spec.source.mysql.username
    change: {spec: {source: {vitess: null, mysql: {host: db}}}}
  - field: spec.source.mysql.host
    change: {spec: {source: {vitess: null, mysql: {host: "db:3306", username: cdc}}}}
  - field: spec.source.mysql.port
    change: {spec: {source: {vitess: null, mysql: {host: db, username: cdc, port: 0}}}}
  - field: spec.source.mysql.serverId
    change: {spec: {source: {vitess: null, mysql: {host: db, username: cdc, serverId: 0}}}}
  - field: spec.source.mysql.serverId
    change: {spec: {source: {vitess: null, mysql: {host: db, username: cdc, serverId: 4294967296}}}}
  - field: spec.source.mysql.tls
    change: {spec: {source: {vitess: null, mysql: {host: db, username: cdc, tls: {keySecretRef: {name: db, key: k}}}}}}
  - field: spec.workers
    change: {spec: {source: &mysql {vitess: null, mysql: {host: db, username: cdc}}, workers: 2}}
  - field: spec.start.timestamp
    change: {spec: {source: *mysql, start: {mode: Timestamp}}}
  - field: spec.start.timestamp
    change: {spec: {source: *mysql, start: {timestamp: "2026-01-02T03:04:05Z"}}}
  - field: spec.start.timestamp
    change: {spec: {source: *mysql, start: {mode: Timestamp, timestamp: "2026-01-02 03:04:05"}}}
  - field: spec.start.timestamp
    change: {spec: {source: *mysql, start: {mode: Timestamp, timestamp: "2026-02-30T03:04:05Z"}}}
  - field: spec.start.parallelism
    change: {spec: {source: *mysql, start: {parallelism: 33}}}
  - field: spec.start.chunkRows
    change: {spec: {source: *mysql, start: {chunkRows: 0}}}
  - field: spec.start.maxRowsPerSecond
    change: {spec: {source: *mysql, start: {maxRowsPerSecond: 0}}}
  - field: spec.resnapshot.token
    change: {spec: {source: *mysql, resnapshot: {tables: [shop.orders]}}}
  - field: spec.resnapshot.tables
    change: {spec: {source: *mysql, resnapshot: {token: a, tables: []}}}
  - field: spec.resnapshot.tables[0]
    change: {spec: {source: *mysql, resnapshot: {token: a, tables: [orders]}}}
  - field: spec.start.mode
    change: {spec: {start: {mode: Earliest}}}
  - field: spec.start.mode
    change: {spec: {start: {mode: Timestamp, timestamp: "2026-01-02T03:04:05Z"}}}
  - field: spec.start.parallelism
    change: {spec: {start: {parallelism: 2}}}
  - field: spec.start.chunkRows
    change: {spec: {start: {chunkRows: 8192}}}
  - field: spec.start.maxRowsPerSecond
    change: {spec: {start: {maxRowsPerSecond: 5000}}}
  - field: spec.resetOffsets.token
    change: {spec: {resetOffsets: {to: Start}}}
  - field: spec.resetOffsets.to
    change: {spec: {resetOffsets: {token: a}}}
  - field: spec.resetOffsets.position
    change: {spec: {resetOffsets: {token: a, to: Position}}}
  - field: spec.resetOffsets.position
    change: {spec: {resetOffsets: {token: a, to: Start, position: "0-1-5"}}}
  - field: spec.resetOffsets.position
    change: {spec: {start: {mode: SnapshotOnly}, resetOffsets: {token: a, to: Position, position: "0-1-5"}}}
  - field: spec.checkpoint.deletionPolicy
    change: {spec: {checkpoint: {deletionPolicy: Orphan}}}
  - field: spec.pod.volumes
    change: {spec: {pod: {volumes: [{name: root, hostPath: {path: /}}]}}}
  - field: spec.pod.serviceAccountName
    change: {spec: {pod: {serviceAccountName: admin}}}
  - field: spec.pod.resources.limits.memory
    change: {spec: {pod: {resources: {limits: {memory: 1GB}}}}}
  - field: spec.pod.labels
    change: {spec: {pod: {labels: {app.kubernetes.io/component: other}}}}
  - field: spec.pod.annotations
    change: {spec: {pod: {annotations: {tailrace.dev/revision: other}}}}
  - field: spec.start.mode
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}}}, start: {mode: Earliest}}}
  - field: spec.workers
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}}}, start: {mode: SnapshotOnly}, workers: 2}}
  - field: spec.start.chunkRows
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}}}, start: {mode: SnapshotOnly, chunkRows: 9}}}
  - field: spec.source.tidb.readAt
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, readAt: {}}}, start: {mode: SnapshotOnly}}}
  - field: spec.source.tidb.readAt.tso
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, readAt: {tso: 443852055297916932}}}, start: {mode: SnapshotOnly}}}
  - field: spec.resnapshot
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}}}, start: {mode: SnapshotOnly}, resnapshot: {token: a, tables: [shop.orders]}}}
  - field: spec.resnapshot
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, ticdc: {bootstrapServers: ["kafka:9092"], topic: changes, protocol: Craft}}}, resnapshot: {token: a, tables: [shop.orders]}}}
  - field: spec.workers
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, ticdc: {bootstrapServers: ["kafka:9092"], topic: changes, protocol: Craft}}}, workers: 2}}
  - field: spec.source.tidb.ticdc
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, ticdc: {bootstrapServers: ["kafka:9092"], topic: changes, protocol: Craft}}}, start: {mode: SnapshotOnly}}}
  - field: spec.source.tidb.ticdc.protocol
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, ticdc: {bootstrapServers: ["kafka:9092"], topic: changes, protocol: Avro}}}}}
  - field: spec.source.tidb.ticdc.topic
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, ticdc: {bootstrapServers: ["kafka:9092"], topic: "a b", protocol: Craft}}}}}
  - field: spec.source.tidb.ticdc.bootstrapServers[0]
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, ticdc: {bootstrapServers: ["kafka"], topic: changes, protocol: Craft}}}}}
  - field: spec.source.tidb.ticdc.tls
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, ticdc: {bootstrapServers: ["kafka:9092"], topic: changes, protocol: Craft,
      tls: {keySecretRef: {name: user, key: k}}}}}}}
  - field: spec.source.tidb.safePointTtl
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, safePointTtl: 1h, ticdc: {bootstrapServers: ["kafka:9092"], topic: changes, protocol: Craft}}}}}
  - field: spec.source.tidb.safePointTtl
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, safePointTtl: 1h}}, start: {mode: SnapshotOnly}}}
  - field: spec.source.tidb.readAt
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, readAt: {tso: "443852055297916932"}}}, start: {mode: Latest}}}
  - field: spec.source.tidb.read.replica
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, read: {replica: Follower}}}}}
  - field: spec.source.tidb.read.pushdown
    change: {spec: {source: {vitess: null, tidb: {catalogRef: {name: prod}, read: {pushdown: false}}}}}
  - field: spec.workers
    change: {spec: {workers: 2, source: {vitess: null, postgres: {host: db, database: shop, username: cdc}}}}
  - field: spec.start.mode
    change:
      spec:
        start: {mode: Timestamp, timestamp: "2026-01-02T03:04:05Z"}
        source: {vitess: null, postgres: {host: db, database: shop, username: cdc}}
  - field: spec.source.postgres.slot
    change: {spec: {source: {vitess: null, postgres: {host: db, database: shop, username: cdc, slot: My-Slot}}}}
  - field: spec.workers
    change: {spec: {workers: 2, source: {vitess: null, mongodb: {uri: "mongodb://db"}}}}
  - field: spec.start.mode
    change: {spec: {start: {mode: Earliest}, source: {vitess: null, mongodb: {uri: "mongodb://db"}}}}
  - field: spec.tables
    within: "[0].select"
    change: {spec: {tables: [{match: "*.*", select: id}], source: {vitess: null, mongodb: {uri: "mongodb://db"}}}}
  - field: spec.tables
    within: "[1].where"
    change: {spec: {tables: [{match: a.b}, {match: "*.*", where: id > 1}], source: {vitess: null, mongodb: {uri: "mongodb://db"}}}}
  - field: spec.tables
    within: "[0].key"
    change: {spec: {tables: [{match: "*.*", key: [id]}], source: {vitess: null, mongodb: {uri: "mongodb://db"}}}}
  - field: spec.sink.mysql
    change: {spec: {sink: {kafka: null, mysql: {host: db, username: cdc, database: d}}, source: {vitess: null, mongodb: {uri: "mongodb://db"}}}}
  - field: spec.sink.tidb
    change: {spec: {sink: {kafka: null, tidb: {catalogRef: {name: db}, database: d}}, source: {vitess: null, mongodb: {uri: "mongodb://db"}}}}
  - field: spec.format.flat
    change: {spec: {format: {flat: true}, source: {vitess: null, mongodb: {uri: "mongodb://db"}}}}
  - field: spec.format.schemaChangeEvents
    change: {spec: {format: {schemaChangeEvents: true}, source: {vitess: null, mongodb: {uri: "mongodb://db"}}}}
  - field: spec.source.mongodb.uri
    change: {spec: {source: {vitess: null, mongodb: {uri: "mongodb://cdc:secret@db"}}}}
  - field: spec.source.mongodb
    change: {spec: {source: {vitess: null, mongodb: {uri: "mongodb://db", username: cdc}}}}
  - field: spec.format.schemaChangeEvents
    change: {spec: {format: {schemaChangeEvents: true}, source: {vitess: null, postgres: {host: db, database: shop, username: cdc}}}}
