# The further rights for client mode; see docs/client-mode.md.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: spark-yarn-operator-pods
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, create, patch, delete]
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
  # One for each driver, with its files.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [create, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: spark-yarn-operator-pods
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: spark-yarn-operator-pods}
subjects:
  - {kind: ServiceAccount, name: spark-yarn-operator, namespace: spark-yarn-operator}
