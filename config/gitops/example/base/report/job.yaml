apiVersion: sparkyarn.io/v1
kind: SparkApplication
metadata:
  name: report
  annotations:
    argocd.argoproj.io/sync-wave: "1"   # Argo CD applies a wave once the one before is healthy
spec:
  mainApplicationFile: report.sql
  deps:
    configMaps: [{name: report}]
  executor: {instances: 1}
  restartPolicy: {type: OnFailure, onFailureRetries: 2}
  timeToLiveSeconds: 604800
