# shellcheck shell=bash
# MongoDB servers. Each has one of the ports $PORTS + 275 to 299. There is no shell client, so the
# tests initiate a replica set and create its users, through 127.0.0.1.

# launch_mongodb VERSION PROGRAM [FLAG...]: sets the caller's name and port. The directory is the
# claim on the port, so deleting it frees both.
launch_mongodb() {
  local program=$CACHE/mongodb$1/bin/$2 home flags=()
  [ -x "$program" ] || fail "there is no $2 of MongoDB $1. The versions are 6 and 8."
  mkdir -p "$RUN/mongodb"
  port=$((PORTS + 275))
  until mkdir "$RUN/mongodb/$port" 2>/dev/null; do
    ((++port < PORTS + 300)) || fail "a test bed has ports for 25 MongoDB servers at a time"
  done
  name=mongodb-$port home=$RUN/mongodb/$port
  # Members with the same key trust each other, and a key turns access control on.
  (umask 077 && echo testbedkey >"$home/key")
  [ "$2" = mongos ] || flags=(--dbpath "$home" --wiredTigerCacheSizeGB 0.25)
  launch "$name" "$program" --bind_ip "$(printf '%s\n' 127.0.0.1 "$HOST" | sort -u | paste -sd,)" --port "$port" \
    --nounixsocket --quiet --keyFile "$home/key" --setParameter diagnosticDataCollectionEnabled=false \
    "${flags[@]}" "${@:3}"
  ready_when "$name" bash -c ": </dev/tcp/$HOST/$port"
}

# mongodb_command add VERSION PROGRAM [FLAG...]: starts a mongod or a mongos, and prints its address.
# mongodb_command remove SERVER: stops it, and gives back its port and its disk space.
mongodb_command() {
  local name port
  case $1 in
  add)
    takes 3 "$@"
    launch_mongodb "${@:2}"
    echo "$HOST:$port"
    ;;
  remove)
    takes 2 "$@"
    known "$2"
    stop_server "$2"
    rm "$RUN/$2".*
    rm -rf "$RUN/mongodb/${2#mongodb-}"
    ;;
  *) fail "there is no MongoDB command named '$1'. The commands are add and remove." ;;
  esac
}

mongodb_up() {
  local name port version
  say "starting MongoDB 6 and 8 (a few seconds)"
  for version in 6 8; do
    launch_mongodb $version mongod --replSet shared$version
    publish "TAILRACE_TEST_MONGODB$version=$HOST:$port"
  done
}
