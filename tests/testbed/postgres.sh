# shellcheck shell=bash
# PostgreSQL servers. Each has one of the ports $PORTS + 250 to 274. The role postgres needs no password.

# postgres_slot VERSION: sets the caller's port, name, home and programs.
postgres_slot() {
  programs=$CACHE/postgres$1/bin
  [ -d "$programs" ] || fail "PostgreSQL $1 is not installed. The versions are 10, 15 and 18."
  mkdir -p "$RUN/postgres"
  port=$((PORTS + 250))
  until mkdir -m 700 "$RUN/postgres/$port" 2>/dev/null; do
    ((++port < PORTS + 275)) || fail "a test bed has ports for 25 PostgreSQL servers at a time"
  done
  name=postgres$1-$port home=$RUN/postgres/$port
  ((EUID)) || chown 65534:65534 "$home"
}

# PostgreSQL refuses to run as root.
as_postgres() {
  owner=()
  ((EUID)) || owner=(setpriv --reuid=65534 --regid=65534 --clear-groups)
}

# launch_postgres [SETTING...]: in the caller's slot. It prints the name, the address and the data directory.
launch_postgres() {
  printf '%s\n' "listen_addresses = '$HOST'" "port = $port" "$@" >>"$home/postgresql.conf"
  echo "$home" >"$RUN/$name.postgres"
  launch "$name" "${owner[@]}" "$programs/postgres" -D "$home"
  ready_when "$name" "$CACHE/postgres18/bin/pg_isready" -h "$HOST" -p "$port" -U postgres
  echo "$name $HOST:$port $home"
}

# add_postgres VERSION [SETTING...]
add_postgres() {
  local port name home programs owner
  postgres_slot "$1"
  as_postgres
  (cd / && "${owner[@]}" "$programs/initdb" -D "$home" -U postgres -E UTF8 --locale=C --nosync) >"$RUN/$name.log" 2>&1 ||
    fail "PostgreSQL could not be initialised: $(tail -n 5 "$RUN/$name.log")"
  printf '%s\n' "host all,replication postgres all trust" "host all all all md5" >"$home/pg_hba.conf"
  launch_postgres "unix_socket_directories = ''" "wal_level = logical" "fsync = off" "max_connections = 200" \
    "max_replication_slots = 100" "max_wal_senders = 40" "password_encryption = 'scram-sha-256'" "${@:2}"
  postgres_client psql "$HOST:$port" -qc "CREATE ROLE cdc LOGIN REPLICATION PASSWORD '$CDC_PASSWORD'"
}

# add_standby VERSION ADDRESS [SETTING...]: it streams through a physical slot named standby.
add_standby() {
  local port name home programs owner
  postgres_slot "$1"
  as_postgres
  (cd / && "${owner[@]}" "$programs/pg_basebackup" -D "$home" --no-sync --checkpoint=fast --write-recovery-conf \
    --create-slot --slot=standby -d "postgresql://postgres@$2/postgres")
  launch_postgres "hot_standby_feedback = on" "${@:3}"
}

remove_postgres() {
  local home
  home=$(cat "$RUN/$1.postgres") || fail "$1 is not a PostgreSQL server"
  stop_server "$1"
  rm -rf "$RUN/$1".* "${home:?}"
}

# postgres_client PROGRAM ADDRESS ARGUMENT...
postgres_client() { "$CACHE/postgres18/bin/$1" -h "${2%:*}" -p "${2##*:}" -U postgres "${@:3}"; }

postgres_command() {
  case $1 in
  add) takes 2 "$@"; add_postgres "${@:2}" ;;
  standby) takes 3 "$@"; add_standby "${@:2}" ;;
  remove) takes 2 "$@"; remove_postgres "$2" ;;
  *) fail "the commands are: add VERSION [SETTING...], standby VERSION ADDRESS [SETTING...], remove SERVER" ;;
  esac
}

postgres_up() {
  local version server
  say "starting PostgreSQL (a few seconds)"
  for version in 10 15 18; do
    server=$(add_postgres "$version")
    publish "TAILRACE_TEST_POSTGRES$version=$server"
  done
  publish "TAILRACE_TEST_POSTGRES_CLIENTS=$CACHE/postgres18/bin" "TAILRACE_TEST_CDC_PASSWORD=$CDC_PASSWORD"
}
