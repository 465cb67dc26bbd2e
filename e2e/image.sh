# shellcheck shell=bash
export TAILRACE_TEST_IMAGE=localhost/tailrace:dev

# Puts the programs that `cargo build --workspace` made on the test bed's node.
load_image() {
  local programs=${CARGO_TARGET_DIR:-target}/debug
  if [ -z "${TAILRACE_TEST_KAFKA:-}" ] || [ -z "${TAILRACE_TEST_VTGATE_HOST:-}" ]; then
    echo "There is no test bed. Use: tests/testbed/testbed run cluster vitess mysql9 postgres mongodb kafka -- $0" >&2
    exit 2
  fi
  if [ ! -x "$programs/tailrace" ] || [ ! -x "$programs/tailrace-operator" ]; then
    echo "$programs lacks tailrace or tailrace-operator. Build them with: make build" >&2
    exit 2
  fi
  tests/testbed/testbed image "$TAILRACE_TEST_IMAGE" "$programs/tailrace" "$programs/tailrace-operator"
}
