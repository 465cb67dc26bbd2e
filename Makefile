# Every target installs what it needs. See docs/testing.md.

SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help build demo demo-cluster test test-unit test-worker test-mysql test-postgres test-mongodb test-tidb test-e2e e2e-kind soak simulate bench bench-operator fuzz lint generate toolchain

TESTBED := tests/testbed/testbed
INSTALL := tests/testbed/install.sh
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
PROGRAMS := $(TARGET)/debug
BENCH_PACKAGES := -p tailrace -p tailrace-operator -p tailrace-tests -p tailrace-e2e -p tailrace-source-vitess
E2E_TOOLS := helm prometheus kubeconform lua
SOURCES ?= vitess mysql9
SHELL_FILES = $(shell grep -rIlE '^\#(!/.*[/ ](ba)?sh$$| shellcheck shell=)' --exclude-dir={.git,target} --exclude='*.md' .)

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## /{printf "  make %-14s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

demo: toolchain ## Write to a real MySQL and print the change events, with no cluster
	cargo build --locked --bin tailrace
	PATH="$(PROGRAMS):$$PATH" $(TESTBED) run mysql9 -- examples/local/demo

demo-cluster: ## Install the chart on a real cluster, which is kind where Docker runs, and stream from Vitess
	if docker info &>/dev/null; then e2e/kind demo; \
	else $(MAKE) build && $(TESTBED) run cluster vitess kafka -- e2e/demo; fi

test: test-unit test-worker test-e2e ## Run all tests

test-unit: toolchain ## Run the tests that need no server
	cargo test --locked --workspace --exclude tailrace-tests --exclude tailrace-e2e

# These tests mostly wait, so more of them run at once than there are cores.
WORKER_TESTS := cargo test --locked --workspace --test worker -- --test-threads 4

test-worker: build ## Test the tailrace program against real databases and Kafka; ONLY=text selects tests
	cargo test --locked --workspace --lib harness::
	$(INSTALL) debezium avro tikv-client mysql57 mysql8
	$(TESTBED) run mysql postgres mongodb vitess kafka -- $(WORKER_TESTS) $(ONLY)

test-mysql: build ## Run only those for MySQL and MariaDB, which need no Vitess; ONLY=module selects tests
	$(INSTALL) debezium avro mysql57 mysql8
	$(TESTBED) run mysql kafka -- $(WORKER_TESTS) mysql::$(ONLY)

test-postgres: build ## Run only those for PostgreSQL; ONLY=module selects tests
	$(INSTALL) debezium
	$(TESTBED) run postgres mysql9 kafka -- $(WORKER_TESTS) postgres::$(ONLY)

test-mongodb: build ## Run only those for MongoDB; ONLY=module selects tests
	$(INSTALL) avro
	$(TESTBED) run mongodb kafka -- $(WORKER_TESTS) mongodb::$(ONLY)

test-tidb: build ## Run only those for TiDB, on the cluster at TAILRACE_TEST_TIDB or on a double
	$(INSTALL) tikv-client
	$(TESTBED) run mysql9 kafka -- $(WORKER_TESTS) tidb:: tikv:: ticdc::

test-e2e: build ## Test the operator on a real cluster; ONLY=text selects tests
	$(INSTALL) $(E2E_TOOLS)
	$(TESTBED) run cluster vitess mysql9 postgres mongodb kafka -- e2e/run $(ONLY)

e2e-kind: build ## Run those tests on kind, and one with the Vitess Operator; it needs Docker
	$(INSTALL) $(E2E_TOOLS)
	e2e/kind test

soak: build ## Kill a worker 200 times, and pass it 1 GiB and 5 million rows; SOURCES, KILLS, MIB, ROWS and SEED vary it
	$(TESTBED) run $(SOURCES) kafka -- "$(PROGRAMS)/examples/soak" $(SOURCES) \
		$(if $(KILLS),--kills $(KILLS)) $(if $(MIB),--mebibytes $(MIB)) $(if $(ROWS),--rows $(ROWS)) \
		$(if $(SEED),--seed $(SEED))

simulate: build ## Stream from the simulator of TiKV under 1,000 seeds; SEEDS varies it
	TAILRACE_SEEDS=$(or $(SEEDS),1000) cargo test --locked --workspace --test simulation for_every_seed -- --nocapture

# A broker needs its optimising compiler to keep up.
bench: export TAILRACE_TESTBED_BROKER_FLAGS := -Xmx2g -XX:+UseParallelGC
bench: toolchain ## Measure Tailrace beside Debezium; PARTS, ROWS and ROUNDS vary it
	cargo build --locked --release $(BENCH_PACKAGES) --bin tailrace --example bench --example count_rows --bench codecs
	$(TESTBED) run mysql9 postgres kafka $(if $(filter-out vitess,$(PARTS)),$(filter vitess,$(PARTS)),vitess) -- \
		"$(TARGET)/release/examples/bench" $(PARTS) --output "$(TARGET)/bench" \
		$(if $(ROWS),--rows $(ROWS)) $(if $(ROUNDS),--rounds $(ROUNDS))
	$(if $(PARTS),,$(TESTBED) run mysql9 -- cargo bench --locked $(BENCH_PACKAGES) --bench codecs)

bench-operator: toolchain ## Time the operator over many suspended pipelines; PIPELINES varies it
	cargo build --locked --release $(BENCH_PACKAGES) --bin tailrace-operator --example scale
	for count in $(or $(PIPELINES),500 5000); do $(TESTBED) run cluster -- "$(TARGET)/release/examples/scale" "$$count"; done

fuzz: toolchain ## Fuzz the parsers, with Rust nightly; FUZZ_SECONDS and TARGETS vary it
	$(INSTALL) fuzz
	. tests/testbed/paths.sh && fuzz/run $(or $(FUZZ_SECONDS),60) $(TARGETS)

lint: toolchain ## Run rustfmt, clippy, shellcheck, javac, luacheck, actionlint and helm lint
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo fmt --check --manifest-path fuzz/Cargo.toml
	cargo clippy --locked --manifest-path fuzz/Cargo.toml -- -D warnings
	$(INSTALL) lint helm
	shellcheck --external-sources $(SHELL_FILES)
	tests/worker/tikv/java_encoder/run --lint
	luacheck --quiet --std lua51 --read-globals obj -- $(shell git ls-files '*.lua')
	. tests/testbed/paths.sh && actionlint && helm lint --strict charts/tailrace

generate: toolchain ## Rewrite the generated files
	$(INSTALL) helm
	. tests/testbed/paths.sh && TAILRACE_GENERATE=1 cargo test --workspace the_generated

# One selection of packages and targets, so that each dependency is compiled with one set of features.
build: toolchain ## Build the programs and the tests, unoptimised
	cargo build --locked --workspace --all-targets

toolchain:
	@$(INSTALL) build
