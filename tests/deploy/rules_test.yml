# For `promtool test rules`.
rule_files: [../../deploy/prometheus/rules.yml]

tests:
  - name: the service's alerts pass through at once, each by its kind
    interval: 1m
    input_series:
      - {series: 'streamentropy_alert_firing{stream="a", kind="below"}', values: 0 1 0 0 0}
      - {series: 'streamentropy_alert_firing{stream="a", kind="above"}', values: 0 0 1 0 0}
      - {series: 'streamentropy_alert_firing{stream="a", kind="change"}', values: 0 0 0 1 0}
      - {series: 'streamentropy_alert_firing{stream="a", kind="unusual"}', values: 1 0 0 0 0}
    alert_rule_test:
      - alertname: StreamEntropyLow
        eval_time: 1m
        exp_alerts:
          - exp_labels: {stream: a, kind: below, severity: critical}
            exp_annotations: {summary: The entropy rate of a is below its alert_below.}
      - alertname: StreamEntropyHigh
        eval_time: 2m
        exp_alerts:
          - exp_labels: {stream: a, kind: above, severity: critical}
            exp_annotations: {summary: The entropy rate of a is above its alert_above.}
      - alertname: StreamEntropyChanged
        eval_time: 3m
        exp_alerts:
          - exp_labels: {stream: a, kind: change, severity: warning}
            exp_annotations: {summary: The patterns in a have changed; its page says how.}
      - alertname: StreamEntropyUnusual
        eval_time: 0m
        exp_alerts:
          - exp_labels: {stream: a, kind: unusual, severity: warning}
            exp_annotations: {summary: a has an unusual stretch; its page says where.}
      - {alertname: StreamEntropyLow, eval_time: 0m}
      - {alertname: StreamEntropyUnusual, eval_time: 10m}
      - {alertname: StreamEntropyLow, eval_time: 10m}
      - {alertname: StreamEntropyHigh, eval_time: 10m}
      - {alertname: StreamEntropyChanged, eval_time: 10m}

  - name: an alert lasts through a short recovery and a missed scrape
    interval: 1m
    input_series:
      - {series: 'streamentropy_alert_firing{stream="a", kind="below"}', values: 1 0 1 stale 1 0x9}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertname="StreamEntropyLow"}[5m])
        eval_time: 4m
        exp_samples:
          - labels: >-
              {alertname="StreamEntropyLow", alertstate="firing", kind="below", severity="critical",
              stream="a"}
            value: 5

  - name: a silent producer shows, and a steady one does not
    interval: 1m
    input_series:
      - {series: 'streamentropy_last_data_timestamp_seconds{stream="silent"}', values: 0x20}
      - {series: 'streamentropy_last_data_timestamp_seconds{stream="steady"}', values: 0+60x20}
      - {series: 'streamentropy_last_data_timestamp_seconds{stream="slow"}', values: 0x20}
      - {series: 'streamentropy_alert_silent_seconds{stream="slow"}', values: 900x20}
      - {series: 'streamentropy_alert_firing{stream="slow", kind="silent"}', values: 0x14 1x5}
    alert_rule_test:
      - {alertname: StreamEntropyNoData, eval_time: 14m}
      - alertname: StreamEntropyNoData
        eval_time: 15m
        exp_alerts:
          - exp_labels: {stream: slow, kind: silent, severity: critical}
            exp_annotations: {summary: slow has had no symbols for longer than its alert_silent.}
      - {alertname: StreamEntropySilent, eval_time: 9m}
      - alertname: StreamEntropySilent
        eval_time: 11m
        exp_alerts:
          - exp_labels: {stream: silent, severity: warning}
            exp_annotations: {summary: silent has had no symbols for over 10 minutes.}

  - name: a restart is no outage, but a dead or vanished target is
    interval: 1m
    input_series:
      - {series: 'up{job="streamentropy"}', values: 1 0 1 0 0 0 1x6 stale}
      - {series: 'up{job="another"}', values: 0x10}
    alert_rule_test:
      - {alertname: StreamEntropyDown, eval_time: 1m}
      - {alertname: StreamEntropyDown, eval_time: 12m}
      - alertname: StreamEntropyDown
        eval_time: 5m
        exp_alerts: &down
          - exp_labels: {job: streamentropy, severity: critical}
            exp_annotations:
              summary: The service cannot be scraped, so no stream is being watched.
      - {alertname: StreamEntropyDown, eval_time: 16m, exp_alerts: *down}

  - name: a stream that heals is not failing
    interval: 1m
    input_series:
      - {series: 'streamentropy_stream_up{stream="stuck"}', values: 1 0 0 0}
      - {series: 'streamentropy_stream_up{stream="healing"}', values: 1 0 1 0}
    alert_rule_test:
      - alertname: StreamEntropyFailing
        eval_time: 3m
        exp_alerts:
          - exp_labels: {stream: stuck, severity: critical}
            exp_annotations: {summary: stuck is failing; the error in its description says why.}

  - name: only a backlog that never clears is reported
    interval: 1m
    input_series:
      - {series: 'streamentropy_backlog_symbols{stream="behind"}', values: 200000x12}
      - {series: 'streamentropy_backlog_symbols{stream="bursty"}', values: 200000x5 0 200000x5}
      - {series: 'streamentropy_backlog_symbols{stream="busy"}', values: 3000x12}
    alert_rule_test:
      - alertname: StreamEntropyBehind
        eval_time: 11m
        exp_alerts:
          - exp_labels: {stream: behind, severity: warning}
            exp_annotations: {summary: The shards of behind are not keeping up with its producers.}

  - name: repeated replays are one alert, and a single one is none
    interval: 1m
    input_series:
      - {series: 'streamentropy_recoveries_total{job="j", stream="a"}', values: 0 1x19 2+1x15}
      - {series: 'streamentropy_recoveries_total{job="j", stream="b"}', values: 0 1x19 2+1x15}
    alert_rule_test:
      - {alertname: StreamEntropyReplaying, eval_time: 15m}
      - alertname: StreamEntropyReplaying
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: j, severity: warning}
            exp_annotations:
              summary: Streams keep being replayed; actors may be running out of memory.

  - name: a webhook that stays behind is reported, and one that is retried once is not
    interval: 1m
    input_series:
      - {series: 'streamentropy_webhook_undelivered_alerts{webhook="1"}', values: 0 1 1 0x5}
      - {series: 'streamentropy_webhook_undelivered_alerts{webhook="2"}', values: 0 1+1x7}
    alert_rule_test:
      - alertname: StreamEntropyUndelivered
        eval_time: 7m
        exp_alerts:
          - exp_labels: {webhook: "2", severity: critical}
            exp_annotations: {summary: Webhook 2 is not taking alerts; the service's log says why.}
