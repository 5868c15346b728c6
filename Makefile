VERSION   ?= $(shell sh deploy/version.sh)
BIN       ?= bin/collector
DIST      ?= dist
PREFIX    ?= /usr/local
PLATFORMS ?= linux-amd64 linux-arm64 linux-armv7 windows-amd64 darwin-amd64 darwin-arm64
FUZZ_RUNS ?= 5000
SOAK      ?= 30m
SITES     ?= 100
OUTAGE    ?= 10m
TRAFFIC   ?= 30m

GO_BUILD := CGO_ENABLED=0 go build -trimpath -buildvcs=false -ldflags '-s -w -X main.version=$(VERSION)'
LINTER   := .tools/golangci-lint-v2.15.0/golangci-lint
NFPM     := .tools/nfpm-v2.48.0/nfpm
RUNNER   := .tools/gotestsum-v1.13.0/gotestsum
APIDIFF  := .tools/apidiff-e1094eeca1b5/apidiff
NATS     := .tools/nats-server-v2.15.3/nats-server
NTFY     ?= .tools/ntfy-2.21/bin/ntfy
# The releases whose exported Go names must keep working.
RELEASES := f931b38 d512d5a
# Stands for all that package.json names.
NPM_TOOLS := node_modules/axe-core/axe.min.js
# The packages whose own goroutines share memory. Parts that only decide have none.
CONCURRENT := ./collector $(addprefix ./collector/internal/,computed listener relay scan serve wire) ./sinks/... \
	$(addprefix ./internal/,app/service base/clock base/retry capture notify notify/buttons notify/heartbeat notify/send \
	series/trend simulator/... store/... watch/alerts watch/incident watch/logbook)
# With these as its prerequisites, `sudo make install` after `make build` needs no Go on root's PATH.
SOURCES  := go.mod go.sum $(shell find cmd collector decode devicemaps internal sinks -name testdata -prune -o -type f ! -name '*_test.go' -print)

.PHONY: help build quick test test-arm test-ntfy test-fleet fleet traffic test-tools lint typecheck fuzz race apidiff generate soak bench dist install clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-11s %s\n", $$1, $$2}' Makefile

build: ## Build the static binary bin/collector
	$(GO_BUILD) -o $(BIN) ./cmd/collector

$(BIN): $(SOURCES)
	$(GO_BUILD) -o $@ ./cmd/collector

quick: ## Run the tests that need no server, other program or long search
	CGO_ENABLED=0 go test -trimpath -short -vet=off -p 4 $$(go list ./... | grep -Ev '/(e2e|grafana|deploy)')

# Tests, tools and the binary are compiled with the same settings, so that each package is compiled once.
# The tests mostly wait, so many run at once, the longest first. `make lint` does the vetting.
test: export CGO_ENABLED := 0
test: export GOFLAGS += -trimpath
test: test-tools build $(NFPM) $(RUNNER) ## Run all tests but test-arm, test-ntfy and test-fleet; on Debian, first install the servers that they need
	TEST_BINARY='$(abspath $(BIN))' bash .ci/go-test $(RUNNER) -p 5 -timeout 20m ./e2e/... ./grafana/... ./...

test-arm: $(NFPM) ## Build the arm64 and armv7 packages and run them under qemu; on Debian, first install it
	@sh .ci/install-test-tools arm
	go test -tags qemu -count=1 -timeout 40m -v -run TestInstallOnARM ./e2e

test-ntfy: $(NTFY) ## Test messages and buttons against a real ntfy server; micromamba installs one, or NTFY=PATH names it
	NTFY='$(abspath $(NTFY))' go test -tags ntfy -count=1 -v -run TestNtfy ./e2e

FLEET_TEST = CGO_ENABLED=0 TEST_BINARY='$(abspath $(BIN))' NATS_SERVER='$(abspath $(NATS))' \
	go test -trimpath -tags fleet -count=1 -timeout 0 -v ./e2e/fleet

test-fleet: test-tools build $(NATS) ## Run a small fleet into NATS and VictoriaMetrics clusters, with crashes and an outage
	$(FLEET_TEST) -run TestFleet

