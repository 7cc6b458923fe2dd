# Run with: promtool test rules deploy/monitoring/alerts_test.yaml
# Instance "bad" has each trouble, and instance "good" comes near it.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'spyglass_shard_up{instance="bad", shard="2"}', values: 1 0 0 0}
      - {series: 'spyglass_shard_up{instance="good", shard="2"}', values: 1 1 1 0}
    alert_rule_test:
      - eval_time: 3m
        alertname: SpyglassShardMissing
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical, shard: "2"}
            exp_annotations: {summary: "Shard 2 has no worker, and training has stopped. Start its worker or a standby."}
  - interval: 1m
    input_series:
      - {series: 'spyglass_worker_connected{instance="bad"}', values: 1 0 0 0}
      - {series: 'spyglass_worker_connected{instance="good"}', values: 1 0 1 0}
    alert_rule_test:
      - eval_time: 3m
        alertname: SpyglassMasterLost
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations: {summary: "Worker bad has no master. Restart the master with its --checkpoint."}
  - interval: 1m
    input_series:
      - {series: 'spyglass_shard_losses_total{instance="bad", shard="2"}', values: 0+1x10}
      - {series: 'spyglass_shard_losses_total{instance="good", shard="2"}', values: 0 1+0x9}
    alert_rule_test:
      - eval_time: 10m
        alertname: SpyglassWorkerFlapping
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning, shard: "2"}
            exp_annotations: {summary: "Shard 2 keeps losing its worker. Check its memory and its network."}
  - interval: 2m # so that the samples do not span the whole range
    input_series:
      - {series: 'spyglass_shard_losses_total{instance="bad", shard="2"}', values: 1+0x5 2 3 4 5 5}
      - {series: 'spyglass_shard_losses_total{instance="good", shard="2"}', values: 1+0x5 2 3 4 4 4}
      - {series: 'spyglass_shard_losses_total{instance="restarted", shard="2"}', values: 9+0x5 0 0 1 1 1}
    alert_rule_test:
      - eval_time: 20m
        alertname: SpyglassWorkerFlapping
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning, shard: "2"}
            exp_annotations: {summary: "Shard 2 keeps losing its worker. Check its memory and its network."}
  - interval: 1m
    input_series:
      - {series: 'spyglass_shard_wait_seconds{instance="bad", shard="2"}', values: 0+60x12}
      - {series: 'spyglass_shard_wait_seconds{instance="good", shard="2"}', values: 0+60x12}
      - {series: 'spyglass_shard_up{instance="bad", shard="2"}', values: 1+0x12}
      - {series: 'spyglass_shard_up{instance="good", shard="2"}', values: 0+0x12}
    alert_rule_test:
      - eval_time: 12m
        alertname: SpyglassWorkerStuck
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning, shard: "2"}
            exp_annotations: {summary: "The worker of shard 2 is alive but has owed a reply for over 10 minutes."}
  - interval: 1m
    input_series:
      - {series: 'spyglass_relative_gap{instance="bad"}', values: 0.5+0x40}
      - {series: 'spyglass_relative_gap{instance="good"}', values: 0.5+0x40}
      - {series: 'spyglass_fits_done{instance="bad"}', values: 0+0x40}
      - {series: 'spyglass_fits_done{instance="good"}', values: 0+1x40}
      - {series: 'spyglass_workers_alive{instance="bad"}', values: 4+0x40}
      - {series: 'spyglass_workers_alive{instance="good"}', values: 4+0x40}
      - {series: 'spyglass_shards{instance="bad"}', values: 4+0x40}
      - {series: 'spyglass_shards{instance="good"}', values: 4+0x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: SpyglassNotConverging
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: "The gap has fallen by less than a tenth in 30 minutes. Try --standardize or another --method."}
  - interval: 1m
    input_series:
      - {series: 'spyglass_checkpoint_failures_total{instance="bad"}', values: 0+1x10}
      - {series: 'spyglass_checkpoint_failures_total{instance="good"}', values: 0 1+0x9}
    alert_rule_test:
      - eval_time: 10m
        alertname: SpyglassCheckpointFailing
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations: {summary: "Checkpoints cannot be written. Check the disk."}
  - interval: 1m
    input_series:
      - {series: 'spyglass_checkpoint_age_seconds{instance="bad"}', values: 0+60x20}
      - {series: 'spyglass_checkpoint_age_seconds{instance="good"}', values: 0+60x20}
      - {series: 'spyglass_epochs_total{instance="bad"}', values: 0+1x20}
      - {series: 'spyglass_epochs_total{instance="good"}', values: 5+0x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: SpyglassCheckpointStale
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: "Training goes on, but there has been no checkpoint for 15 minutes."}
