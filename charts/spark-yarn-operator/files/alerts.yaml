# docs/operations.md has the remedy for each.
groups:
  - name: spark-yarn-operator
    rules:
      - alert: SparkYarnNoLeader
        expr: absent(sparkyarn_leader == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica of the operator is working.
      - alert: SparkYarnClusterNotReady
        expr: max by (cluster) (sparkyarn_cluster_ready) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: YarnCluster {{ $labels.cluster }} is not ready.
      - alert: SparkYarnRunLost
        expr: |
          sum by (namespace) (
            increase(sparkyarn_runs_total{reason="Lost"}[1h]) > 0
            # A series begins at 1, which `increase` does not see.
            or sparkyarn_runs_total{reason="Lost"} unless sparkyarn_runs_total{reason="Lost"} offset 1h
          )
        labels: {severity: critical}
        annotations:
          summary: A run in {{ $labels.namespace }} has an unknown outcome.
      - alert: SparkYarnJobsDegraded
        expr: max by (namespace, reason) (sparkyarn_degraded_applications) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Jobs in {{ $labels.namespace }} are held up by {{ $labels.reason }}.
      - alert: SparkYarnJobWaiting
        expr: max by (namespace) (sparkyarn_oldest_waiting_seconds) > 3600
        labels: {severity: warning}
        annotations:
          summary: A job in {{ $labels.namespace }} has waited over an hour for its driver.
      - alert: SparkYarnCallsFailing
        expr: |
          sum by (service) (rate(sparkyarn_calls_total{result="failed"}[10m]))
            / sum by (service) (rate(sparkyarn_calls_total[10m])) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Most calls to the {{ $labels.service }} fail.
