global: {scrape_interval: 1s}
scrape_configs:
  - job_name: operator
    static_configs: [{targets: ["127.0.0.1:@OPERATOR_HTTP_PORT@"]}]
