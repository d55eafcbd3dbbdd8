# The operator's identity, and all that it may do.
apiVersion: v1
kind: Namespace
metadata:
  name: spark-yarn-operator
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: spark-yarn-operator
  namespace: spark-yarn-operator
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: spark-yarn-operator
rules:
  # `patch` is for the finalizer; the operator never edits a spec. Schedules create jobs, and they
  # and the time to live delete them.
  - apiGroups: [sparkyarn.io]
    resources: [sparkapplications]
    verbs: [get, list, watch, patch, create, delete]
  - apiGroups: [sparkyarn.io]
    resources: [sparklogrequests]
    verbs: [get, delete]
  - apiGroups: [sparkyarn.io]
    resources: [scheduledsparkapplications]
    verbs: [get, list, watch]
  - apiGroups: [sparkyarn.io]
    resources: [sparkquotas, yarnclusters]
    verbs: [list, watch]
  - apiGroups: [sparkyarn.io]
    resources: [sparkapplications/status, scheduledsparkapplications/status, sparkquotas/status, yarnclusters/status]
    verbs: [patch]
  # Those that a job or a cluster names, one at a time. It cannot list them.
  - apiGroups: [""]
    resources: [configmaps, secrets]
    verbs: [get]
  # For their labels, if a YarnCluster's tenants have a selector.
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [get]
  - apiGroups: [events.k8s.io]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: spark-yarn-operator
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: spark-yarn-operator
subjects:
  - kind: ServiceAccount
    name: spark-yarn-operator
    namespace: spark-yarn-operator
---
# For `--leader-elect`.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: spark-yarn-operator
  namespace: spark-yarn-operator
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [spark-yarn-operator]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: spark-yarn-operator
  namespace: spark-yarn-operator
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: spark-yarn-operator
subjects:
  - kind: ServiceAccount
    name: spark-yarn-operator
    namespace: spark-yarn-operator
---
# Everybody may knock. The operator answers only those who could write a SparkLogRequest.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: spark-yarn-operator-logs
  namespace: spark-yarn-operator
rules:
  - apiGroups: [""]
    resources: [services/proxy]
    resourceNames: ["https:spark-yarn-operator:logs"]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: spark-yarn-operator-logs
  namespace: spark-yarn-operator
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: spark-yarn-operator-logs}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: "system:authenticated"}
