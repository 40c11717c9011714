# Prometheus alert rules for the output of `eplogctl metrics`.
groups:
  - name: eplog
    rules:
      - alert: EplogFaulted
        expr: eplog_state{state="faulted"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }} has lost too many members and serves no data"
      - alert: EplogDataLost
        expr: eplog_lost_bytes > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }} has {{ $value | humanize1024 }}B of data beyond repair"
      - alert: EplogNotServed
        expr: eplog_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.config }} is not served; eplogctl status gives the cause"
      - alert: EplogNoRedundancy
        expr: eplog_failures_tolerated == 0 and ignoring (state) eplog_state{state="degraded"} == 1
        for: 2m  # A member that only paused is back by then.
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }} cannot survive another failure"
      - alert: EplogMemberDown
        expr: eplog_member_state{state!~"online|rebuilding"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.path }} of {{ $labels.array }} is {{ $labels.state }}"
      - alert: EplogMemberErrors
        expr: increase(eplog_member_errors_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.path }} of {{ $labels.array }} has new {{ $labels.kind }} errors"
      - alert: EplogMemberSlow
        expr: eplog_member_slow == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.path }} of {{ $labels.array }} is far slower than the other SSDs"
      - alert: EplogFlushesTakenBack
        expr: eplog_flushes_may_be_taken_back == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }} may have lost the last fast flushes before its crash"
      - alert: EplogLogNearlyFull
        expr: eplog_log_used_bytes / eplog_log_capacity_bytes > 0.9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Parity commits of {{ $labels.array }} do not keep up, so writes are slowed"
      - alert: EplogSpaceNearlyGone
        expr: >
          eplog_dedup_stored_bytes / eplog_dedup_capacity_bytes > 0.9
          and eplog_dedup_capacity_bytes < eplog_size_bytes
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }} is over-committed, and writes will fail when it is full"
      - alert: EplogScrubOverdue
        expr: time() - eplog_last_scrub_timestamp_seconds > 45 * 86400
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }} has not been scrubbed in the last 45 days"
      - alert: EplogConfigBroken
        expr: eplog_config_broken == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.config }} would fail at the next start; eplogctl status gives the cause"
      - alert: EplogMetricsStale
        expr: time() - node_textfile_mtime_seconds{file=~".*eplog.prom"} > 600
        labels: {severity: warning}
        annotations:
          summary: "eplog-metrics.timer has stopped, so the other eplog alerts are blind"
