# The health of volstream's own processes. Alerts about the market come from the monitor service.
# The scrape job must be called volstream. Every rule has a case in rules_test.yaml.
#
# increase() misses what a counter counted before its first scrape. Where a single event matters, a
# rule therefore also fires for a new series that starts above zero.
groups:
  - name: volstream
    rules:
      - alert: VolstreamDown
        expr: up{job="volstream"} == 0 or absent(up{job="volstream"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "volstream {{ $labels.instance }} cannot be scraped. See whether it runs, and read its log."
      - alert: VolstreamNotReady
        expr: volstream_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "volstream {{ $labels.instance }} is not ready. Its /readyz says why."
      - alert: VolstreamDisconnected
        expr: volstream_nats_connected == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "volstream {{ $labels.instance }} has lost NATS, and keeps trying to reconnect."
      - alert: VolstreamMarketsUnowned
        # One replica runs the intake for all the markets.
        expr: >-
          sum by (service) (volstream_markets_owned{service!="intake"}) < scalar(max(volstream_markets))
          or sum by (service) (volstream_markets_owned{service="intake"}) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No {{ $labels.service }} replica runs some of the markets."
      - alert: VolstreamSmilesGone
        expr: absent(volstream_markets_owned{service="smiles"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No process runs the smiles service, so the marks do not move."
      - alert: VolstreamServiceGone
        # The other services are optional, so this knows only of those that ran in the last day.
        expr: >-
          max by (service) (last_over_time(volstream_markets_owned{service!="smiles"}[1d]))
          unless on (service) volstream_markets_owned
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No process runs the {{ $labels.service }} service any more."
      - alert: VolstreamMarketStalled
        expr: max by (service, market, cause) (volstream_market_stalled) == 1
        # This outlasts the election of a new leader in NATS.
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} is stuck on {{ $labels.market }} ({{ $labels.cause }}), so its results are out of date. /readyz says more."
      - alert: VolstreamSmilesLate
        expr: volstream_lag_seconds{service="smiles"} > 2
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The smiles of {{ $labels.market }} are {{ $value | humanizeDuration }} behind its ticks. Add a replica or CPU."
      - alert: VolstreamServiceLate
        expr: volstream_lag_seconds{service!="smiles"} > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} is {{ $value | humanizeDuration }} behind on {{ $labels.market }}."
      - alert: VolstreamBacklogGrowing
        expr: volstream_backlog_ratio > 0.5
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The unread input of {{ $labels.service }} for {{ $labels.market }} fills {{ $value | humanizePercentage }} of its stream. Mend what holds it up."
      - alert: VolstreamInputAboutToBeLost
        # For the recorder, that is history.
        expr: volstream_backlog_ratio > 0.8
        labels: {severity: critical}
        annotations:
          summary: "Input that {{ $labels.service }} has not read for {{ $labels.market }} fills {{ $value | humanizePercentage }} of its stream, and will soon be lost. Raise the stream's limit."
      - alert: VolstreamWorkerRestarting
        expr: increase(volstream_worker_restarts_total[10m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} keeps restarting {{ $labels.market }} from its checkpoint. The log has the cause."
      - alert: VolstreamMessagesDropped
        expr: >-
          increase(volstream_dropped_total[10m]) > 0
          or (volstream_dropped_total > 0
            unless last_over_time(volstream_dropped_total[1d] offset 10m))
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} passed over messages of {{ $labels.market }} ({{ $labels.reason }})."
      - alert: VolstreamCheckpointsFailing
        expr: increase(volstream_checkpoints_total{result="failed"}[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Checkpoints of {{ $labels.service }} for {{ $labels.market }} keep failing. Check JetStream's storage."
      - alert: VolstreamCheckpointDamaged
        expr: >-
          increase(volstream_checkpoints_total{result="damaged"}[10m]) > 0
          or (volstream_checkpoints_total{result="damaged"} > 0
            unless last_over_time(volstream_checkpoints_total{result="damaged"}[1d] offset 10m))
        labels: {severity: warning}
        annotations:
          summary: "A checkpoint of {{ $labels.service }} for {{ $labels.market }} was damaged. Check JetStream's disk."
      - alert: VolstreamConfigRefused
        expr: increase(volstream_config_reloads_total{result="refused"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "volstream {{ $labels.instance }} refused a new configuration and keeps the old one. The log names the line."
      - alert: VolstreamHistoryStalled
        expr: increase(volstream_recorder_failures_total[6m]) > 0 and increase(volstream_recorder_points_total[2m]) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "InfluxDB takes no history of {{ $labels.market }}. It waits only as long as the event stream retains it."
      - alert: VolstreamHistoryDropped
        expr: >-
          increase(volstream_recorder_dropped_total[10m]) > 0
          or (volstream_recorder_dropped_total > 0
            unless last_over_time(volstream_recorder_dropped_total[1d] offset 10m))
        labels: {severity: warning}
        annotations:
          summary: "InfluxDB refused points of {{ $labels.market }} for good. The log has the cause."
      - alert: VolstreamAlertsUndelivered
        expr: increase(volstream_notifier_failures_total[5m]) > 0 and increase(volstream_notifier_deliveries_total[5m]) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.receiver }} takes no alerts of {{ $labels.market }}."
      - alert: VolstreamAlertsDropped
        expr: >-
          increase(volstream_notifier_dropped_total[10m]) > 0
          or (volstream_notifier_dropped_total > 0
            unless last_over_time(volstream_notifier_dropped_total[1d] offset 10m))
        labels: {severity: critical}
        annotations:
          summary: "Alerts of {{ $labels.market }} will never reach the {{ $labels.receiver }}. The log has the cause."
