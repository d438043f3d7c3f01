TOOLS    := $(CURDIR)/.tools
INFLUXD  := $(TOOLS)/influxd
LINTER   := $(TOOLS)/golangci-lint

# Property tests draw the same cases on every run. Give another seed to explore.
export RAPID_SEED ?= 1

.PHONY: build demo test lint typecheck bench clean

build:
	CGO_ENABLED=0 go build -o bin/volstream ./cmd/volstream

demo: build
	bin/volstream demo

# The second pass runs the number crunching that the race detector would slow tenfold.
test: $(INFLUXD)
	go test -race ./...
	go test $$(grep -rl --include='*_test.go' 'testenv.Heavy' . | xargs dirname | sort -u)

lint: $(LINTER)
	$(LINTER) run

# The dashboard runs as written. Only checking its types needs Node.
typecheck:
	cd internal/services/gateway/dashboard && npm ci --no-audit --no-fund && npm run check

bench:
	go run ./bench

clean:
	rm -rf bin dist

$(INFLUXD):
	GOBIN=$(TOOLS) go install github.com/influxdata/influxdb/cmd/influxd@v1.8.10

$(LINTER):
	GOBIN=$(TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
