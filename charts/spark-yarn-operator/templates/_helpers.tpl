{{/* Names do not follow the release's: the CRDs, the policy and the Lease allow one installation. */}}
{{- define "operator.name" -}}
spark-yarn-operator
{{- end }}

{{- define "operator.selector" -}}
app.kubernetes.io/name: {{ include "operator.name" . }}
{{- end }}

{{- define "operator.metadata" -}}
name: {{ include "operator.name" . }}
namespace: {{ .Release.Namespace }}
labels:
  {{- include "operator.selector" . | nindent 2 }}
{{- end }}
