#!/bin/bash
# install.sh PART...   Installs the parts that are missing.
# Parts: base build lint fuzz mysql mysql57 mysql8 mysql9 mariadb10 mariadb11 kafka debezium avro vitess kubernetes
# postgres mongodb helm prometheus kubeconform lua tikv-client
set -euo pipefail
# shellcheck source=tests/testbed/paths.sh
. "$(dirname "$0")/paths.sh"
# shellcheck source=tests/testbed/flavours.sh
. "$(dirname "$0")/flavours.sh"

VITESS=v0.24.4
KUBERNETES=1.34.3
HELM=4.2.0
KAFKA=4.4.0
KUBECONFORM=v0.7.0
ACTIONLINT=1.7.12
CARGO_FUZZ=0.13.2
DEBEZIUM=3.7.1.Final
CONNECT=4.3.1
AVRO=1.12.1
TIKV_CLIENT=3.3.5

packages() {
  local package missing=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || fail "installing Debian packages needs root. Run: sudo apt-get install ${missing[*]}"
  say "installing Debian packages (under a minute): ${missing[*]}"
  # apt fails, rather than waits, while another install is under way.
  logged apt flock "$CACHE/logs" apt-get update
  DEBIAN_FRONTEND=noninteractive logged apt flock "$CACHE/logs" \
    apt-get install -y --no-install-recommends --no-remove "${missing[@]}"
}

toolchain() { command -v "$1" >/dev/null || fail "$1 is not on PATH. Install $2."; }

# logged NAME COMMAND...: quiet unless the command fails.
logged() {
  local log=$CACHE/logs/$1.log status
  shift
  # As a background job the command keeps `set -e`, which a condition would switch off.
  "$@" >"$log" 2>&1 <&0 &
  wait $! && return
  status=$?
  tail -n 30 "$log" >&2
  fail "'$*' failed with status $status. The whole log is $log"
}

# cached NAME VERSION DURATION: runs fetch_NAME unless that version is in the cache.
cached() {
  local stamp=$CACHE/installed/$1-$2 began=$SECONDS
  [ -e "$stamp" ] && return
  {
    flock -n 9 || { say "waiting for another install of $1 (up to $3)" && flock 9; }
    [ -e "$stamp" ] && return
    say "installing $1 $2 into $CACHE (about $3 on 2 cores, once)"
    logged "$1" "fetch_$1"
    touch "$stamp"
  } 9>"$stamp.lock"
  say "installed $1 in $((SECONDS - began)) s"
}

