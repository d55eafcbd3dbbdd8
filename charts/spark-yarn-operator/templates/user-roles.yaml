{{- if .Values.userRoles.create }}
{{ .Files.Get "files/user-roles.yaml" }}
{{- end }}
