# shellcheck shell=bash
# Vitess: a topology server, vtctld, vtgate, and one MySQL for each tablet.
# Its ports are $PORTS + 0 to 9, and three a tablet or further vtgate from $PORTS + 20.

vitess_settings() {
  VITESS=$RUN/vitess
  TOPOLOGY=127.0.0.1:$PORTS
  VTCTLD_PORT=$((PORTS + 3))
  VTGATE_GRPC_PORT=$((PORTS + 5))
  VTGATE_SQL_PORT=$((PORTS + 6))
  VITESS_FLAGS=(--topo-implementation etcd2 --topo-global-server-address "$TOPOLOGY"
    --topo-global-root /vitess/global --bind-address 127.0.0.1)
  AS_VITESS=(env "VTDATAROOT=$VITESS" "VT_MYSQL_ROOT=$MYSQL_ROOT" "EXTRA_MY_CNF=$VITESS/extra.cnf")
  # Vitess refuses to run as root.
  ((EUID)) || AS_VITESS+=(setpriv --reuid=65534 --regid=65534 --clear-groups)
}

vtctl() { vtctldclient --server "127.0.0.1:$VTCTLD_PORT" "$@"; }

# Every tablet starts from a copy of one data directory, because initialising one takes seconds.
mysql_template() {
  local user
  cat >"$VITESS/extra.cnf" <<CNF
bind-address = 127.0.0.1
innodb_data_home_dir = .
innodb_log_group_home_dir = .
innodb_buffer_pool_size = 64M
innodb_redo_log_capacity = 64M
innodb_doublewrite = OFF
innodb_flush_log_at_trx_commit = 0
innodb_flush_method = nosync
innodb_log_writer_threads = OFF
innodb_use_native_aio = OFF
performance_schema_digests_size = 0
performance_schema_events_statements_history_long_size = 0
performance_schema_events_stages_history_long_size = 0
performance_schema_events_waits_history_long_size = 0
performance_schema_error_size = 0
slow-query-log = OFF
sync_binlog = 0
CNF
  for user in vt_{dba,app,appdebug,allprivs,filtered}@localhost vt_repl@127.0.0.1; do
    echo "CREATE USER '${user/@/\'@\'}';"
    echo "GRANT ALL ON *.* TO '${user/@/\'@\'}' WITH GRANT OPTION;"
  done >"$VITESS/users.sql"
  # An application must not be able to write to a replica.
  echo "REVOKE SUPER, CONNECTION_ADMIN ON *.* FROM vt_app@localhost;" >>"$VITESS/users.sql"
  "${AS_VITESS[@]}" mysqld --no-defaults --initialize-insecure --basedir="$MYSQL_ROOT" --skip-log-bin \
    --datadir="$VITESS/template" --init-file="$VITESS/users.sql" --innodb-redo-log-capacity=64M \
    --innodb-doublewrite=OFF --innodb-flush-method=nosync --secure-file-priv=NULL >"$RUN/mysql-template.log" 2>&1 ||
    fail "MySQL could not be initialised: $(tail -n 5 "$RUN/mysql-template.log")"
  # It holds the server's UUID, which each copy must make for itself.
  rm "$VITESS/template/auto.cnf"
}

# Sets the caller's id, home and port.
claim_id() {
  id=100
  until "${AS_VITESS[@]}" mkdir "$VITESS/vt_0000000$id" 2>/dev/null; do
    ((++id < 160)) || fail "a test bed has ports for 60 tablets"
  done
  home=$VITESS/vt_0000000$id
  port=$((PORTS + 20 + 3 * (id - 100)))
}