# unpack NAME SUITE PACKAGE...: beside the system, with all that they depend on, even libc.
unpack() {
  local apt=$CACHE/$1/apt root=$CACHE/$1/root mirror file
  [ "$(uname -m)" = x86_64 ] || fail "$1 is unpacked for x86_64 only"
  rm -rf "${CACHE:?}/$1"
  mkdir -p "$apt"/{lists/partial,cache/archives/partial,parts} "$root"
  : >"$apt/status"
  # shellcheck disable=SC2016 # apt expands the field
  mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -v security | sed -n 1p)
  grep -qx ID=debian /etc/os-release || mirror=http://deb.debian.org/debian
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $2 main" >"$apt/sources.list"
  local private=(-o Dir::Etc::sourcelist="$apt/sources.list" -o Dir::Etc::sourceparts="$apt/parts"
    -o Dir::State::lists="$apt/lists" -o Dir::Cache="$apt/cache" -o Dir::State::status="$apt/status")
  apt-get "${private[@]}" update
  apt-get "${private[@]}" install -y -d --no-install-recommends "${@:3}"
  for file in "$apt"/cache/archives/*.deb; do dpkg-deb -x "$file" "$root"; done
  rm -rf "$apt"
}

# relink NAME PROGRAM...: has programs of an unpacked tree use that tree's libraries.
relink() {
  local root=$CACHE/$1/root program
  for program in "${@:2}"; do
    patchelf --set-interpreter "$(find "$root" -type f -name ld-linux-x86-64.so.2)" --force-rpath \
      --set-rpath "$root/usr/lib/x86_64-linux-gnu:$root/lib/x86_64-linux-gnu:$root/usr/lib/mysql/private" \
      "$root/usr/$program"
  done
}

# Debian 12 has no MySQL.
fetch_mysql() {
  unpack mysql sid mysql-server-core mysql-client-core
  relink mysql sbin/mysqld bin/{mysql,mysqladmin,mysqlbinlog,my_print_defaults}
  # The tree also holds coreutils built for the newer libc, which must stay off PATH.
  find "$MYSQL_ROOT"/{bin,sbin} -mindepth 1 ! -name 'mysql*' ! -name my_print_defaults -delete
}

# Servers start from a copy of this data directory, because making one takes seconds.
template() {
  rm -rf "$CACHE/templates/$1"
  initialise "$1" "$CACHE/templates/$1"
}

fetch_mysql9() { template mysql9; }

# conda NAME PACKAGE...: from conda-forge.
conda() {
  rm -rf "${CACHE:?}/$1"
  micromamba create --yes --quiet --root-prefix "$CACHE/conda" --prefix "$CACHE/$1" --channel conda-forge "${@:2}"
}

fetch_mysql57() {
  conda mysql57 mysql=5.7.20
  template mysql57
}

fetch_mysql8() {
  conda mysql8 mysql-server=8.0.33
  template mysql8
}

# mariadb NAME SUITE
mariadb() {
  unpack "$1" "$2" mariadb-server-core
  relink "$1" sbin/mariadbd
  template "$1"
}

fetch_mariadb10() { mariadb mariadb10 bookworm; }
fetch_mariadb11() { mariadb mariadb11 trixie; }

fetch_postgres10() { conda postgres10 postgresql=10.6; }
fetch_postgres15() { conda postgres15 postgresql=15; }
fetch_postgres18() { conda postgres18 postgresql=18; }
fetch_mongodb6() { conda mongodb6 mongodb=6.0.16; }
fetch_mongodb8() { conda mongodb8 mongodb=8.0.23; }

fetch_vitess() {
  mkdir -p "$CACHE/go/vitess"
  cd "$CACHE/go/vitess"
  printf 'module testbed/vitess\ngo 1.26\n' >go.mod
  go get -tool vitess.io/vitess/go/cmd/{vtgate,vttablet,vtctld,vtctldclient,mysqlctl}@$VITESS
  CGO_ENABLED=0 GOBIN=$BIN go install "-ldflags=-s -w" tool
}

fetch_kubernetes() {
  conda kubernetes kubernetes-{server,node,client}=$KUBERNETES
  ln -sf "$CACHE"/kubernetes/bin/{kube-apiserver,kube-controller-manager,kube-scheduler,kubelet,kube-proxy,kubectl} "$BIN"
}

fetch_helm() {
  conda helm kubernetes-helm=$HELM
  ln -sf "$CACHE/helm/bin/helm" "$BIN"
}

# Installing the package would start a service.
fetch_prometheus() {
  unpack prometheus bookworm prometheus
  ln -sf "$CACHE"/prometheus/root/usr/bin/{prometheus,promtool} "$BIN"
}

fetch_actionlint() {
  conda actionlint actionlint=$ACTIONLINT
  ln -sf "$CACHE/actionlint/bin/actionlint" "$BIN"
}

fetch_kubeconform() { CGO_ENABLED=0 GOBIN=$BIN go install github.com/yannh/kubeconform/cmd/kubeconform@$KUBECONFORM; }

# jars NAME GROUP:ARTIFACT:VERSION...: these and all that they depend on.
jars() {
  local artifact group name version
  rm -rf "${CACHE:?}/$1"
  mkdir -p "$CACHE/$1"
  cd "$CACHE/$1"
  {
    echo '<project><modelVersion>4.0.0</modelVersion><groupId>testbed</groupId>'
    echo "<artifactId>$1</artifactId><version>1</version><dependencies>"
    # Without a logging back end a server says nothing, even as it fails.
    for artifact in "${@:2}" org.slf4j:slf4j-simple:1.7.36; do
      IFS=: read -r group name version <<<"$artifact"
      echo "<dependency><groupId>$group</groupId><artifactId>$name</artifactId><version>$version</version></dependency>"
    done
    echo '</dependencies></project>'
  } >pom.xml
  mvn -B dependency:copy-dependencies -DoutputDirectory=lib
}

fetch_kafka() { jars kafka org.apache.kafka:{kafka_2.13,kafka-tools}:$KAFKA; }

fetch_debezium() {
  jars debezium org.apache.kafka:connect-{runtime,json,file}:$CONNECT \
    io.debezium:debezium-connector-{mysql,postgres}:$DEBEZIUM
}

# one_jar NAME GROUP:ARTIFACT:VERSION: without what it depends on.
one_jar() {
  rm -rf "${CACHE:?}/$1"
  mkdir -p "$CACHE/$1"
  cd "$CACHE/$1"
  mvn -B dependency:copy -Dartifact="$2" -DoutputDirectory="$PWD"
}

fetch_avro() { one_jar avro org.apache.avro:avro-tools:$AVRO; }

fetch_tikv_client() { jars tikv_client org.tikv:tikv-client-java:$TIKV_CLIENT; }

fetch_fuzzer() { cargo install --locked --root "$CACHE" cargo-fuzz@$CARGO_FUZZ; }

install_part() {
  case $1 in
  base) packages procps iproute2 jq openssl ;;
  build)
    toolchain cargo "Rust 1.95 or later"
    packages build-essential make libssl-dev pkg-config perl
    ;;
  lint)
    toolchain micromamba micromamba
    packages shellcheck lua-check
    cached actionlint $ACTIONLINT "10 s"
    ;;
  fuzz)
    cargo +nightly --version >/dev/null 2>&1 || fail "fuzzing needs Rust nightly. Run: rustup toolchain install nightly"
    command -v cargo-fuzz >/dev/null || cached fuzzer $CARGO_FUZZ "2 minutes"
    ;;
  mysql)
    packages patchelf debian-archive-keyring
    cached mysql unstable "30 s"
    ;;
  mysql9)
    install_part mysql
    cached mysql9 data "10 s"
    ;;
  mysql57 | mysql8)
    toolchain micromamba micromamba
    install_part mysql
    cached "$1" conda "1 minute"
    ;;
  mariadb10 | mariadb11)
    packages patchelf debian-archive-keyring
    cached "$1" stable "30 s"
    ;;
  postgres)
    toolchain micromamba micromamba
    for version in 10 15 18; do cached postgres$version conda "20 s"; done
    ;;
  mongodb)
    toolchain micromamba micromamba
    for version in 6 8; do cached mongodb$version conda "30 s"; done
    ;;
  debezium)
    install_part kafka
    cached debezium $DEBEZIUM-$CONNECT-postgres "30 s"
    ;;
  avro)
    install_part kafka
    cached avro $AVRO "10 s"
    ;;
  tikv-client)
    toolchain javac "a JDK, 17 or later"
    toolchain mvn Maven
    cached tikv_client $TIKV_CLIENT "30 s"
    ;;
  kafka)
    toolchain java "Java 17 or later"
    toolchain mvn Maven
    packages kcat
    cached kafka $KAFKA "30 s"
    ;;
  vitess)
    toolchain go "Go 1.26 or later"
    install_part mysql
    packages etcd-server
    cached vitess $VITESS "7 minutes"
    ;;
  kubernetes)
    toolchain micromamba micromamba
    # Debian's containerd and runc conflict with Docker's, which serve as well.
    command -v containerd >/dev/null || packages containerd runc
    packages etcd-server containernetworking-plugins iptables nftables conntrack jq gcc libc6-dev
    cached kubernetes $KUBERNETES "1 minute"
    ;;
  helm)
    toolchain micromamba micromamba
    cached helm $HELM "30 s"
    ;;
  prometheus)
    packages debian-archive-keyring
    cached prometheus stable "30 s"
    ;;
  kubeconform)
    toolchain go "Go 1.26 or later"
    cached kubeconform $KUBECONFORM "1 minute"
    ;;
  # The version that Argo CD speaks.
  lua) packages lua5.1 ;;
  *) fail "there is no part named '$1'. The parts are base, build, lint, fuzz, mysql, mysql57, mysql8, mysql9, mariadb10, mariadb11, postgres, mongodb, kafka, debezium, avro, tikv-client, vitess, kubernetes, helm, prometheus, kubeconform and lua." ;;
  esac
}

mkdir -p "$BIN" "$CACHE"/{installed,logs} 2>/dev/null || true
[ -w "$CACHE/logs" ] ||
  fail "cannot write to $CACHE. Run as its owner, or set TAILRACE_TESTBED_CACHE to a directory of your own."
for part in "$@"; do install_part "$part"; done
