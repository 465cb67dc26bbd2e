# shellcheck shell=bash
# The servers of one test bed. Each leaves NAME.pid, .birth, .command, .ready and .log in $RUN.

# A pid can be reused, so a process is known by its pid together with its start time.
birth() { cat /proc/sys/kernel/random/boot_id && sed 's/.*) //' "/proc/$1/stat" | cut -d' ' -f20; } 2>/dev/null
record() { echo "$2" >"$RUN/$1.pid" && birth "$2" >"$RUN/$1.birth"; }
pid_of() { cat "$RUN/$1.pid"; }
alive() { grep -qE '^(State:\s+[^ZX[:space:]]|Threads:\s+([2-9]|[0-9]{2,}))' "/proc/$1/status" 2>/dev/null; }

running() {
  [ -f "$RUN/$1.birth" ] && [ "$(birth "$(pid_of "$1")")" = "$(cat "$RUN/$1.birth")" ] && alive "$(pid_of "$1")"
}

servers() { find "$RUN" -maxdepth 1 -name '*.command' -printf '%f\n' 2>/dev/null | sed 's/\.command$//' | sort; }

known() { [ -f "$RUN/$1.command" ] || fail "there is no server named '$1'. There are: $(servers | xargs)"; }

# launch NAME COMMAND...: starts a server, and remembers how.
launch() {
  local name=$1
  shift
  printf '%s\0' "$@" >"$RUN/$name.command"
  spawn "$name"
}

# A session of its own keeps Ctrl-C from a server, so that it is stopped in order.
spawn() {
  local words
  mapfile -d '' words <"$RUN/$1.command"
  # The server is on record before it leaves this session, so no interruption can lose it. The
  # substitution returns once that is done.
  : "$({ cd "$RUN" && record "$1" $BASHPID && exec setsid "${words[@]}" </dev/null &>>"$1.log"; } &)"
}

# ready_when NAME COMMAND...: waits until the command succeeds, now and after each later start.
ready_when() {
  local name=$1
  shift
  printf '%s\0' "$@" >"$RUN/$name.ready"
  await_ready "$name"
}

await_ready() {
  local probe
  [ -f "$RUN/$1.ready" ] || return 0
  mapfile -d '' probe <"$RUN/$1.ready"
  await "$1" "${probe[@]}"
}

# await NAME COMMAND...: polls the command for as long as the server that it needs is alive.
await() {
  local name=$1 deadline=$((SECONDS + 120)) answer
  shift
  until answer=$("$@" 2>&1 </dev/null); do
    if ! running "$name" || ((SECONDS > deadline)); then
      tail -n 15 "$RUN/$name.log" | cut -c1-400 >&2
      fail "$name did not become ready. '$*' says: $answer"
    fi
    sleep 0.3
  done
}

start_server() {
  running "$1" || spawn "$1"
  await_ready "$1"
}

stop_server() {
  local signal=KILL
  running "$1" || return 0
  # As abrupt for PostgreSQL, and it takes its processes and its shared memory with it.
  [ ! -f "$RUN/$1.postgres" ] || { signal=QUIT && kill -CONT "$(pid_of "$1")"; }
  kill -$signal "$(pid_of "$1")" 2>/dev/null || true
  while running "$1"; do sleep 0.05; done
  # MySQL takes the pid in this file for a rival until that process has been reaped.
  [ ! -f "$RUN/$1.port" ] || rm -f "$RUN/mysql/$(cat "$RUN/$1.port")/socket.lock"
}

descendants() {
  local child
  for child in $(ps -o pid= --ppid "$1"); do
    echo "$child"
    descendants "$child"
  done
}

# Waits for the given background jobs, and fails if any of them did.
join_jobs() {
  local job status=0
  for job in "$@"; do wait "$job" || status=1; done
  return $status
}

# publish NAME=VALUE...: adds to the environment of the commands run in this test bed.
publish() { printf 'export %q\n' "$@" >>"$RUN/environment"; }
