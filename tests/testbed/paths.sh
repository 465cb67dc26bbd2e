# shellcheck shell=bash
# Where the test bed keeps its programs. The cache lies outside the checkout, in a place that
# an unprivileged user can read, because Vitess refuses to run as root.
CACHE=${TAILRACE_TESTBED_CACHE:-/var/tmp/tailrace-testbed}
BIN=$CACHE/bin
MYSQL_ROOT=$CACHE/mysql/root/usr
PATH=$BIN:$MYSQL_ROOT/bin:$MYSQL_ROOT/sbin:$PATH:/usr/sbin:/sbin
export LIBMYSQL_PLUGIN_DIR=$MYSQL_ROOT/lib/mysql/plugin

say() { printf 'testbed: %s\n' "$*" >&2; }
fail() { say "$@"; exit 1; }
