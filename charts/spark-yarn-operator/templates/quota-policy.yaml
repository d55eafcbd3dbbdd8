{{- if .Values.quotaPolicy.enabled }}
{{ .Files.Get "files/policy.yaml" }}
{{- end }}