fleet: test-tools build $(NATS) ## The same with SITES collectors, which are cut off for as long as OUTAGE says
	FLEET_SITES=$(SITES) FLEET_OUTAGE=$(OUTAGE) $(FLEET_TEST) -run TestFleet

traffic: test-tools build ## Measure a site's traffic on a fast and a metered link, for as long as TRAFFIC says
	TRAFFIC=$(TRAFFIC) $(FLEET_TEST) -run TestTraffic

test-tools:
	@sh .ci/install-test-tools
	@$(MAKE) --no-print-directory $(NPM_TOOLS)

$(NPM_TOOLS): package.json
	npm install --no-package-lock --no-audit --no-fund
	@touch $@

lint: $(LINTER) ## Lint all code and tests, and vet them for Windows and macOS
	$(LINTER) run ./...
	GOOS=windows go vet ./...
	GOOS=darwin go vet ./...

typecheck: $(NPM_TOOLS) ## Check the live page's JavaScript
	npm run typecheck

fuzz: ## Run each fuzz target FUZZ_RUNS times
	@grep -rHo --include='*_test.go' --exclude-dir=node_modules '^func Fuzz[A-Za-z0-9_]*' . | while IFS=': ' read -r file _ target; do \
		echo "$$target"; \
		go test "$${file%/*}" -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZ_RUNS)x -fuzzminimizetime 100x || exit 1; \
	done

race: test-tools build $(RUNNER) ## Test the concurrent packages with the race detector; on Debian, first install a C compiler
	@sh .ci/install-test-tools race
	CGO_ENABLED=1 TEST_BINARY='$(abspath $(BIN))' bash .ci/go-test $(RUNNER) -race -p 2 -timeout 40m $(CONCURRENT)

apidiff: $(APIDIFF) ## Check that Go programs written against RELEASES still compile
	@for release in $(RELEASES); do sh .ci/apidiff '$(abspath $(APIDIFF))' $$release || exit; done

generate: ## Rewrite the point tables, the schemas, the Grafana files and the demo's past incidents
	go run ./internal/dev/docgen
	go run ./grafana
	go test ./collector -run TestTheDemosWeekIsCurrent -write-demo-week

soak: test-tools ## Search a million sequences of commands and faults, then run the chaos test for as long as SOAK says
	SEQUENCES=1000000 go test ./collector/internal/... ./internal/notify/dispatch -run TestSearch -timeout 0 -v
	SOAK=$(SOAK) go test ./e2e -run TestChaos -timeout 0 -v

bench: ## Run the benchmarks; TELEGRAF=PATH compares, and BENCH=-h lists the choices
	go run ./internal/dev/bench $(BENCH)

dist: build $(NFPM) ## Build binaries and Debian packages for PLATFORMS into dist/
	VERSION='$(VERSION)' NFPM='$(NFPM)' sh deploy/dist.sh '$(BIN)' '$(DIST)' $(PLATFORMS)

install: $(BIN) ## Install under PREFIX, staged in DESTDIR if that is set
	sh deploy/install.sh '$(BIN)' '$(PREFIX)' '$(DESTDIR)'

clean: ## Remove what was built or downloaded
	rm -rf bin dist .tools node_modules

.tools/ntfy-2.21/bin/ntfy:
	@command -v micromamba >/dev/null || { echo 'Install micromamba, or name an ntfy program with NTFY=PATH.' >&2; exit 1; }
	micromamba create --yes --quiet --prefix '$(CURDIR)/.tools/ntfy-2.21' --channel conda-forge 'ntfy=2.21'

$(LINTER):
	GOBIN='$(CURDIR)/$(@D)' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

$(NATS):
	GOBIN='$(CURDIR)/$(@D)' go install github.com/nats-io/nats-server/v2@v2.15.3

$(NFPM):
	GOBIN='$(CURDIR)/$(@D)' go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0

$(RUNNER):
	GOBIN='$(CURDIR)/$(@D)' go install gotest.tools/gotestsum@v1.13.0

$(APIDIFF):
	GOBIN='$(CURDIR)/$(@D)' go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
