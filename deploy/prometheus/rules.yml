# `keep_firing_for` holds an alert over a short recovery or a missed scrape, so that it pages once.
groups:
  # The service decides the first five, from each stream's alert settings. They need no `for`.
  - name: streamentropy-streams
    rules:
      - alert: StreamEntropyLow
        expr: streamentropy_alert_firing{kind="below"} == 1
        keep_firing_for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The entropy rate of {{ $labels.stream }} is below its alert_below."
      - alert: StreamEntropyHigh
        expr: streamentropy_alert_firing{kind="above"} == 1
        keep_firing_for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The entropy rate of {{ $labels.stream }} is above its alert_above."
      # This ends when the stream recovers, but also when the change has become its new normal.
      - alert: StreamEntropyChanged
        expr: streamentropy_alert_firing{kind="change"} == 1
        keep_firing_for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The patterns in {{ $labels.stream }} have changed; its page says how."
      # This can be over between two scrapes. A subscriber sees every one.
      - alert: StreamEntropyUnusual
        expr: streamentropy_alert_firing{kind="unusual"} == 1
        keep_firing_for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stream }} has an unusual stretch; its page says where."
      - alert: StreamEntropyNoData
        expr: streamentropy_alert_firing{kind="silent"} == 1
        keep_firing_for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.stream }} has had no symbols for longer than its alert_silent."
      # For the streams that have no alert_silent.
      - alert: StreamEntropySilent
        expr: >-
          time() - streamentropy_last_data_timestamp_seconds > 600
          unless streamentropy_alert_silent_seconds
        keep_firing_for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stream }} has had no symbols for over 10 minutes."

  - name: streamentropy-service
    rules:
      - alert: StreamEntropyDown
        expr: up{job="streamentropy"} == 0 or absent(up{job="streamentropy"})
        for: 2m
        keep_firing_for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The service cannot be scraped, so no stream is being watched."
      - alert: StreamEntropyFailing
        expr: streamentropy_stream_up == 0
        for: 2m
        keep_firing_for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.stream }} is failing; the error in its description says why."
      # Producers are slowed before a backlog grows large, so what shows is one that never clears.
      - alert: StreamEntropyBehind
        expr: streamentropy_backlog_symbols >= 65536
        for: 10m
        keep_firing_for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The shards of {{ $labels.stream }} are not keeping up with its producers."
      - alert: StreamEntropyUndelivered
        expr: streamentropy_webhook_undelivered_alerts > 0
        for: 5m
        keep_firing_for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Webhook {{ $labels.webhook }} is not taking alerts; the service's log says why."
      # A dead coordinator counts once for each of its streams, so this is one alert for the service.
      - alert: StreamEntropyReplaying
        expr: max without (stream) (increase(streamentropy_recoveries_total[15m])) > 5
        keep_firing_for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Streams keep being replayed; actors may be running out of memory."
