# Scrapes a master that was started with --metrics 127.0.0.1:7071. Add each
# worker's --metrics address to the targets; docs/monitoring.md shows how to scrape over TLS.
global:
  scrape_interval: 2s
  evaluation_interval: 5s

rule_files:
  - alerts.yaml

scrape_configs:
  - job_name: spyglass
    static_configs:
      - targets: ["127.0.0.1:7071"]