# add_tablet KEYSPACE/SHARD primary|replica|rdonly[@CELL] [FLAG...]: prints the name of the new server.
add_tablet() {
  local shard=$1 type=${2%@*} cell=zone1 id port home
  [[ $2 != *@* ]] || cell=${2#*@}
  shift 2
  claim_id
  echo "$id" >>"$VITESS/tablets-${shard%/*}"
  "${AS_VITESS[@]}" mysqlctl --tablet-uid "$id" --mysql-port "$port" init_config >"$RUN/mysqld-$id.log" 2>&1 ||
    fail "mysqlctl failed: $(tail -n 5 "$RUN/mysqld-$id.log")"
  cp -a "$VITESS/template/." "$home/data"
  ln -s "$home/error.log" "$RUN/mysqld-$id-error.log"
  launch "mysqld-$id" "${AS_VITESS[@]}" mysqld --defaults-file="$home/my.cnf" --basedir="$MYSQL_ROOT"
  ready_when "mysqld-$id" mysql --no-defaults -S "$home/mysql.sock" -u vt_dba -e 'SELECT 1'

  launch "tablet-$id" "${AS_VITESS[@]}" vttablet "${VITESS_FLAGS[@]}" --grpc-bind-address 127.0.0.1 \
    --tablet-path "$cell-$id" --tablet-hostname 127.0.0.1 --port $((port + 1)) --grpc-port $((port + 2)) \
    --init-keyspace "${shard%/*}" --init-shard="${shard#*/}" --init-tablet-type "${type/primary/replica}" \
    --service-map grpc-queryservice,grpc-tabletmanager,grpc-updatestream --health-check-interval 1s \
    --track-schema-versions --queryserver-config-transaction-timeout 1h --queryserver-config-query-timeout 1h \
    --migration-check-interval 1s "$@"
  await "tablet-$id" vtctl PingTablet "$cell-$id"
  if [ "$type" = primary ]; then await "tablet-$id" vtctl PlannedReparentShard --new-primary "$cell-$id" "$shard"; fi
  ready_when "tablet-$id" serving $((port + 1))
  echo "tablet-$id"
}

tablet_mysql() {
  mysql --no-defaults --batch --raw --skip-column-names --default-character-set=utf8mb4 -u vt_dba \
    -S "$VITESS/vt_0000000${1#tablet-}/mysql.sock" "${@:2}"
}

serving() {
  local connection
  exec {connection}<>"/dev/tcp/127.0.0.1/$1" || return
  printf 'GET /debug/health HTTP/1.0\r\n\r\n' >&"$connection"
  grep -qx ok <&"$connection"
}

# add_keyspace NAME [SHARD...] [FLAG...]: with a primary for each shard. The flags are vttablet's.
add_keyspace() {
  local keyspace=$1 shard word shards=() flags=() jobs=()
  for word in "${@:2}"; do
    if [[ $word == --* ]]; then flags+=("$word"); else shards+=("$word"); fi
  done
  set -- "${shards[@]:-0}"
  vtctl CreateKeyspace --durability-policy none "$keyspace" >/dev/null
  if (($# > 1)); then
    vtctl ApplyVSchema --vschema '{"sharded": true, "vindexes": {"hash": {"type": "hash"}}}' "$keyspace" >/dev/null
  fi
  for shard in "$@"; do
    add_tablet "$keyspace/$shard" primary "${flags[@]}" >/dev/null &
    jobs+=($!)
  done
  join_jobs "${jobs[@]}"
  vtctl RebuildKeyspaceGraph "$keyspace" >/dev/null
  vtctl RebuildVSchemaGraph >/dev/null
  if running vtgate; then await vtgate vtgate_reaches "$VTGATE_SQL_PORT" "${@/#/$keyspace:}"; fi
}

# Stops a keyspace's servers, which would otherwise slow the tests that follow.
drop_keyspace() {
  local id
  while read -r id; do
    stop_server "tablet-$id"
    stop_server "mysqld-$id"
    rm -rf "${VITESS:?}/vt_0000000$id"/*
  done <"$VITESS/tablets-$1"
  vtctl DeleteKeyspace --recursive --force "$1" >/dev/null
}

# vtgate_reaches SQL_PORT KEYSPACE:SHARD...
# vtgate caches its list of keyspaces, so it may route to a shard that it does not list yet.
vtgate_reaches() {
  local answer shard
  # shellcheck disable=SC2016 # the backquotes are MySQL's
  answer=$({ echo 'SHOW VITESS_SHARDS;'; printf 'USE `%s`;\nSHOW TABLES;\n' "${@:2}"; } |
    mysql --no-defaults --connect-timeout=5 -h "$HOST" -P "$1") || return
  for shard in "${@:2}"; do
    grep -qxF -- "${shard/://}" <<<"$answer" || return
  done
}

# launch_vtgate NAME PORT [FLAG...]: HTTP on PORT, gRPC on the next and SQL on the one after.
launch_vtgate() {
  launch "$1" "${AS_VITESS[@]}" vtgate "${VITESS_FLAGS[@]}" --cell zone1 --cells-to-watch zone1,zone2 \
    --port "$2" --grpc-bind-address "$HOST" --grpc-port $(($2 + 1)) \
    --mysql-server-bind-address "$HOST" --mysql-server-port $(($2 + 2)) --mysql-auth-server-impl none \
    --service-map grpc-vtgateservice --tablet-refresh-interval 2s --tablet-types-to-wait PRIMARY \
    --vschema-ddl-authorized-users % "${@:3}"
  ready_when "$1" vtgate_reaches $(($2 + 2)) commerce:-80 commerce:80-
}

# add_vtgate FLAG...: prints the name of the new server, and its gRPC address.
add_vtgate() {
  local id port home
  claim_id
  launch_vtgate "vtgate-$id" "$port" "$@"
  echo "vtgate-$id $HOST:$((port + 1))"
}

vitess_up() {
  say "starting Vitess with keyspace commerce, shards -80 and 80- (about 15 s)"
  mkdir "$VITESS"
  ((EUID)) || chown 65534:65534 "$VITESS"
  "${AS_VITESS[@]}" test -w "$VITESS" ||
    fail "Vitess runs as user 65534, who cannot reach $CACHE. Set TAILRACE_TESTBED_CACHE to a place that all can read."
  launch topology etcd --data-dir "$VITESS/etcd" --listen-client-urls "http://$TOPOLOGY" \
    --advertise-client-urls "http://$TOPOLOGY" --listen-peer-urls "http://127.0.0.1:$((PORTS + 1))"
  mysql_template
  launch vtctld "${AS_VITESS[@]}" vtctld "${VITESS_FLAGS[@]}" --cell zone1 --port $((PORTS + 2)) \
    --grpc-bind-address 127.0.0.1 --grpc-port "$VTCTLD_PORT" --service-map grpc-vtctl,grpc-vtctld
  await vtctld vtctl AddCellInfo --root /vitess/zone1 --server-address "$TOPOLOGY" zone1
  vtctl AddCellInfo --root /vitess/zone2 --server-address "$TOPOLOGY" zone2 >/dev/null
  add_keyspace commerce -80 80-
  launch_vtgate vtgate $((PORTS + 4))
  publish "TAILRACE_TEST_VTGATE_HOST=$HOST" "TAILRACE_TEST_VTGATE_GRPC_PORT=$VTGATE_GRPC_PORT" \
    "TAILRACE_TEST_VTGATE_SQL_PORT=$VTGATE_SQL_PORT"
}
