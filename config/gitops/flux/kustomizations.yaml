# For Flux, one job waits for another as one Kustomization waits for another.
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: extract
  namespace: flux-system
spec:
  sourceRef: {kind: GitRepository, name: jobs}
  path: ./base/extract
  targetNamespace: default
  interval: 10m
  prune: true
  wait: true
  timeout: 2h   # longer than the job takes
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: report
  namespace: flux-system
spec:
  dependsOn: [{name: extract}]
  sourceRef: {kind: GitRepository, name: jobs}
  path: ./base/report
  targetNamespace: default
  interval: 10m
  prune: true
  wait: true
  timeout: 2h   # longer than the job takes
