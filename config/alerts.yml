# Prometheus alert rules for a scrape job named dkad.
groups:
  - name: dkad
    rules:
      - alert: DkadDown
        expr: up{job="dkad"} == 0 or dkad_store_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "dkad or its store does not answer; read the log"}
      - alert: DkadLookupsFailing
        expr: increase(dkad_lookups_total{status="500"}[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Lookups get 500; run dkad verify"}
      - alert: DkadMailStuck
        expr: dkad_queue_oldest_age_seconds > 1800
        labels: {severity: warning}
        annotations: {summary: "Mail has waited for half an hour; run dkad queue list"}
      - alert: DkadMailDeferred
        expr: increase(dkad_registrations_total{result="deferred"}[15m]) > 10
        labels: {severity: warning}
        annotations: {summary: "Incoming mail gets 451; check the disk and DNS"}
      - alert: DkadReaderFailing
        expr: increase(dkad_reader_failures_total{cause=~"crashed|forbidden|bad_answer|killed|cannot_start"}[15m]) > 0
        labels: {severity: critical}
        annotations: {summary: "The reader crashed, was stopped or cannot start ({{ $labels.cause }}); read the log"}
      - alert: DkadReaderOverrun
        expr: increase(dkad_reader_failures_total{cause=~"memory|cpu|timeout"}[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Mail or a key was too costly to read ({{ $labels.cause }}); read the log"}
      - alert: DkadReaderNotSandboxed
        expr: dkad_reader_sandboxed == 0
        labels: {severity: warning}
        annotations: {summary: "There is no system-call filter, so mail is deferred or read unconfined; run dkad doctor"}
      - alert: DkadCapsReached
        expr: increase(dkad_registrations_total{result="capped"}[1h]) > 100
        labels: {severity: warning}
        annotations: {summary: "Many requests meet the caps; a flood or a loop is under way"}
      - alert: DkadLimitReached
        # Any port scanner meets the five that are left out at first.
        expr: >
          increase(dkad_limit_refusals_total{limit!~"mailbox|smtp_commands|smtp_idle_time|request_size|request_time"}[15m]) > 0
          or increase(dkad_limit_refusals_total[15m]) > 100
        labels: {severity: warning}
        annotations: {summary: "Clients are turned away at the limit {{ $labels.limit }}; the log names them"}
      - alert: DkadMailBlocked
        expr: dkad_queue_blocked_mails > 0
        labels: {severity: critical}
        annotations: {summary: "A mail server has banned us, or objects to our set-up; run dkad doctor"}
      - alert: DkadDiskLow
        expr: dkad_disk_free_bytes < dkad_disk_wanted_bytes
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The disk of state_dir is nearly full; run dkad doctor"}
      - alert: DkadDiskFull
        expr: dkad_disk_full == 1
        labels: {severity: critical}
        annotations: {summary: "The disk of state_dir is full, so mail is deferred; free some space"}
      - alert: DkadJournalFailing
        expr: dkad_journal_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The journal cannot be written, so enrolments wait; read the log"}
      - alert: DkadZoneBehind
        expr: dkad_zone_lag_seconds > 600
        labels: {severity: warning}
        annotations: {summary: "DNS has been out of step for ten minutes; run dkad zone sync"}
      - alert: DkadKeyLogHalted
        expr: dkad_log_halted == 1 or dkad_log_lag_seconds > 60
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The key log is halted, or its checkpoint cannot be signed; run dkad doctor"}
      - alert: DkadWitnessSilent
        expr: dkad_witness_age_seconds > 1800
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.witness }} has not cosigned for half an hour; read the log"}
      - alert: DkadCertificateExpiring
        expr: dkad_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: "The certificate expires within 14 days; run dkad doctor"}
      - alert: DkadCertificateFailing
        expr: dkad_acme_failing_names > 0 or dkad_acme_missing_certificates > 0
        for: 2h
        labels: {severity: warning}
        annotations: {summary: "A certificate cannot be had or renewed; run dkad doctor"}
