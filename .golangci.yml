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
    depguard:
      rules:
        model:
          list-mode: lax
          files: ["**/internal/model/**", "!$test"]
          allow: [github.com/volstream/volstream/internal/model]
          deny:
            - {pkg: github.com/volstream/volstream, desc: the maths depends on nothing else in the project}
            - {pkg: github.com/nats-io, desc: the maths does no I/O}
            - {pkg: encoding/json, desc: the maths knows no wire format}
            - {pkg: os, desc: the maths does no I/O}
            - {pkg: net, desc: the maths does no I/O}
            - {pkg: log, desc: the maths does no I/O}
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
