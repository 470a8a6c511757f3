global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files:
  - alerts.yml

scrape_configs:
  # Compose's DNS gives one address for each replica, so `--scale` needs no change here.
  - job_name: turnout
    dns_sd_configs:
      - names: [detector, redirection, rerouting, timetable, locomotive, bridge]
        type: A
        port: 9100
      - names: [gateway]
        type: A
        port: 8080
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: component
