apiVersion: sparkyarn.io/v1
kind: SparkApplication
metadata:
  name: extract
  annotations:
    argocd.argoproj.io/sync-wave: "0"   # Argo CD applies a wave once the one before is healthy
spec:
  mainApplicationFile: extract.sql
  deps:
    configMaps: [{name: extract}]
  executor: {instances: 1}
  restartPolicy: {type: OnFailure, onFailureRetries: 2}
  timeToLiveSeconds: 604800
