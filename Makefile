TOOLS    := $(CURDIR)/.tools
INFLUXD  := $(TOOLS)/influxd
LINTER   := $(TOOLS)/golangci-lint

LINTER_VERSION := 2.12.2

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64

# Property tests draw the same cases on every run. Give another seed to explore.
export RAPID_SEED ?= 1

.PHONY: build demo test lint typecheck bench dist tools clean

build:
	CGO_ENABLED=0 go build -o bin/volstream ./cmd/volstream

demo: build
	bin/volstream demo

# The second pass runs the number crunching that the race detector would slow tenfold.
# The third builds the binary itself, so Go cannot tell when its result is out of date.
test: $(INFLUXD)
	go test -race ./...
	go test $$(grep -rl --include='*_test.go' 'testenv.Heavy' . | xargs dirname | sort -u)
	go test -C test/deploy -count=1 ./...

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

tools: $(LINTER) $(INFLUXD)

clean:
	rm -rf bin dist

$(INFLUXD):
	GOBIN=$(TOOLS) go install github.com/influxdata/influxdb/cmd/influxd@v1.8.10

$(LINTER):
	GOBIN=$(TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINTER_VERSION)
