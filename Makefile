TOOLS    := $(CURDIR)/.tools
INFLUXD  := $(TOOLS)/influxd
LINTER   := $(TOOLS)/golangci-lint

LINTER_VERSION := 2.12.2

# `make test` runs against the oldest NATS that is supported, and `make test-nats` against all of these.
OLDEST_NATS   := $(TOOLS)/nats-server-2.10.27
NATS_VERSIONS := 2.9.25 2.10.27 2.11.17 2.12.7 2.12.15

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64

# The linter's cache holds absolute paths, so one that another checkout filled gives false reports.
export GOLANGCI_LINT_CACHE := $(TOOLS)/lint-cache

# Property tests draw the same cases on every run. Give another seed to explore.
export RAPID_SEED ?= 1

.PHONY: build demo test test-nats soak api lint typecheck bench dist tools clean

build:
	CGO_ENABLED=0 go build -o bin/volstream ./cmd/volstream

demo: build
	bin/volstream demo

# The second pass runs the number crunching that the race detector would slow tenfold.
# The third builds the binary itself, so Go cannot tell when its result is out of date.
test: $(INFLUXD) $(OLDEST_NATS)
	@command -v promtool >/dev/null || echo "promtool is not installed, so the tests of the Prometheus rules cannot run"
	@command -v prometheus-alertmanager >/dev/null || command -v alertmanager >/dev/null || \
		echo "Alertmanager is not installed, so the tests of delivery to it cannot run"
	go test -race ./...
	go test $$(grep -rl --include='*_test.go' 'testenv.Heavy' . | xargs dirname | sort -u)
	go test -C test/deploy -count=1 ./...

# Every NATS release that the docs name, as a single server and as a cluster.
test-nats: $(NATS_VERSIONS:%=$(TOOLS)/nats-server-%)
	go test ./test/faults -count=1 -timeout 30m -v -run OlderServers -all-servers

# A simulated month with random kills on a cluster.
soak:
	go test ./test/faults -count=1 -timeout 40m -v -run MonthSoak -soak

# Records the Go API of a release that is about to be made. From then on `make test` fails if any of it breaks.
api:
	$(if $(RELEASE),,$(error name the release, as in: make api RELEASE=v3))
	go test ./test/api -count=1 -record $(RELEASE)

lint: $(LINTER)
	$(LINTER) run
	cd test/deploy && $(LINTER) run

# The dashboard runs as written. Only checking its types needs Node.
typecheck:
	cd services/gateway/internal/dashboard && npm ci --no-audit --no-fund && npm run check

bench:
	go run ./bench

dist:
	rm -rf dist
	go run ./deploy/release $(PLATFORMS)

tools: $(LINTER) $(INFLUXD) $(OLDEST_NATS)

clean:
	rm -rf bin dist

$(INFLUXD):
	GOBIN=$(TOOLS) go install github.com/influxdata/influxdb/cmd/influxd@v1.8.10

$(TOOLS)/nats-server-%:
	GOBIN=$(TOOLS)/nats-$* go install github.com/nats-io/nats-server/v2@v$*
	mv $(TOOLS)/nats-$*/nats-server $@
	rmdir $(TOOLS)/nats-$*

$(LINTER):
	GOBIN=$(TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINTER_VERSION)
