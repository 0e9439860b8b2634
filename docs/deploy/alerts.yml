# Prometheus's alert rules, for a scrape job named gerbang. What is read from the database is the same on every node, hence max.
groups:
  - name: gerbang
    rules:
      - alert: GerbangNodeDown
        expr: up{job="gerbang"} == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: GerbangDatabaseAway
        expr: gerbang_database_up == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} cannot read the database."}
      - alert: GerbangDiskFull
        expr: max(gerbang_database_disk_full) == 1
        labels: {severity: page}
        annotations: {summary: "The database's disk is full, so no top-up can be stored."}
      - alert: GerbangLiveTrafficClosed
        expr: max(gerbang_live_traffic_closed) == 1
        labels: {severity: page}
        annotations: {summary: "The database was restored, and live traffic is refused until two people reopen it."}
      - alert: GerbangTaskFails
        expr: max by (task) (avg_over_time(gerbang_task_failing[10m])) > 0.5
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "Background work is failing: {{ $labels.task }}. gerbang doctor names the node and the cause."}
      - alert: GerbangFailsRequests
        expr: sum(rate(gerbang_snap_requests_total{code=~"5.*"}[5m])) / sum(rate(gerbang_snap_requests_total[5m])) > 0.01
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Over 1% of SNAP requests fail on the provider's side."}
      - alert: GerbangBackendFails
        expr: max by (backend) (gerbang_backend_failing) == 1
        for: 2m
        labels: {severity: page}
        annotations: {summary: "Over 10% of live calls to {{ $labels.backend }} fail. The console's Backends page says why."}
      - alert: GerbangBackendPaused
        expr: max by (backend) (gerbang_backend_paused) == 1
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.backend }} is still paused, and calls of its services are refused."}
      - alert: GerbangBackendCertificateExpires
        expr: min by (backend) (gerbang_backend_certificate_expiry_timestamp_seconds) - time() < 14 * 86400
        labels: {severity: ticket}
        annotations: {summary: "The client certificate for {{ $labels.backend }} expires within two weeks."}
      - alert: GerbangSlowTopups
        expr: histogram_quantile(0.99, sum by (le) (rate(gerbang_snap_request_duration_seconds_bucket{service="38"}[5m]))) > 2.5
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "The slowest 1% of top-ups take over 2.5 seconds."}
      - alert: GerbangTopupStuck
        expr: max(gerbang_oldest_pending_topup_age_seconds) > 1800
        labels: {severity: ticket}
        annotations: {summary: "A top-up has been pending for half an hour. Finance sees it under Stuck top-ups."}
      - alert: GerbangBacklog
        expr: max by (queue) (gerbang_job_backlog) > 1000
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "The {{ $labels.queue }} are not keeping up."}
      - alert: GerbangMailWaits
        expr: max(gerbang_unsent_mails) > 0
        for: 1h
        labels: {severity: ticket}
        annotations: {summary: "Mail has waited for an hour. The console's Mail page says why."}
      - alert: GerbangSealingLags
        expr: max(gerbang_audit_sealing_lag_seconds) > 60
        for: 2m
        labels: {severity: page}
        annotations: {summary: "Audit events are not being sealed."}
      - alert: GerbangDestinationLags
        expr: max by (destination) (gerbang_destination_lag_seconds) > 300
        labels: {severity: page}
        annotations: {summary: "{{ $labels.destination }} is five minutes behind. The console's Event destinations page says why."}
      - alert: GerbangDestinationFails
        expr: max by (destination) (gerbang_destination_failing) == 1
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.destination }} has taken no events for ten minutes."}
      - alert: GerbangDestinationStopped
        expr: time() - max by (destination) (gerbang_destination_stopped_timestamp_seconds) < 86400
        labels: {severity: ticket}
        annotations: {summary: "A supervisor has stopped sending events to {{ $labels.destination }}."}
      - alert: GerbangKeyAges
        expr: min by (kind) (gerbang_key_expiry_timestamp_seconds) - time() < 7 * 86400
        labels: {severity: ticket}
        annotations: {summary: "A live client's {{ $labels.kind }} reaches its age limit within a week. The console's Keys page names it."}
      - alert: GerbangCertificateExpires
        expr: gerbang_tls_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: ticket}
        annotations: {summary: "The certificate of {{ $labels.instance }} expires within two weeks."}
      - alert: GerbangBackupLate
        expr: time() - max(gerbang_last_backup_timestamp_seconds) > 26 * 3600
        for: 1h
        labels: {severity: page}
        annotations: {summary: "No backup has been taken for a day."}
      - alert: GerbangRestoreUntested
        expr: time() - max(gerbang_last_tested_restore_timestamp_seconds) > 50 * 3600
        for: 1h
        labels: {severity: ticket}
        annotations: {summary: "No backup has been restored and verified for two days."}
      - alert: GerbangLogNotArchived
        expr: max(gerbang_wal_archiving) == 0
        for: 15m
        labels: {severity: page}
        annotations: {summary: "The transaction log is not reaching its archive."}
      - alert: GerbangStandbyLags
        expr: max by (standby) (gerbang_standby_lag_seconds) > 600
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.standby }} is ten minutes behind, and the standard allows an hour."}
      - alert: GerbangNoHotStandby
        expr: max(gerbang_hot_standbys) == 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "No standby is within an hour of the primary."}
