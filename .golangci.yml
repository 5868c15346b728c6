version: "2"
run:
  timeout: 20m
  build-tags: [fleet, ntfy, qemu]
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, durationcheck, errorlint, gocritic, intrange, lll, misspell, nolintlint,
    rowserrcheck, unconvert, usestdlibvars, wastedassign]
  settings:
    # Imports point one way. Each rule lists what its folders may import of this project.
    depguard:
      rules:
        base:
          files: ["${config-path}/internal/base/**", "!$test"]
          list-mode: lax
          deny: [{pkg: modbus-collector, desc: see docs/architecture.md}]
          allow:
            - modbus-collector/internal/base
        devicemaps:
          files: ["${config-path}/devicemaps/**", "${config-path}/decode/**", "${config-path}/internal/value/**", "!$test"]
          list-mode: lax
          deny: [{pkg: modbus-collector, desc: see docs/architecture.md}]
          allow:
            - modbus-collector/internal/base
            - modbus-collector/devicemaps
            - modbus-collector/decode
        collector:
          files: ["${config-path}/collector/**", "!$test"]
          list-mode: lax
          deny: [{pkg: modbus-collector, desc: see docs/architecture.md}]
          allow:
            - modbus-collector/internal/base
            - modbus-collector/devicemaps
            - modbus-collector/decode
            - modbus-collector/internal/value
            - modbus-collector/collector
        capture:
          files: ["${config-path}/internal/capture/**", "!$test"]
          list-mode: lax
          deny: [{pkg: modbus-collector, desc: see docs/architecture.md}]
          allow:
            - modbus-collector/internal/base
        simulator:
          files: ["${config-path}/internal/simulator/**", "!$test"]
          list-mode: lax
          deny: [{pkg: modbus-collector, desc: see docs/architecture.md}]
          allow:
            - modbus-collector/internal/base
            - modbus-collector/internal/simulator
            - modbus-collector/internal/capture
        importer:
          files: ["${config-path}/internal/importer/**", "!$test"]
          list-mode: lax
          deny: [{pkg: modbus-collector, desc: see docs/architecture.md}]
          allow:
            - modbus-collector/internal/base
            - modbus-collector/devicemaps
            - modbus-collector/decode
            - modbus-collector/internal/value
            - modbus-collector/collector
            - modbus-collector/internal/importer
        shared:
          files: ["${config-path}/internal/problem/**", "${config-path}/internal/series/**", "${config-path}/internal/format/**", "!$test"]
          list-mode: lax
          deny: [{pkg: modbus-collector, desc: see docs/architecture.md}]
          allow:
            - modbus-collector/internal/base
            - modbus-collector/devicemaps
            - modbus-collector/decode
            - modbus-collector/internal/value
            - modbus-collector/collector
            - modbus-collector/internal/problem
            - modbus-collector/internal/series
            - modbus-collector/internal/format
        consumers:
          files: ["${config-path}/sinks/**", "${config-path}/internal/notify/**", "${config-path}/internal/watch/**", "${config-path}/internal/store/**", "!$test"]
          list-mode: lax
          deny: [{pkg: modbus-collector, desc: see docs/architecture.md}]
          allow:
            - modbus-collector/internal/base
            - modbus-collector/devicemaps
            - modbus-collector/decode
            - modbus-collector/internal/value
            - modbus-collector/collector
            - modbus-collector/internal/problem
            - modbus-collector/internal/series
            - modbus-collector/internal/format
            - modbus-collector/internal/capture
            - modbus-collector/sinks$
            - modbus-collector/sinks/web/internal
            - modbus-collector/internal/notify
            - modbus-collector/internal/watch
        product:
          files: ["${config-path}/cmd/**", "${config-path}/internal/app/**", "!$test"]
          deny: [{pkg: modbus-collector/internal/dev, desc: test tools stay out of the product}]
    lll:
      line-length: 120
    misspell:
      ignore-rules: [adaption, mosquitto]
  exclusions:
    presets: [std-error-handling]
    rules:
      # A case in a table of tests reads best on one line, and a raw string or a struct tag cannot be broken.
      - {linters: [lll], path: _test\.go}
      - {linters: [lll], source: '`'}
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
