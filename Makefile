# The sandbox is described in docs/development.md.

CARGO ?= cargo
PROGRAMS := $(or $(CARGO_TARGET_DIR),target)/debug
# plain or secure
SANDBOX ?= plain
OWN_DIR := target/$(if $(filter plain,$(SANDBOX)),,$(SANDBOX)-)sandbox
OWN_SANDBOX := $(PROGRAMS)/sandbox --dir $(OWN_DIR) --profile $(SANDBOX)
TEST_DIR := $(CURDIR)/target/test-sandbox
TEST_SANDBOX := $(PROGRAMS)/sandbox --dir '$(TEST_DIR)'
CHART_FILES := charts/spark-yarn-operator/files

.PHONY: help demo test test-matrix simulate bench lint generate build sandbox-up sandbox-down

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 14

demo: build ## Start the sandbox and run SparkPi on it; SANDBOX=secure for Kerberos, TLS and HA
	@$(OWN_SANDBOX) demo

sandbox-up: build ## Start the sandbox, and the operator as last built
	@$(OWN_SANDBOX) up

sandbox-down: ## Stop the sandboxes
	@test -x $(PROGRAMS)/sandbox || $(CARGO) build --package sandbox
	@$(PROGRAMS)/sandbox --dir target/sandbox down
	@$(PROGRAMS)/sandbox --dir target/secure-sandbox down

# Runs the sandbox's tests $(2) in a new sandbox with the options $(1), and always stops it.
# Three at a time: each test that runs Spark keeps more than a core busy.
define in_test_sandbox
@trap "$(TEST_SANDBOX) down" EXIT; trap 'exit 130' HUP INT TERM; \
$(TEST_SANDBOX) down && $(TEST_SANDBOX) $(1) up && \
SANDBOX_DIR='$(TEST_DIR)' $(CARGO) test --workspace --test e2e -- --test-threads=3 $(2)
endef

OTHER_SANDBOXES := --skip secure:: --skip matrix:: --skip bench::

test: build ## Run the tests, in a sandbox of their own; ONLY=name picks some of the sandbox's
	$(CARGO) test --workspace
	@$(TEST_SANDBOX) prepare
	$(if $(filter secure%,$(ONLY)),,$(call in_test_sandbox,,$(OTHER_SANDBOXES) $(ONLY)))
	$(if $(filter-out secure%,$(ONLY)),,$(call in_test_sandbox,--profile secure,$(or $(ONLY),secure::)))

test-matrix: build ## Run the core jobs on each version of Hadoop and Spark (about 20 min)
	$(call in_test_sandbox,--hadoop 3.3.6,matrix::runs)
	$(call in_test_sandbox,,matrix::)
	$(call in_test_sandbox,--hadoop 3.5.0,matrix::runs)

simulate: ## Run a million simulated histories
	SIMULATION_SEEDS=0..1000000 $(CARGO) test --release --lib no_history_breaks

bench: build ## Measure the operator's memory during a large download
	$(call in_test_sandbox,,--nocapture bench::)

lint: ## Check formatting and run the linters
	$(CARGO) fmt --all --check
	$(CARGO) clippy --workspace --all-targets --test e2e -- --deny warnings
	shellcheck .ci/run packaging/assemble-root tests/sandbox/conf/env tests/sandbox/conf/bin/*
	ruff check --no-cache tests
	cd tests/sandbox/tools/kubernetes && test -z "$$(gofmt -l health)" && \
	CGO_ENABLED=0 go vet -gcflags=all=-dwarf=false ./health

generate: build ## Rewrite crds/, the chart's copies, and the SQL runner's class (needs SPARK_HOME and JDK 17)
	$(PROGRAMS)/spark-yarn-operator crds --output-dir crds
	cp crds/*.yaml $(CHART_FILES)/crds
	cp config/quota-policy/policy.yaml config/user-roles.yaml $(CHART_FILES)
	@test -n "$$SPARK_HOME" || { echo "SPARK_HOME is not set, so the SQL runner stays as it is"; exit 0; }; \
	javac -proc:none -encoding UTF-8 --release 8 -g:none -cp "$$SPARK_HOME/jars/*" \
		src/spark/launch/sql_runner/SparkYarnSql.java

build:
	@command -v $(CARGO) >/dev/null || { echo "error: building needs Rust 1.95 or later (cargo)" >&2; exit 1; }
	@command -v cc >/dev/null || { echo "error: building needs a C compiler (cc)" >&2; exit 1; }
	@test -x $(PROGRAMS)/sandbox || echo "Building the operator and the sandbox (about 2 min on 2 cores)"
	@$(CARGO) build --workspace
