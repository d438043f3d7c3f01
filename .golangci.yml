version: "2"
run:
  timeout: 10m
  allow-serial-runners: true
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, gocognit, gocritic, misspell, nolintlint, revive, unconvert, unparam]
  settings:
    gocognit:
      min-complexity: 35
    nolintlint:
      require-explanation: true
      require-specific: true
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    # The import rules of docs/architecture.md.
    depguard:
      rules:
        model:
          list-mode: lax
          files: ["${base-path}/model/**", "!$test"]
          allow: [github.com/volstream/volstream/model]
          deny:
            - {pkg: github.com/volstream/volstream, desc: the maths depends on nothing else in the project}
            - {pkg: github.com/nats-io, desc: the maths does no I/O}
            - {pkg: encoding/json, desc: the maths knows no wire format}
            - {pkg: go.yaml.in, desc: the maths knows no file format}
            - {pkg: os, desc: the maths does no I/O}
            - {pkg: net, desc: the maths does no I/O}
            - {pkg: log, desc: the maths does no I/O}
        events:
          list-mode: lax
          files: ["${base-path}/events/**", "!$test"]
          deny:
            - {pkg: github.com/volstream/volstream, desc: the public wire types stand alone}
        ticks:
          list-mode: lax
          files: ["${base-path}/internal/tick/**", "${base-path}/internal/codec/**", "!$test"]
          allow:
            - github.com/volstream/volstream/events
            - github.com/volstream/volstream/model
            - github.com/volstream/volstream/internal/codec
          deny:
            - {pkg: github.com/volstream/volstream, desc: these sit just above events and the maths}
        state:
          list-mode: lax
          files: ["${base-path}/state/**", "!$test"]
          allow:
            - github.com/volstream/volstream/events
            - github.com/volstream/volstream/model
            - github.com/volstream/volstream/internal/codec
            - github.com/volstream/volstream/internal/tick
            - github.com/volstream/volstream/internal/query/update
            - github.com/volstream/volstream/services$
          deny:
            - {pkg: github.com/volstream/volstream, desc: state knows no service}
        services:
          list-mode: lax
          files: ["${base-path}/services/**", "!$test"]
          allow:
            - github.com/volstream/volstream/events
            - github.com/volstream/volstream/model
            - github.com/volstream/volstream/services$
            - github.com/volstream/volstream/services/internal
            - github.com/volstream/volstream/services/gateway/internal
            - github.com/volstream/volstream/services/smiles/internal
            - github.com/volstream/volstream/state/archive
            - github.com/volstream/volstream/state/history
            - github.com/volstream/volstream/state/latest
            - github.com/volstream/volstream/internal/codec
            - github.com/volstream/volstream/internal/export
            - github.com/volstream/volstream/internal/query
            - github.com/volstream/volstream/internal/query/update
            - github.com/volstream/volstream/internal/tick
          deny:
            - {pkg: github.com/volstream/volstream, desc: services share nothing but events}
            - {pkg: github.com/nats-io, desc: a core knows nothing of the bus}
            - {pkg: github.com/ThreeDotsLabs, desc: a core knows nothing of the bus}
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
