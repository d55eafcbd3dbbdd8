# What Kubernetes' own roles view, edit and admin gain. Nobody gets to write a status or a quota.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: spark-yarn-operator-view
  labels:
    rbac.authorization.k8s.io/aggregate-to-view: "true"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
rules:
  - apiGroups: [sparkyarn.io]
    resources: [sparkapplications, scheduledsparkapplications, sparkquotas]
    verbs: [get, list, watch]
  # Some clients read a job through this.
  - apiGroups: [sparkyarn.io]
    resources: [sparkapplications/status]
    verbs: [get]
  # The right to a job's whole logs.
  - apiGroups: [sparkyarn.io]
    resources: [sparklogrequests]
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: spark-yarn-operator-edit
  labels:
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
rules:
  - apiGroups: [sparkyarn.io]
    resources: [sparkapplications, scheduledsparkapplications]
    verbs: [create, update, patch, delete, deletecollection]
