# Written by Modbus Collector.
# To change a limit, edit it under `limits` and restart Grafana.
apiVersion: 1
limits:
  repeated-lockouts: &repeated_lockouts 2 # more lockouts than this in 24 hours
  short-cycling: &short_cycling 10 # more starts than this in an hour
  weak-flame: &weak_flame 40 # a flame signal below this while firing, in %
groups:
  - orgId: 1
    name: Plant
    folder: Modbus Collector alerts
    interval: 30s
    rules:
      - uid: collector-locked-out
        title: Locked out now
        for: 0m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: critical
        annotations:
          code: '{{ with $values.Code }}{{ if ge .Value 0.0 }}{{ $code := (toTime .Value).Unix }}{{ if eq .Labels.map "lmv26" "lmv3" "lmv36" "lmv37.8" }}{{ printf "%d" $code }}{{ if eq $code 0 }} no error{{ end }}{{ if eq $code 2 }} no flame at the end of safety time{{ end }}{{ if eq $code 4 }} stray light{{ end }}{{ if eq $code 7 }} flame lost{{ end }}{{ if eq $code 14 }} proof of closure{{ end }}{{ if eq $code 21 }} maximum pressure switch (or proof of closure, up to software V02.00){{ end }}{{ if eq $code 22 }} safety loop or burner flange open{{ end }}{{ if eq $code 60 }} no valid source for the output{{ end }}{{ if eq $code 80 }} fan speed control at its limit{{ end }}{{ if eq $code 82 }} fan speed standardisation{{ end }}{{ if eq $code 83 }} fan speed error{{ end }}{{ if eq $code 85 }} actuator referencing{{ end }}{{ if eq $code 86 }} fuel actuator{{ end }}{{ if eq $code 87 }} air actuator{{ end }}{{ if eq $code 150 }} flame failure test{{ end }}{{ if eq $code 167 }} locked by hand{{ end }}{{ if eq $code 200 }} no error{{ end }}{{ else }}{{ if eq .Labels.map "lmv5" }}{{ printf "0x%02X" $code }}{{ if eq $code 0 }} no error{{ end }}{{ if eq $code 21 }} actuator positioning{{ end }}{{ if eq $code 25 }} actuator internal fault{{ end }}{{ if eq $code 33 }} safety loop open{{ end }}{{ if eq $code 40 }} no combustion air pressure{{ end }}{{ if eq $code 47 }} gas pressure below minimum{{ end }}{{ else }}{{ if eq .Labels.map "lmv6" }}{{ printf "%d" $code }}{{ if eq $code 0 }} no error{{ end }}{{ else }}{{ $code }} (decimal){{ end }}{{ end }}{{ end }}{{ else }}unknown{{ end }}{{ end }}'
          description: It will not fire until it is reset at the burner. Find the cause first, from the code and the phase. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-lockouts{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: '{{ $labels.device }} at {{ $labels.site }} is locked out'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT last("lockout") FROM "burner" WHERE $timeFilter GROUP BY "site", "device"
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 86400
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: modbus-collector
            model:
              refId: CodeQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT last("error_code") + 0 * last("lockout") FROM "burner" WHERE $timeFilter GROUP BY "site", "device", "map" fill(-1)
              resultFormat: time_series
            refId: CodeQuery
            relativeTimeRange:
              from: 86400
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: CodeQuery
              reducer: last
              refId: Code
              settings:
                mode: dropNN
              type: reduce
            refId: Code
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - 0
                    type: gt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-new-lockout
        title: New lockout
        for: 0m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: warning
        annotations:
          description: It may have been reset since. The dashboard has the code and the phases that led up to it. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-lockouts{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: '{{ $labels.device }} at {{ $labels.site }} had a lockout in the last 10 minutes'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT count("id") FROM "event" WHERE "kind" = 'lockout' AND $timeFilter GROUP BY "site", "device"
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 600
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - 0
                    type: gt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-late-lockout
        title: Lockout reported late
        for: 0m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: warning
        annotations:
          description: 'The outage has just ended. Lockouts in the last 3 days: {{ printf "%.0f" $values.Value.Value }}. Check for one that raised no alert. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-lockouts{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}'
          summary: '{{ $labels.device }} at {{ $labels.site }} may have locked out while its collector could not reach the database'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: LockoutsQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT count("id") FROM "event" WHERE "kind" = 'lockout' AND $timeFilter GROUP BY "site", "device"
              resultFormat: time_series
            refId: LockoutsQuery
            relativeTimeRange:
              from: 259200
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: LockoutsQuery
              reducer: last
              refId: Lockouts
              settings:
                mode: dropNN
              type: reduce
            refId: Lockouts
          - datasourceUid: modbus-collector
            model:
              refId: DeliveringQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT mean("up") FROM "collector_sink" WHERE "sink" = 'influxdb' AND $timeFilter GROUP BY "site"
              resultFormat: time_series
            refId: DeliveringQuery
            relativeTimeRange:
              from: 1200
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: DeliveringQuery
              reducer: last
              refId: Delivering
              settings:
                mode: dropNN
              type: reduce
            refId: Delivering
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: $Lockouts * ($Delivering < 0.6)
              refId: Value
              type: math
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - 0
                    type: gt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-repeated-lockouts
        title: Repeated lockouts
        for: 0m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: critical
        annotations:
          description: Resetting has not cured it. Compare the codes and phases, and have the burner serviced. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-lockouts{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: '{{ $labels.device }} at {{ $labels.site }} locked out {{ printf "%.0f" $values.Value.Value }} times in 24 hours'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT count("id") FROM "event" WHERE "kind" = 'lockout' AND $timeFilter GROUP BY "site", "device"
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 86400
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - *repeated_lockouts
                    type: gt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-short-cycling
        title: Short cycling
        for: 0m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: warning
        annotations:
          description: Check the controller's switching differential, the water flow, and whether low fire is above the load. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-burner{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: '{{ $labels.device }} at {{ $labels.site }} started {{ printf "%.0f" $values.Value.Value }} times in an hour'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT count("id") FROM "event" WHERE "kind" = 'burner_start' AND $timeFilter GROUP BY "site", "device"
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 3600
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - *short_cycling
                    type: gt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-weak-flame
        title: Weak flame
        for: 2m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: warning
        annotations:
          description: Check the flame detector for dirt, wear and position, and then the combustion setting. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-burner{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: '{{ $labels.device }} at {{ $labels.site }} is firing with a flame signal of only {{ printf "%.0f" $values.Value.Value }} %'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT median("flame") FROM (SELECT min("flame_signal") AS "flame", min("output") AS "load", min("output_stage") AS "stage" FROM "burner" WHERE $timeFilter GROUP BY time(30s), "site", "device" fill(null)) WHERE "flame" > 0 AND ("load" > 0 OR "stage" > 0) GROUP BY "site", "device"
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 300
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - *weak_flame
                    type: lt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-relay-trip
        title: Temperature trip
        for: 0m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: critical
        annotations:
          description: 'Check: The load and the cooling of what it protects. A locked alarm needs a reset once that has cooled. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-relay{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}'
          summary: '{{ $labels.device }} at {{ $labels.site }} has tripped on temperature'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT last("alarm3_state") FROM "temperature_relay" WHERE $timeFilter GROUP BY "site", "device"
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 86400
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - 1
                    type: gt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-sensor-fault
        title: Temperature sensor fault
        for: 0m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: warning
        annotations:
          description: That temperature is not being watched. The dashboard names the sensor; check it and its wiring. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-relay{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: '{{ $labels.device }} at {{ $labels.site }} has a shorted or interrupted sensor'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT last("sensor1_error") + last("sensor2_error") + last("sensor3_error") + last("sensor4_error") FROM "temperature_relay" WHERE $timeFilter GROUP BY "site", "device" fill(0)
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 86400
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - 0
                    type: gt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-device-offline
        title: Device offline
        for: 1m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: warning
        annotations:
          description: Check its power and the wiring of bus {{ $labels.bus }}. The collector's log gives the likely causes. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-health{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: '{{ $labels.device }} at {{ $labels.site }} does not answer'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT last("online") FROM "collector_device" WHERE $timeFilter GROUP BY "site", "bus", "device"
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 600
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - 1
                    type: lt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-collector-silent
        title: Collector silent
        for: 1m
        noDataState: Alerting
        execErrState: Alerting
        labels:
          severity: critical
        annotations:
          description: No other alert can fire there meanwhile. Check the collector's power, its service, and its way to the database. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-health{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: No data from {{ or $labels.site "any site" }} for 5 minutes
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT count("up") FROM "collector_bus" WHERE $timeFilter GROUP BY time(1m), "site" fill(0) ORDER BY time DESC LIMIT 5
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 604800
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: sum
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - 1
                    type: lt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-critical-problem
        title: Critical problem open
        for: 0m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: critical
        annotations:
          description: The plant overview says what it is, and who has it. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-plant{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: '{{ $labels.site }} has a critical problem: {{ $labels.problem }}'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT last("urgency") FROM "collector_problem" WHERE $timeFilter GROUP BY "site", "device", "problem"
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 300
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - 1
                    type: gt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
      - uid: collector-warning-problem
        title: Warning open
        for: 0m
        noDataState: OK
        execErrState: KeepLast
        labels:
          severity: warning
        annotations:
          description: The plant overview says what it is, and who has it. {{ reReplaceAll "/$" "" externalURL }}/d/collector-metric-plant{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}
          summary: '{{ $labels.site }} has a warning: {{ $labels.problem }}'
        condition: Limit
        data:
          - datasourceUid: modbus-collector
            model:
              refId: ValueQuery
              datasource:
                type: influxdb
                uid: modbus-collector
              rawQuery: true
              query: SELECT last("urgency") % 2 FROM "collector_problem" WHERE $timeFilter GROUP BY "site", "device", "problem"
              resultFormat: time_series
            refId: ValueQuery
            relativeTimeRange:
              from: 300
              to: 0
          - datasourceUid: __expr__
            model:
              datasource:
                type: __expr__
                uid: __expr__
              expression: ValueQuery
              reducer: last
              refId: Value
              settings:
                mode: dropNN
              type: reduce
            refId: Value
          - datasourceUid: __expr__
            model:
              conditions:
                - evaluator:
                    params:
                      - 0
                    type: gt
              datasource:
                type: __expr__
                uid: __expr__
              expression: Value
              refId: Limit
              type: threshold
            refId: Limit
