{{- range $name, $spec := .Values.yarnClusters }}
---
apiVersion: sparkyarn.io/v1
kind: YarnCluster
metadata:
  name: {{ $name | quote }}
  {{- if not ($.Capabilities.APIVersions.Has "sparkyarn.io/v1/YarnCluster") }}
  # Helm cannot create a resource together with its CRD, but a hook can. The next upgrade adopts it.
  labels:
    app.kubernetes.io/managed-by: {{ $.Release.Service }}
  annotations:
    helm.sh/hook: post-install,post-upgrade
    meta.helm.sh/release-name: {{ $.Release.Name | quote }}
    meta.helm.sh/release-namespace: {{ $.Release.Namespace | quote }}
  {{- end }}
spec:
  {{- toYaml $spec | nindent 2 }}
{{- end }}
