{{- define "operator.jobRules" -}}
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
  resources: [sparkquotas]
  verbs: [list, watch]
- apiGroups: [sparkyarn.io]
  resources: [sparkapplications/status, scheduledsparkapplications/status, sparkquotas/status]
  verbs: [patch]
- apiGroups: [""]
  resources: [configmaps, secrets]
  verbs: [get]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create]
{{- end }}

{{- define "operator.subjects" -}}
subjects:
  - kind: ServiceAccount
    name: {{ include "operator.name" . }}
    namespace: {{ .Release.Namespace }}
{{- end }}

{{- $name := include "operator.name" . -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "operator.metadata" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}
rules:
  - apiGroups: [sparkyarn.io]
    resources: [yarnclusters]
    verbs: [list, watch]
  - apiGroups: [sparkyarn.io]
    resources: [yarnclusters/status]
    verbs: [patch]
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [get]
  {{- with .Values.watchNamespaces }}
    resourceNames: {{ toJson . }}
  {{- else }}
  {{- include "operator.jobRules" . | nindent 2 }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $name }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ $name }}}
{{ include "operator.subjects" . }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "operator.metadata" . | nindent 2 }}
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames:
      - spark-yarn-operator
      {{- range .Values.shards }}
      - spark-yarn-operator-{{ . }}
      {{- end }}
    verbs: [get, update]
  {{- if .Values.watchNamespaces }}
  # Those of the YarnClusters.
  - apiGroups: [""]
    resources: [configmaps, secrets]
    verbs: [get]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "operator.metadata" . | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
{{ include "operator.subjects" . }}
{{- range .Values.watchNamespaces }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $name }}-jobs
  namespace: {{ . | quote }}
rules:
  {{- include "operator.jobRules" $ | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $name }}-jobs
  namespace: {{ . | quote }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}-jobs}
{{ include "operator.subjects" $ }}
{{- end }}
---
# Everybody may knock. The operator answers only those who could write a SparkLogRequest.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $name }}-logs
  namespace: {{ .Release.Namespace }}
rules:
  - apiGroups: [""]
    resources: [services/proxy]
    resourceNames: ["https:{{ $name }}:logs"]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $name }}-logs
  namespace: {{ .Release.Namespace }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}-logs}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: "system:authenticated"}
