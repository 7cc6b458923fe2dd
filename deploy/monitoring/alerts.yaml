groups:
  - name: spyglass
    rules:
      - alert: SpyglassShardMissing
        expr: spyglass_shard_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Shard {{ $labels.shard }} has no worker, and training has stopped. Start its worker or a standby.

      # A master that has finished is gone too, so only its workers can tell that it is missed.
      - alert: SpyglassMasterLost
        expr: spyglass_worker_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Worker {{ $labels.instance }} has no master. Restart the master with its --checkpoint.

      # increase() extrapolates, so it makes 3 losses a little more. The range of the values is
      # exact, but a restarted master widens it. So the rule asks for both.
      - alert: SpyglassWorkerFlapping
        expr: >
          increase(spyglass_shard_losses_total[15m]) > 3
          and max_over_time(spyglass_shard_losses_total[15m]) - min_over_time(spyglass_shard_losses_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: Shard {{ $labels.shard }} keeps losing its worker. Check its memory and its network.

      - alert: SpyglassWorkerStuck
        expr: spyglass_shard_wait_seconds > 600 and spyglass_shard_up == 1
        labels: {severity: warning}
        annotations:
          summary: The worker of shard {{ $labels.shard }} is alive but has owed a reply for over 10 minutes.

      - alert: SpyglassNotConverging
        expr: >
          spyglass_relative_gap > 0.9 * spyglass_relative_gap offset 30m
          and spyglass_fits_done == spyglass_fits_done offset 30m
          and spyglass_workers_alive == spyglass_shards
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The gap has fallen by less than a tenth in 30 minutes. Try --standardize or another --method.

      - alert: SpyglassCheckpointFailing
        expr: increase(spyglass_checkpoint_failures_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: Checkpoints cannot be written. Check the disk.

      - alert: SpyglassCheckpointStale
        expr: spyglass_checkpoint_age_seconds > 900 and increase(spyglass_epochs_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Training goes on, but there has been no checkpoint for 15 minutes.
