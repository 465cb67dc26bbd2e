# shellcheck shell=bash
# Debezium in Kafka Connect: the peer that Tailrace's output is compared with.

# run_debezium DIRECTORY [KEY=VALUE...]: becomes the connector, by default from mysql9 into the broker. The
# arguments add or override properties; those that begin with `worker.` are Kafka Connect's own.
# Each `--` begins those of a further connector in the same JVM.
# A second run with the same directory resumes. JAVA_FLAGS replaces the flags for a quick start.
run_debezium() {
  local state=$1 property worker=() connectors=() flags
  "$HERE/install.sh" debezium
  mkdir -p "$state"
  for property in -- "${@:2}"; do
    case $property in
    --)
      connectors+=("$state/connector-${#connectors[@]}.properties")
      connector_defaults "$state" ${#connectors[@]} >"${connectors[-1]}"
      ;;
    worker.*) worker+=("${property#worker.}") ;;
    *) printf '%s\n' "$property" >>"${connectors[-1]}" ;;
    esac
  done
  printf '%s\n' "bootstrap.servers=$TAILRACE_TEST_KAFKA" listeners=http://127.0.0.1:0 plugin.discovery=service_load \
    {key,value}.converter=org.apache.kafka.connect.json.JsonConverter {key,value}.converter.schemas.enable=false \
    "offset.storage.file.filename=$state/offsets" offset.flush.interval.ms=1000 \
    "${worker[@]}" >"$state/worker.properties"
  read -ra flags <<<"${JAVA_FLAGS:--Xmx1g -XX:TieredStopAtLevel=1 -XX:+UseSerialGC}"
  exec java "${flags[@]}" -Dorg.slf4j.simpleLogger.defaultLogLevel=warn \
    -cp "$CACHE/debezium/lib/*" \
    org.apache.kafka.connect.cli.ConnectStandalone "$state/worker.properties" "${connectors[@]}"
}

# connector_defaults DIRECTORY NUMBER
connector_defaults() {
  local mysql=${TAILRACE_TEST_MYSQL:-}
  printf '%s\n' "name=debezium-$2" connector.class=io.debezium.connector.mysql.MySqlConnector topic.prefix=debezium \
    "database.hostname=$HOST" "database.port=${mysql##*:}" database.user=root database.password= \
    "database.server.id=$(($2 * 10000000 + $$))" include.schema.changes=false poll.interval.ms=10 \
    topic.creation.default.{partitions,replication.factor}=1 \
    schema.history.internal=io.debezium.storage.file.history.FileSchemaHistory \
    "schema.history.internal.file.filename=$1/history-$2"
}
