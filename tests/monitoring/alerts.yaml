# For `promtool test rules`. Each alert is silent first and fires later.
rule_files: [../../charts/spark-yarn-operator/files/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'sparkyarn_leader{pod="a"}', values: 1x20 0x100}
      - {series: 'sparkyarn_leader{pod="b"}', values: 0x120}
      - {series: 'sparkyarn_cluster_ready{cluster="prod"}', values: 1x20 0x100}
      - {series: 'sparkyarn_runs_total{namespace="risk",state="FAILED",reason="Lost"}', values: _x30 1x80 2x10}
      - {series: 'sparkyarn_degraded_applications{namespace="risk",reason="LoginRefused"}', values: 2x120}
      - {series: 'sparkyarn_oldest_waiting_seconds{namespace="risk"}', values: 0+60x120}
      - {series: 'sparkyarn_calls_total{service="KDC",result="ok"}', values: 0+60x20 1200x100}
      - {series: 'sparkyarn_calls_total{service="KDC",result="failed"}', values: 0x20 0+60x100}
    alert_rule_test:
      - {eval_time: 24m, alertname: SparkYarnNoLeader}
      - {eval_time: 24m, alertname: SparkYarnClusterNotReady}
      - {eval_time: 24m, alertname: SparkYarnRunLost}
      - {eval_time: 24m, alertname: SparkYarnJobsDegraded}
      - {eval_time: 24m, alertname: SparkYarnJobWaiting}
      - {eval_time: 24m, alertname: SparkYarnCallsFailing}
      - eval_time: 70m
        alertname: SparkYarnNoLeader
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No replica of the operator is working.}
      - eval_time: 70m
        alertname: SparkYarnClusterNotReady
        exp_alerts:
          - exp_labels: {severity: critical, cluster: prod}
            exp_annotations: {summary: YarnCluster prod is not ready.}
      - eval_time: 70m
        alertname: SparkYarnRunLost
        exp_alerts: &lost
          - exp_labels: {severity: critical, namespace: risk}
            exp_annotations: {summary: A run in risk has an unknown outcome.}
      - {eval_time: 105m, alertname: SparkYarnRunLost}
      - {eval_time: 115m, alertname: SparkYarnRunLost, exp_alerts: *lost}
      - eval_time: 70m
        alertname: SparkYarnJobsDegraded
        exp_alerts:
          - exp_labels: {severity: warning, namespace: risk, reason: LoginRefused}
            exp_annotations: {summary: Jobs in risk are held up by LoginRefused.}
      - eval_time: 70m
        alertname: SparkYarnJobWaiting
        exp_alerts:
          - exp_labels: {severity: warning, namespace: risk}
            exp_annotations: {summary: A job in risk has waited over an hour for its driver.}
      - eval_time: 70m
        alertname: SparkYarnCallsFailing
        exp_alerts:
          - exp_labels: {severity: warning, service: KDC}
            exp_annotations: {summary: Most calls to the KDC fail.}
