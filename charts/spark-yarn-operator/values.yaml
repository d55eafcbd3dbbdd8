image:
  # No image is published. Build one from the Containerfile, push it, and name it here.
  repository: localhost/spark-yarn-operator
  # Empty for the chart's appVersion. It may end in a digest: 0.1.0@sha256:...
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

replicas: 2
# Empty for all. Otherwise the operator gets rights only in these, which must exist, and in its own.
watchNamespaces: []
# A further operator for each name, for what has that value in the label sparkyarn.io/shard.
shards: []
logFormat: json
logLevel: info
# Further flags of `spark-yarn-operator run`.
extraArgs: []
# Such as HTTPS_PROXY for downloads.
env: []

resources:
  requests: {cpu: 100m, memory: 128Mi}
  limits: {memory: 1Gi}
podLabels: {}
podAnnotations: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
# For Hadoop's hosts, if the cluster's DNS does not know them.
hostAliases: []

crds:
  # They are upgraded with the chart, and stay when it is removed.
  install: true
clientMode:
  # Gives the operator rights on Pods and Secrets. Each YarnCluster must also switch it on.
  enabled: false
  # Only in these. Empty for all that it watches.
  namespaces: []
userRoles:
  # Lets the roles view, edit and admin work with jobs.
  create: true
quotaPolicy:
  # Refuses oversized jobs at `kubectl apply`. It needs Kubernetes 1.33.
  enabled: true

# The spec of a YarnCluster under each name.
yarnClusters: {}

# These two need the Prometheus operator.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
prometheusRule:
  enabled: false
  labels: {}
dashboard:
  # A ConfigMap for Grafana's sidecar.
  enabled: false
  labels: {grafana_dashboard: "1"}
networkPolicy:
  enabled: false
  # The peers that may read the metrics. Empty for all.
  metricsFrom: []
  # Rules for DNS, the API server, Hadoop, the KDCs and download sources. Empty allows all.
  egress: []
