# Run with: promtool test rules deploy/prometheus/rules_test.yaml
rule_files: [rules.yaml]
evaluation_interval: 1m
tests:
  - name: a target stops answering
    interval: 1m
    input_series:
      - {series: 'up{instance="a",job="volstream"}', values: 1 1 0 0 0}
    alert_rule_test:
      - {eval_time: 2m, alertname: VolstreamDown}
      - eval_time: 4m
        alertname: VolstreamDown
        exp_alerts:
          - exp_labels: {instance: a, job: volstream, severity: critical}
            exp_annotations:
              summary: "volstream a cannot be scraped. See whether it runs, and read its log."
  - name: there is no target
    interval: 1m
    input_series: []
    alert_rule_test:
      - eval_time: 2m
        alertname: VolstreamDown
        exp_alerts:
          - exp_labels: {job: volstream, severity: critical}
            exp_annotations:
              summary: "volstream  cannot be scraped. See whether it runs, and read its log."
  - name: a process stays unready
    interval: 1m
    input_series:
      - {series: 'volstream_ready{instance="a"}', values: 1 0 0 0 0}
    alert_rule_test:
      - {eval_time: 2m, alertname: VolstreamNotReady}
      - eval_time: 4m
        alertname: VolstreamNotReady
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: "volstream a is not ready. Its /readyz says why."
  - name: NATS is lost
    interval: 1m
    input_series:
      - {series: 'volstream_nats_connected{instance="a"}', values: 1 1 0 0}
    alert_rule_test:
      - {eval_time: 1m, alertname: VolstreamDisconnected}
      - eval_time: 3m
        alertname: VolstreamDisconnected
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: "volstream a has lost NATS, and keeps trying to reconnect."
  - name: two replicas share two markets and one intake, until one lets go
    interval: 1m
    input_series:
      - {series: 'volstream_markets{instance="a"}', values: 2x9}
      - {series: 'volstream_markets_owned{service="intake",instance="a"}', values: 1x9}
      - {series: 'volstream_markets_owned{service="intake",instance="b"}', values: 0x9}
      - {series: 'volstream_markets_owned{service="smiles",instance="a"}', values: 1x9}
      - {series: 'volstream_markets_owned{service="smiles",instance="b"}', values: 1x4 0x4}
    alert_rule_test:
      - {eval_time: 4m, alertname: VolstreamMarketsUnowned}
      - eval_time: 7m
        alertname: VolstreamMarketsUnowned
        exp_alerts:
          - exp_labels: {service: smiles, severity: critical}
            exp_annotations:
              summary: "No smiles replica runs some of the markets."
  - name: nobody runs the intake
    interval: 1m
    input_series:
      - {series: 'volstream_markets{instance="a"}', values: 2x4}
      - {series: 'volstream_markets_owned{service="intake",instance="a"}', values: 1 1 0 0 0}
    alert_rule_test:
      - {eval_time: 1m, alertname: VolstreamMarketsUnowned}
      - eval_time: 4m
        alertname: VolstreamMarketsUnowned
        exp_alerts:
          - exp_labels: {service: intake, severity: critical}
            exp_annotations:
              summary: "No intake replica runs some of the markets."
  - name: every smiles pod goes, and the others stay
    interval: 1m
    input_series:
      - {series: 'volstream_markets_owned{service="smiles",instance="a"}', values: 2 2 stale}
      - {series: 'volstream_markets_owned{service="lmm",instance="b"}', values: 2x9}
    alert_rule_test:
      - {eval_time: 1m, alertname: VolstreamSmilesGone}
      - eval_time: 5m
        alertname: VolstreamSmilesGone
        exp_alerts:
          - exp_labels: {service: smiles, severity: critical}
            exp_annotations:
              summary: "No process runs the smiles service, so the marks do not move."
  - name: an lmm pod is replaced, and then the last one goes
    interval: 1m
    input_series:
      - {series: 'volstream_markets_owned{service="lmm",instance="a"}', values: 2 2 stale}
      - {series: 'volstream_markets_owned{service="lmm",instance="b"}', values: _ _ 2x5 stale}
      - {series: 'volstream_markets_owned{service="smiles",instance="c"}', values: 2x15}
    alert_rule_test:
      - {eval_time: 7m, alertname: VolstreamServiceGone}
      - eval_time: 12m
        alertname: VolstreamServiceGone
        exp_alerts:
          - exp_labels: {service: lmm, severity: critical}
            exp_annotations:
              summary: "No process runs the lmm service any more."
  - name: smiles fall behind
    interval: 1m
    input_series:
      - {series: 'volstream_lag_seconds{service="smiles",market="USD"}', values: 0 1 5 5 5}
      - {series: 'volstream_lag_seconds{service="lmm",market="USD"}', values: 5x4}
    alert_rule_test:
      - {eval_time: 1m, alertname: VolstreamSmilesLate}
      - eval_time: 4m
        alertname: VolstreamSmilesLate
        exp_alerts:
          - exp_labels: {service: smiles, market: USD, severity: critical}
            exp_annotations:
              summary: "The smiles of USD are 5s behind its ticks. Add a replica or CPU."
  - name: the LMM falls behind
    interval: 1m
    input_series:
      - {series: 'volstream_lag_seconds{service="lmm",market="USD"}', values: 30 90x9}
    alert_rule_test:
      - {eval_time: 4m, alertname: VolstreamServiceLate}
      - eval_time: 8m
        alertname: VolstreamServiceLate
        exp_alerts:
          - exp_labels: {service: lmm, market: USD, severity: warning}
            exp_annotations:
              summary: "lmm is 1m 30s behind on USD."
  - name: a worker restarts every minute
    interval: 1m
    input_series:
      - {series: 'volstream_worker_restarts_total{service="lmm",market="USD"}', values: 0+1x9}
    alert_rule_test:
      - {eval_time: 1m, alertname: VolstreamWorkerRestarting}
      - eval_time: 8m
        alertname: VolstreamWorkerRestarting
        exp_alerts:
          - exp_labels: {service: lmm, market: USD, severity: warning}
            exp_annotations:
              summary: "lmm keeps restarting USD from its checkpoint. The log has the cause."
  - name: the first panic
    interval: 1m
    input_series:
      - {series: 'volstream_dropped_total{service="smiles",market="USD",reason="panic"}', values: 0x14 1x19}
    alert_rule_test:
      - {eval_time: 14m, alertname: VolstreamMessagesDropped}
      - {eval_time: 30m, alertname: VolstreamMessagesDropped}
      - eval_time: 16m
        alertname: VolstreamMessagesDropped
        exp_alerts:
          - exp_labels: {service: smiles, market: USD, reason: panic, severity: critical}
            exp_annotations:
              summary: "smiles passed over messages of USD (panic)."
  - name: the first panic, before the first scrape
    interval: 1m
    input_series:
      - {series: 'volstream_dropped_total{service="smiles",market="USD",reason="panic"}', values: _x15 1x19}
    alert_rule_test:
      - {eval_time: 30m, alertname: VolstreamMessagesDropped}
      - eval_time: 16m
        alertname: VolstreamMessagesDropped
        exp_alerts:
          - exp_labels: {service: smiles, market: USD, reason: panic, severity: critical}
            exp_annotations:
              summary: "smiles passed over messages of USD (panic)."
  - name: the first damaged checkpoint
    interval: 1m
    input_series:
      - {series: 'volstream_checkpoints_total{service="smiles",market="USD",result="damaged"}', values: 0x14 1x19}
    alert_rule_test:
      - {eval_time: 14m, alertname: VolstreamCheckpointDamaged}
      - {eval_time: 30m, alertname: VolstreamCheckpointDamaged}
      - eval_time: 16m
        alertname: VolstreamCheckpointDamaged
        exp_alerts:
          - exp_labels: {service: smiles, market: USD, result: damaged, severity: warning}
            exp_annotations:
              summary: "A checkpoint of smiles for USD was damaged. Check JetStream's disk."
  - name: the first damaged checkpoint, before the first scrape
    interval: 1m
    input_series:
      - {series: 'volstream_checkpoints_total{service="smiles",market="USD",result="damaged"}', values: _x15 1x19}
    alert_rule_test:
      - {eval_time: 30m, alertname: VolstreamCheckpointDamaged}
      - eval_time: 16m
        alertname: VolstreamCheckpointDamaged
        exp_alerts:
          - exp_labels: {service: smiles, market: USD, result: damaged, severity: warning}
            exp_annotations:
              summary: "A checkpoint of smiles for USD was damaged. Check JetStream's disk."
  - name: checkpoints keep failing
    interval: 1m
    input_series:
      - {series: 'volstream_checkpoints_total{service="smiles",market="USD",result="failed"}', values: 0 0 0+1x12}
      - {series: 'volstream_checkpoints_total{service="smiles",market="USD",result="saved"}', values: 0+1x14}
    alert_rule_test:
      - {eval_time: 5m, alertname: VolstreamCheckpointsFailing}
      - eval_time: 10m
        alertname: VolstreamCheckpointsFailing
        exp_alerts:
          - exp_labels: {service: smiles, market: USD, result: failed, severity: warning}
            exp_annotations:
              summary: "Checkpoints of smiles for USD keep failing. Check JetStream's storage."
  - name: a configuration is refused
    interval: 1m
    input_series:
      - {series: 'volstream_config_reloads_total{instance="a",result="refused"}', values: 0 0 1x30}
    alert_rule_test:
      - {eval_time: 1m, alertname: VolstreamConfigRefused}
      - {eval_time: 25m, alertname: VolstreamConfigRefused}
      - eval_time: 3m
        alertname: VolstreamConfigRefused
        exp_alerts:
          - exp_labels: {instance: a, result: refused, severity: warning}
            exp_annotations:
              summary: "volstream a refused a new configuration and keeps the old one. The log names the line."
  - name: InfluxDB fails now and then, and then for good
    interval: 1m
    input_series:
      - {series: 'volstream_recorder_failures_total{market="USD"}', values: 0+1x12}
      - {series: 'volstream_recorder_points_total{market="USD"}', values: 0+100x5 500x6}
    alert_rule_test:
      - {eval_time: 5m, alertname: VolstreamHistoryStalled}
      - eval_time: 10m
        alertname: VolstreamHistoryStalled
        exp_alerts:
          - exp_labels: {market: USD, severity: warning}
            exp_annotations:
              summary: "InfluxDB takes no history of USD. It waits only as long as the event stream retains it."
  - name: the first refused point
    interval: 1m
    input_series:
      - {series: 'volstream_recorder_dropped_total{market="USD"}', values: 0x14 1x19}
    alert_rule_test:
      - {eval_time: 14m, alertname: VolstreamHistoryDropped}
      - {eval_time: 30m, alertname: VolstreamHistoryDropped}
      - eval_time: 16m
        alertname: VolstreamHistoryDropped
        exp_alerts:
          - exp_labels: {market: USD, severity: warning}
            exp_annotations:
              summary: "InfluxDB refused points of USD for good. The log has the cause."
  - name: the first refused point, before the first scrape
    interval: 1m
    input_series:
      - {series: 'volstream_recorder_dropped_total{market="USD"}', values: _x15 1x19}
    alert_rule_test:
      - {eval_time: 30m, alertname: VolstreamHistoryDropped}
      - eval_time: 16m
        alertname: VolstreamHistoryDropped
        exp_alerts:
          - exp_labels: {market: USD, severity: warning}
            exp_annotations:
              summary: "InfluxDB refused points of USD for good. The log has the cause."
  - name: one of two Alertmanagers is down
    interval: 1m
    input_series:
      - {series: 'volstream_notifier_failures_total{market="USD",receiver="alertmanager-2"}', values: 0+1x12}
      - {series: 'volstream_notifier_deliveries_total{market="USD",receiver="alertmanager-2"}', values: 0x12}
      - {series: 'volstream_notifier_failures_total{market="USD",receiver="alertmanager"}', values: 0+1x12}
      - {series: 'volstream_notifier_deliveries_total{market="USD",receiver="alertmanager"}', values: 0+1x12}
    alert_rule_test:
      - {eval_time: 4m, alertname: VolstreamAlertsUndelivered}
      - eval_time: 10m
        alertname: VolstreamAlertsUndelivered
        exp_alerts:
          - exp_labels: {market: USD, receiver: alertmanager-2, severity: critical}
            exp_annotations:
              summary: "The alertmanager-2 takes no alerts of USD."
  - name: the first dropped alert
    interval: 1m
    input_series:
      - {series: 'volstream_notifier_dropped_total{market="USD",receiver="webhook"}', values: 0x14 1x19}
    alert_rule_test:
      - {eval_time: 14m, alertname: VolstreamAlertsDropped}
      - {eval_time: 30m, alertname: VolstreamAlertsDropped}
      - eval_time: 16m
        alertname: VolstreamAlertsDropped
        exp_alerts:
          - exp_labels: {market: USD, receiver: webhook, severity: critical}
            exp_annotations:
              summary: "Alerts of USD will never reach the webhook. The log has the cause."
  - name: the first dropped alert, before the first scrape
    interval: 1m
    input_series:
      - {series: 'volstream_notifier_dropped_total{market="USD",receiver="webhook"}', values: _x15 1x19}
    alert_rule_test:
      - {eval_time: 30m, alertname: VolstreamAlertsDropped}
      - eval_time: 16m
        alertname: VolstreamAlertsDropped
        exp_alerts:
          - exp_labels: {market: USD, receiver: webhook, severity: critical}
            exp_annotations:
              summary: "Alerts of USD will never reach the webhook. The log has the cause."
  - name: two processes see a stuck market, which then recovers
    interval: 1m
    input_series:
      - {series: 'volstream_market_stalled{service="smiles",market="USD",cause="publishing",instance="a"}', values: _ _ 1 1 1 stale}
      - {series: 'volstream_market_stalled{service="smiles",market="USD",cause="publishing",instance="b"}', values: _ _ 1 1 1 stale}
    alert_rule_test:
      - {eval_time: 2m, alertname: VolstreamMarketStalled}
      - {eval_time: 6m, alertname: VolstreamMarketStalled}
      - eval_time: 4m
        alertname: VolstreamMarketStalled
        exp_alerts:
          - exp_labels: {service: smiles, market: USD, cause: publishing, severity: critical}
            exp_annotations:
              summary: "smiles is stuck on USD (publishing), so its results are out of date. /readyz says more."
  - name: the backlog passes half the stream
    interval: 1m
    input_series:
      - {series: 'volstream_backlog_ratio{service="recorder",market="USD"}', values: 0.1x4 0.6x9 0.9x9}
    alert_rule_test:
      - {eval_time: 4m, alertname: VolstreamBacklogGrowing}
      - eval_time: 12m
        alertname: VolstreamBacklogGrowing
        exp_alerts:
          - exp_labels: {service: recorder, market: USD, severity: warning}
            exp_annotations:
              summary: "The unread input of recorder for USD fills 60% of its stream. Mend what holds it up."
  - name: the backlog nearly fills the stream
    interval: 1m
    input_series:
      - {series: 'volstream_backlog_ratio{service="recorder",market="USD"}', values: 0.1x4 0.6x9 0.9x9}
    alert_rule_test:
      - {eval_time: 12m, alertname: VolstreamInputAboutToBeLost}
      - eval_time: 20m
        alertname: VolstreamInputAboutToBeLost
        exp_alerts:
          - exp_labels: {service: recorder, market: USD, severity: critical}
            exp_annotations:
              summary: "Input that recorder has not read for USD fills 90% of its stream, and will soon be lost. Raise the stream's limit."
