# For a testbed from `fiveshades up`: prometheus --config.file=deploy/prometheus.yml
global:
  scrape_interval: 15s
scrape_configs:
  - job_name: fiveshades-broker  # has the KPIs
    static_configs:
      - targets: ["127.0.0.1:8000"]
        labels: {service: broker}
  - job_name: fiveshades-services
    http_sd_configs:
      - url: http://127.0.0.1:8000/v1/targets
        refresh_interval: 15s
