{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "operator.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels: { {{- include "operator.selector" . -}} }
  policyTypes: [Ingress, Egress]
  ingress:
    # For the API server, whose address a chart cannot know. The operator checks each caller.
    - ports: [{port: logs}]
    - ports: [{port: http}]
      {{- with .Values.networkPolicy.metricsFrom }}
      from: {{ toJson . }}
      {{- end }}
  egress: {{ .Values.networkPolicy.egress | default (list dict) | toJson }}
{{- end }}
